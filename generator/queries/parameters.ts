/** Finds how a query uses its parameters, and writes the text that its descriptor holds. */

import type { DialectName } from "../../runtime/core/schema.js";
import { markerPattern } from "../../runtime/features/queries/typed-query.js";
import { lineAt, queryError, type QueryText } from "./query-files.js";
import { is, type Token } from "./tokens.js";
import type { QueryValue } from "./values.js";

export interface Occurrence {
  readonly name: string;
  /** Its place among the query's tokens. */
  readonly at: number;
  /** `list` is `IN (:name)`, and `nullTest` is `:name IS [NOT] NULL`. */
  readonly use: "value" | "list" | "nullTest";
  /** It stands beside `=`, `<` or `>`. */
  readonly compared: boolean;
}

/** After these, a parameter is the whole operand of IS NULL. */
const BEFORE_OPERAND =
  "( , AND OR NOT WHERE HAVING ON WHEN THEN ELSE SELECT".split(" ");
const ARITHMETIC = ["+", "-", "*", "/", "%", "DIV", "MOD"];
const COMPARISON = ["=", "<", ">", "!"];

const beside = (
  tokens: readonly Token[],
  at: number,
  words: string[],
): boolean => is(tokens[at - 1], ...words) || is(tokens[at + 1], ...words);

export function occurrencesIn(query: QueryText): Occurrence[] {
  const { tokens } = query;
  const found = tokens.flatMap(({ type, text }, at): Occurrence[] =>
    type === "parameter"
      ? [
          {
            name: text.slice(1),
            at,
            use: useAt(tokens, at),
            compared: beside(tokens, at, COMPARISON),
          },
        ]
      : [],
  );
  for (const { name, at, use } of found) {
    if (
      use === "value" &&
      found.some((o) => o.name === name && o.use === "list")
    )
      throw queryError(
        query,
        lineAt(query, tokens[at]!.start),
        `:${name} is a list in IN (:${name}), and one value here; give the two different names`,
      );
  }
  return found;
}

function useAt(tokens: readonly Token[], at: number): Occurrence["use"] {
  const near = (offset: number, ...words: string[]): boolean =>
    is(tokens[at + offset], ...words);
  if (near(-2, "IN") && near(-1, "(") && near(1, ")")) return "list";
  return near(-1, ...BEFORE_OPERAND) &&
    near(1, "IS") &&
    near(near(2, "NOT") ? 3 : 2, "NULL")
    ? "nullTest"
    : "value";
}

function mysqlCast(
  { at, compared }: Occurrence,
  { type: { kind, type }, assigned }: QueryValue,
  tokens: readonly Token[],
  mariadb: boolean,
): string | undefined {
  // MariaDB takes a number for a double, and would make the whole expression one.
  if (kind === "integer" && !type.includes("unsigned"))
    return beside(tokens, at, ARITHMETIC) ? "SIGNED" : undefined;
  // Oracle MySQL compares a document with text as with a JSON string.
  return kind === "json" && compared && !assigned && !mariadb
    ? "JSON"
    : undefined;
}

/** The query with the descriptor's markers. Every line stays where it was, so that an error can be placed. */
export function markedText(
  { sql, tokens }: QueryText,
  occurrences: readonly Occurrence[],
  dialect: DialectName,
  params: readonly QueryValue[],
  mariadb: boolean,
): string {
  const replaced = new Map<number, string>();
  for (const occurrence of occurrences) {
    const { name, at, use } = occurrence;
    const marker = `:${name}`;
    const cast =
      dialect === "mysql" &&
      mysqlCast(
        occurrence,
        params.find((one) => one.name === name)!,
        tokens,
        mariadb,
      );
    if (use === "nullTest") replaced.set(at, `${marker}?`);
    else if (cast) replaced.set(at, `CAST(${marker} AS ${cast})`);
    else {
      const { start } = tokens[at]!;
      replaced.set(
        at,
        sql[start + marker.length] === "?" ? `${marker}\0` : marker,
      );
    }
    // One array serves a list of any length.
    if (use === "list" && dialect === "postgres") {
      if (is(tokens[at - 3], "NOT"))
        replaced.set(at - 3, "<>").set(at - 2, "ALL");
      else replaced.set(at - 2, "= ANY");
    }
  }

  const markers = markerPattern(occurrences.map(({ name }) => name));
  let [text, from] = ["", 0];
  const copyUpTo = (end?: number): string =>
    sql.slice(from, end).replace(markers, ":\0$1$2");
  for (const [at, replacement] of [...replaced].sort(([a], [b]) => a - b)) {
    const token = tokens[at]!;
    text += copyUpTo(token.start) + replacement;
    from = token.start + token.text.length;
  }
  return text + copyUpTo();
}
