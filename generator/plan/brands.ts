import { KINDS } from "../../runtime/core/kinds.js";
import type { Link } from "./links.js";
import type { Column, Table } from "./tables.js";

export interface Brand {
  /** The property of the table that the id belongs to. */
  readonly name: string;
  /** This is the id's own column, where new ids come in unbranded. */
  readonly origin: boolean;
}

interface Place {
  readonly table: Table;
  readonly column: Column;
}

/** Brands each one-column key, and each column whose foreign keys lead to one. */
export function brandsOf(
  tables: readonly Table[],
  links: readonly Link[],
): Map<Column, Brand> {
  const targets = new Map<Column, Place>();
  // A one-column key says more about its column than a composite one, so it comes last and wins.
  const ordered = links.toSorted((a, b) => b.from.length - a.from.length);
  for (const { child, parent, from, to } of ordered) {
    from.forEach((name, at) => {
      const source = child.columns.get(name);
      const column = parent.columns.get(to[at] ?? "");
      if (source && column) targets.set(source, { table: parent, column });
    });
  }

  const brands = new Map<Column, Brand>();
  for (const table of tables) {
    for (const column of table.columns.values()) {
      const root = rootOf({ table, column }, targets);
      if (!root || !canBrand(column)) continue;
      const origin = root.column === column;
      brands.set(column, { name: root.table.property, origin });
    }
  }
  return brands;
}

/** The last id on the way along foreign keys; in a cycle, the one whose table sorts first. */
function rootOf(
  start: Place,
  targets: ReadonlyMap<Column, Place>,
): Place | undefined {
  const way: Place[] = [];
  let place: Place | undefined = start;
  for (; place; place = targets.get(place.column)) {
    const { column } = place;
    const again = way.findIndex((earlier) => earlier.column === column);
    if (again >= 0) {
      const ids = way.slice(again).filter(isId);
      return ids.sort((a, b) =>
        a.table.property < b.table.property ? -1 : 1,
      )[0];
    }
    way.push(place);
  }
  return way.findLast(isId);
}

function isId({ table, column }: Place): boolean {
  const [name, more] = table.key;
  return name === column.model.name && more === undefined && canBrand(column);
}

function canBrand({ model, config }: Column): boolean {
  return (
    KINDS[model.kind].brandable === true &&
    (model.labels ?? model.dimensions ?? config.type) === undefined
  );
}
