import type { Query } from "../../core/dialect.js";
import { KINDS } from "../../core/kinds.js";
import type { Kind } from "../../core/schema.js";
import { kindOf } from "../../dialects/mysql/column-types.js";
import { quoteName } from "../../dialects/mysql/syntax.js";
import { labelsOf, valueLists } from "../check-labels.js";
import { unlessRefused, type ColumnDraft } from "../model.js";
import { is, split, tokenize, unwrap, type Token } from "../sql-tokens.js";
import type { ColumnRow, ServerRow } from "./query.js";

export const LEXER_OPTIONS = { backslashes: true };

export function columnDraft(
  column: ColumnRow,
  checks: readonly (readonly Token[])[],
  server: ServerRow,
): ColumnDraft {
  const [base, list] = tokenize(column.type, LEXER_OPTIONS);
  const listed = (["enum", "set"] as const).find((word) => is(base, word));
  const type = listed ?? plainType(column.type);
  const json =
    type === "longtext" && checks.some((c) => isJsonCheck(c, column));
  const kind = listed ?? (json ? "json" : kindOf(type));

  const generated = /\b(VIRTUAL|STORED|PERSISTENT)\b/.test(column.extra);
  const expression = generated
    ? null
    : server.mariadb
      ? mariadbDefault(column, server.database)
      : mysqlDefault(column, kind, type);
  const lists = checks
    .flatMap(valueLists)
    .filter((l) => isNameOf(l.column, column));
  const checked = labelsOf(kind, lists);
  // CHAR returns a label without its trailing spaces.
  const trimmed =
    /^char\b/.test(type) && checked?.some((l) => / $/.test(`${l}`));
  return {
    name: column.name,
    kind,
    type,
    nullable: column.nullable === "YES",
    default: expression,
    auto:
      column.extra.includes("auto_increment") ||
      (server.mariadb &&
        /^nextval\((?:`[^`]*`|[\w$.])+\)$/.test(expression ?? "")),
    generated,
    labels: listed
      ? list?.inner?.filter((t) => t.type === "string").map((t) => t.text)
      : !trimmed && checked,
    collated: kind === "text" && column.charset !== null,
    comment: column.comment,
  };
}

function isNameOf(name: string, column: ColumnRow): boolean {
  return name.toLowerCase() === column.name.toLowerCase();
}

/** Drops display widths, which MySQL 8 no longer reports, and MariaDB's notes in comments. */
function plainType(type: string): string {
  return type
    .toLowerCase()
    .replace(/ ?\/\*.*?\*\//g, "")
    .replace(/^(?!tinyint\(1\))(\w*int|year)\(\d+\)/, "$1");
}

/** MariaDB's JSON is LONGTEXT with this check. */
function isJsonCheck(check: readonly Token[], column: ColumnRow): boolean {
  const tokens = unwrap(check);
  if (tokens.some((token) => is(token, "or") || is(token, "xor"))) return false;
  return split(tokens, "and").some(([call, group, ...rest]) => {
    const [name, ...others] = group?.inner ?? [];
    return (
      is(call, "json_valid") &&
      rest.length + others.length === 0 &&
      name !== undefined &&
      isNameOf(name.text, column)
    );
  });
}

/** MariaDB returns SQL, but names the database in it, and shows a moment in the session's zone. */
function mariadbDefault(column: ColumnRow, database: string): string | null {
  if (column.default === null || column.default === "NULL") return null;
  if (column.epoch !== null)
    return `from_unixtime(${column.epoch.replace(/\.?0*$(?<=\.\d*)/, "")})`;
  const own = `${quoteName(database)}.`;
  return column.default.replace(
    /'(?:[^'\\]|\\[^])*'|(?:`[^`]*`)+\.?|((?:"[^"]*")+)(\.?)/g,
    (found, ansi?: string, dot?: string) => {
      const text = ansi
        ? quoteName(ansi.slice(1, -1).replaceAll('""', '"')) + dot
        : found;
      return text === own ? "" : text;
    },
  );
}

/** MySQL returns a literal's bare value, and an expression with one layer of escapes too many. */
function mysqlDefault(
  { default: value, extra }: ColumnRow,
  kind: Kind,
  type: string,
): string | null {
  if (value === null) return null;
  if (extra.includes("DEFAULT_GENERATED")) return unescapeOnce(value);
  const bare =
    KINDS[kind].numeric ||
    kind === "boolean" ||
    type.startsWith("bit") ||
    (kind === "bytes" && /^0x[\da-f]+$/i.test(value)) ||
    (/^(timestamp|datetime)/.test(type) && /^current_timestamp/i.test(value));
  if (bare) return value;
  if (kind === "bytes" && value === "0x") return "''";
  return `'${value.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;
}

export function unescapeOnce(expression: string): string {
  return expression.replace(/\\([\\'])/g, "$1");
}

/** The catalog holds three bytes a character, and shows any other character as a question mark. */
export function mayHideLabels(column: ColumnRow, draft: ColumnDraft): boolean {
  return (
    (draft.kind === "enum" || draft.kind === "set") &&
    /^(utf8mb4|utf16|utf32|gb18030)/.test(column.charset ?? "") &&
    column.type.includes("?")
  );
}

/**
 * Asks the server for the true labels. A recursive query's column takes its type from the first part, so the numbers
 * that the second part puts there come out as labels. It reads no rows.
 */
export async function trueLabels(
  query: Query,
  database: string,
  column: ColumnRow,
  { kind, labels }: ColumnDraft,
): Promise<string[] | undefined> {
  const result = (labels || []).map(String);
  const unsure = result.flatMap((label, at) => (label.includes("?") ? at : []));
  const numbers = unsure.map((at) =>
    kind === "set" ? 1n << BigInt(at) : at + 1,
  );
  const rows = await unlessRefused(
    query<{ label: string | null }>(`
      WITH RECURSIVE storedhash_labels (label, step) AS (
        SELECT source.${quoteName(column.name)}, 0 FROM (SELECT 1) one LEFT JOIN ${quoteName(database)}.${quoteName(column.table)} source ON FALSE
        UNION ALL
        SELECT CAST(ELT(step + 1, ${numbers.join(", ")}) AS UNSIGNED), step + 1 FROM storedhash_labels WHERE step < ${numbers.length})
      SELECT CONVERT(label USING utf8mb4) AS label FROM storedhash_labels WHERE step > 0 ORDER BY step`),
  );
  for (const [step, at] of unsure.entries()) {
    const label = rows?.[step]?.label;
    if (
      label?.replace(/[\u{10000}-\u{10ffff}]/gu, "?") !== result[at] ||
      !label
    )
      return undefined;
    result[at] = label;
  }
  return result;
}
