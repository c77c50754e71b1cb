/**
 * Encodes rows that all have the same properties, with a function made for them. It runs each column's own steps, and
 * is faster only because each call in it has one target.
 */

import { isExpression } from "../statements/increment.js";
import type { ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";
import { isPlainObject } from "../values/objects.js";

/** Compiling costs about as much as it saves on this many rows. */
const ROWS_BEFORE_COMPILING = 100;

type Encoder = (row: Record<string, unknown>) => unknown[] | undefined;

interface Repeats {
  readonly list: ColumnList;
  count: number;
  encode?: Encoder;
}

/** The columns of each table's latest new rows. */
const latest = new WeakMap<Table, Repeats>();

/** Undefined for a row of other properties, or with any value that is not plain and valid. */
export function encodeCompiled(
  table: Table,
  row: unknown,
): { list: ColumnList; values: unknown[]; fragments: false } | undefined {
  const repeats = latest.get(table);
  if (!repeats?.encode || !isPlainObject(row)) return undefined;
  try {
    const values = repeats.encode(row);
    return values && { list: repeats.list, values, fragments: false };
  } catch {
    return undefined;
  }
}

/** Tells of a row that was encoded the general way, with no scope. */
export function countEncoded(table: Table, list: ColumnList): void {
  const repeats = latest.get(table);
  if (repeats?.list !== list) latest.set(table, { list, count: 1 });
  else if (++repeats.count === ROWS_BEFORE_COMPILING)
    repeats.encode = compile(list);
}

function compile({ columns }: ColumnList): Encoder {
  const steps = columns.map((column) => column.encodingSteps);
  const bodies = columns.map(({ property, spec }, at) => {
    const call = (inner: string, step: unknown, index: number): string =>
      step ? `step${at}_${index}(${inner}, v)` : inner;
    // A null id leaves the column out.
    const ifNull = spec.auto ? "return" : `v${at} = columns[${at}].encode(v)`;
    return `v = row[${JSON.stringify(property)}]; let v${at};
      if (v === null) ${ifNull};
      else if (v === undefined || (typeof v === "object" && isExpression(v))) return;
      else v${at} = columns[${at}].passesAsIs(v) ? v : ${steps[at]!.reduce(call, "v")};`;
  });
  // The compiler inlines a function that is held by a constant.
  const constants = steps.flatMap((list, at) =>
    list.map((_, index) => `step${at}_${index} = steps[${at}][${index}]`),
  );
  const source = `const ${constants.join()};
  return (row) => {
    let v, at = 0;
    for (const name in row)
      if (name !== names[at++] || !Object.prototype.hasOwnProperty.call(row, name)) return;
    if (at !== names.length) return;
    ${bodies.join("\n")}
    return [${columns.map((_, at) => `v${at}`).join()}];
  };`;
  const names = columns.map(({ property }) => property);
  const given = { columns, steps, names, isExpression };
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- names are the only outside text, and are quoted
    const make = new Function(...Object.keys(given), source);
    return (make as (...values: unknown[]) => Encoder)(...Object.values(given));
  } catch {
    // Code generation is off.
    return () => undefined;
  }
}
