/** Chooses each table's file and exported names, which must all differ since index.ts exports them together. */

import {
  fileName,
  grant,
  identifier,
  RESERVED_WORDS,
  upperFirst,
} from "./names.js";
import type { Table } from "./tables.js";

export interface Exports {
  readonly table: Table;
  /** Without folder or extension. */
  readonly file: string;
  readonly typePrefix: string;
  readonly functionName: string;
  /** The name of each array of labels, by its column's property. */
  readonly labels: ReadonlyMap<string, string>;
}

export const TYPE_SUFFIXES = ["Row", "Insert", "Key", "Table"];

/** Names that generated code or a module loader uses. A module that exports `then` is taken for a promise. */
const IN_USE = new Set([
  ...RESERVED_WORDS,
  ...["connect", "relations", "defineTable", "defineDatabase"],
  ...["exports", "require", "module", "globalThis", "then"],
  // Words that change the meaning of an import.
  ...["type", "as"],
]);

export function exportsOf(tables: readonly Table[]): Exports[] {
  const files = grant(
    tables.map(({ parts }) => {
      const name = fileName(parts);
      return { name, first: name === parts.join(".") };
    }),
    new Set(),
    // Some file systems ignore case.
    (name) => name.toUpperCase().toLowerCase(),
  );
  const stems = grant(
    tables.map(({ parts }) => ({
      name: identifier(parts.join(" ")),
      first: parts.length === 1 && /^[a-z][a-z\d_]*$/.test(parts[0] ?? ""),
    })),
    new Set(),
    upperFirst,
  );

  // In scripts with no capitals, a type and a value could be spelled alike.
  const taken = new Set(
    stems.flatMap((stem) => TYPE_SUFFIXES.map((end) => upperFirst(stem) + end)),
  );
  const functions = grant(
    stems.map((name) =>
      IN_USE.has(name) ? { name: `${name}Table` } : { name, first: true },
    ),
    taken,
  );

  return tables.map((table, at) => {
    const stem = stems[at] ?? "";
    const labelled = Object.entries(table.spec.columns)
      .filter(([, column]) => column.labels)
      .map(([property]) => property);
    const constants = grant(
      labelled.map((property) => ({
        name: `${stem}${upperFirst(identifier(property))}Labels`,
      })),
      taken,
    );
    return {
      table,
      file: files[at] ?? "",
      typePrefix: upperFirst(stem),
      functionName: functions[at] ?? "",
      labels: new Map(
        labelled.map((property, index) => [property, constants[index] ?? ""]),
      ),
    };
  });
}
