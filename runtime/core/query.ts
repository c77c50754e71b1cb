import { isBytes } from "./values/realm.js";

/** Runs one statement and returns its rows as objects, decoded by the usual value rules. */
export type Query = <Row = Record<string, unknown>>(
  text: string,
  values?: readonly unknown[],
) => Promise<Row[]>;

/** MySQL 8 returns some of the catalog's text as bytes. */
export function readingText(query: Query): Query {
  const decoder = new TextDecoder();
  return async <Row>(text: string, values?: readonly unknown[]) => {
    const rows = await query(text, values);
    for (const row of rows)
      for (const [name, value] of Object.entries(row))
        if (isBytes(value)) row[name] = decoder.decode(value);
    return rows as Row[];
  };
}
