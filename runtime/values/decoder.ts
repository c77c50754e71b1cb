import type { Column } from "./column.js";
import { setOwn } from "./refusal.js";

export type Row = Record<string, unknown>;

/** Makes a row object from the driver's array, whose first values are those of the decoder's columns. */
export type Decoder = (raw: readonly unknown[]) => Row;

/** Each is followed by the full decoding of `v`, for the values that it passes over. */
const SHORTCUTS = {
  none: "v === null ? v",
  string: 'typeof v === "string" ? v',
  number: 'typeof v === "number" ? v',
  integer: "Number.isSafeInteger(v) ? v",
  digits: "v && v.length < 16 && Number.isInteger(n = +v) ? n",
};

/** One object literal is about twice as fast as assigning in a loop, which stays for where code generation is off. */
export function decoderFor(columns: readonly Column[]): Decoder {
  const properties = columns.map(({ property, direct }, at) => {
    const name =
      property === "__proto__" ? '["__proto__"]' : JSON.stringify(property);
    return `${name}: (v = raw[${at}], ${SHORTCUTS[direct ?? "none"]} : columns[${at}].decode(v))`;
  });
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- names are the only outside text, and are quoted
    const make = new Function(
      "columns",
      `return (raw) => { let v, n; return { ${properties.join(", ")} }; };`,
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
