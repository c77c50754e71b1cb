/** A table's checks and delete rules, which information_schema hides from some roles and garbles for some text. */

import { unlessRefused } from "../model.js";
import type { CatalogOptions, Query } from "../../core/dialect.js";
import {
  checksOf,
  definitionsOf,
  is,
  tokenize,
  type Token,
} from "../sql-tokens.js";
import { LEXER_OPTIONS, unescapeOnce } from "./columns.js";
import type { CatalogRows } from "./query.js";
import { quoteName } from "../../dialects/mysql/syntax.js";

interface Constraints {
  readonly checks: readonly Token[][];
  /** The words after ON DELETE, by the foreign key's name. */
  readonly rules: ReadonlyMap<string, string>;
}

/** Falls back on SHOW CREATE TABLE, a statement for each table, only where the catalog's answer is not whole. */
export async function constraintsOf(
  query: Query,
  table: string,
  rows: Pick<CatalogRows, "server" | "checks" | "references" | "rules">,
  { warn }: CatalogOptions,
): Promise<Constraints> {
  const { mariadb, wholeDatabase } = rows.server;
  const clauses = rows.checks.map(({ clause }) =>
    mariadb ? clause : unescapeOnce(clause),
  );
  const garbled = mariadb ? /\?/ : /[\x80-\uffff]/;
  const readable = clauses.filter((clause) => !garbled.test(clause));
  const listed: Constraints = {
    checks: readable.map((clause) => tokenize(clause, LEXER_OPTIONS)),
    rules: new Map(rows.rules.map((rule) => [rule.constraint, rule.onDelete])),
  };
  // MariaDB shows checks only with a right on the whole database, and delete rules only with a right beyond SELECT.
  const whole =
    (wholeDatabase || !mariadb) &&
    readable.length === clauses.length &&
    rows.references.every((part) => listed.rules.has(part.constraint));
  if (whole) return listed;

  const shown = await unlessRefused(
    query<{ "Create Table": string }>(
      `SHOW CREATE TABLE ${quoteName(rows.server.database)}.${quoteName(table)}`,
    ),
    () =>
      warn?.(
        `The checks and delete rules of ${table} may be incomplete: grant the role SELECT on the whole table.`,
      ),
  );
  if (!shown?.[0]) return listed;
  const { checks, rules } = parse(shown[0]["Create Table"]);
  // MySQL garbles this text too: a character that it cannot show becomes question marks.
  return {
    checks: mariadb
      ? checks
      : [
          ...listed.checks,
          ...checks.filter((check) => !hasQuestionMark(check)),
        ],
    rules,
  };
}

function hasQuestionMark(tokens: readonly Token[]): boolean {
  return tokens.some(
    ({ text, inner = [] }) => text.includes("?") || hasQuestionMark(inner),
  );
}

function parse(statement: string): Constraints {
  const definitions = definitionsOf(
    tokenize(
      statement.replace(/\/\*!\d+ (NOT ENFORCED) \*\//g, "$1"),
      LEXER_OPTIONS,
    ),
  );
  const rules = definitions.flatMap((tokens): [string, string][] => {
    const at = tokens.findIndex((token) => is(token, "delete"));
    if (!is(tokens[2], "foreign") || at < 0) return [];
    const length = is(tokens[at + 1], "set") ? 2 : 1;
    const words = tokens.slice(at + 1, at + 1 + length).map((t) => t.text);
    return [[tokens[1]?.text ?? "", words.join(" ")]];
  });
  return { checks: checksOf(definitions), rules: new Map(rules) };
}
