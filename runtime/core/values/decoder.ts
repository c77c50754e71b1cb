import { ValueError } from "../errors.js";
import type { Column } from "./column.js";
import { setOwn } from "./objects.js";

export type Row = Record<string, unknown>;

/** Makes a row object from the driver's array, whose first values are those of the decoder's columns. */
export type Decoder = (raw: readonly unknown[]) => Row;

/** The first half of a conditional expression, whose second half decodes `v` in full. */
const SHORTCUTS = {
  none: "v === null ? v",
  string: 'typeof v === "string" ? v',
  number: 'typeof v === "number" ? v',
  integer: "Number.isSafeInteger(v) ? v",
  // Text such as "007", from a column that is no longer an integer, must not pass.
  digits:
    'v && v.length < 16 && (v.charCodeAt(0) > 48 || v === "0") && Number.isInteger(n = +v) ? n',
};

/** SQLite lets a key hold NULL, and a view can be redefined to return it, which their types do not admit. */
export function decoderFor(columns: readonly Column[]): Decoder {
  const checked = [...columns.entries()].filter(
    ([, { spec }]) => (spec.required ?? spec.proved) && !spec.nullable,
  );
  const decode = plainDecoder(columns);
  if (checked.length === 0) return decode;
  return (raw) => {
    for (const [at, { table, property, spec }] of checked)
      if (raw[at] === null)
        throw new ValueError(
          `${table}.${property} ${spec.proved ? "is NULL, which its type does not allow; run storedhash-gen again" : "is part of the key, and a row holds NULL in it; fix the row"}, or set \`nullable: true\` for this column`,
          { table, column: property },
        );
    return decode(raw);
  };
}

/** One object literal is about twice as fast as assigning in a loop, which stays for where code generation is off. */
function plainDecoder(columns: readonly Column[]): Decoder {
  const properties = columns.map(({ property, readsAsIs }, at) => {
    const name =
      property === "__proto__" ? '["__proto__"]' : JSON.stringify(property);
    return `${name}: (v = raw[${at}], ${SHORTCUTS[readsAsIs ?? "none"]} : columns[${at}].decode(v))`;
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
