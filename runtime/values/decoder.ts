import type { Column } from "./column.js";
import { setOwn } from "./refusal.js";

export type Row = Record<string, unknown>;

/** Makes a row object from the driver's array, whose first values are those of the decoder's columns. */
export type Decoder = (raw: readonly unknown[]) => Row;

const DIRECT_TESTS = {
  string: 'typeof v === "string"',
  number: 'typeof v === "number"',
  integer: "Number.isSafeInteger(v)",
};

/** One object literal is about twice as fast as assigning in a loop, which stays for where code generation is off. */
export function decoderFor(columns: readonly Column[]): Decoder {
  const properties = columns.map(({ property, direct }, at) => {
    const name =
      property === "__proto__" ? '["__proto__"]' : JSON.stringify(property);
    const test = direct
      ? `(v = raw[${at}], ${DIRECT_TESTS[direct]})`
      : `(v = raw[${at}]) === null`;
    return `${name}: ${test} ? v : columns[${at}].decode(v)`;
  });
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- names are the only outside text, and are quoted
    const make = new Function(
      "columns",
      `return (raw) => { let v; return { ${properties.join(", ")} }; };`,
    );
    return (make as (columns: readonly Column[]) => Decoder)(columns);
  } catch {
    return (raw) => {
      const row: Row = {};
      for (const [at, column] of columns.entries())
        setOwn(row, column.property, column.decode(raw[at]));
      return row;
    };
  }
}
