import type { DiagramTable } from "../../templates/diagram.js";
import { isOneToOne, isRequired, type Link } from "./links.js";
import { grant } from "./names.js";
import type { Table } from "./tables.js";

export function planDiagram(
  tables: readonly Table[],
  links: readonly Link[],
): DiagramTable[] {
  const granted = grant(
    tables.map(({ parts }) => {
      const name = parts.join(".").replace(/[^\p{L}\p{N}_.-]/gu, "_") || "_";
      return { name, first: name === parts.join(".") };
    }),
  );
  const ids = new Map(tables.map((table, at) => [table, granted[at] ?? ""]));
  const held = new Map(tables.map((table): [Table, Link[]] => [table, []]));
  for (const link of links) held.get(link.child)?.push(link);

  return [...held].map(([table, own]) => {
    const marks = [
      ["PK", table.key],
      ["FK", own.flatMap(({ from }) => from)],
      ["UK", table.model.uniqueKeys.filter((key) => key.length === 1).flat()],
    ] as const;
    return {
      name: table.parts.join("."),
      id: ids.get(table) ?? "",
      columns: table.model.columns.map(({ name, type }) => ({
        name,
        type,
        keys: marks
          .filter(([, names]) => names.includes(name))
          .map(([mark]) => mark),
      })),
      parents: own.map((link) => ({
        id: ids.get(link.parent) ?? "",
        label: link.from.join(", "),
        required: isRequired(link),
        oneToOne: isOneToOne(link),
      })),
    };
  });
}
