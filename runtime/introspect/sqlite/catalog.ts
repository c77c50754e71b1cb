import { groupBy } from "../../core/lists.js";
import type { Kind, SchemaModel } from "../../core/schema.js";
import {
  schemaModel,
  unlessRefused,
  warnOfSchemas,
  type ColumnDraft,
  type TableDraft,
} from "../model.js";
import { labelsOf, valueLists } from "../check-labels.js";
import type { CatalogOptions, Query } from "../../core/dialect.js";
import {
  checksOf,
  definitionsOf,
  is,
  tokenize,
  type Token,
} from "../sql-tokens.js";
import { foldCase, foreignKeysOf, uniqueIndexesOf } from "./keys.js";
import { kindOf } from "../../dialects/sqlite/column-types.js";
import { syntax } from "../../dialects/sqlite/syntax.js";

interface TableRow {
  name: string;
  type: "table" | "view" | "virtual";
  strict: number;
  sql: string;
}

interface ColumnRow {
  name: string;
  type: string;
  required: number;
  default: string | null;
  /** The column's place in the primary key, from 1. */
  pk: number;
  computed: number;
}

const LEXER_OPTIONS = { bracketNames: true };

const CONSTRAINTS = ["primary", "unique", "null", "check"];

const OTHER_CLASSES: Partial<Record<Kind, string>> = {
  date: "'integer', 'real'",
  datetime: "'integer', 'real'",
  boolean: "'text'",
};

const TABLES = `
  SELECT list.name, list.type, list.strict, entry.sql
  FROM pragma_table_list list JOIN main.sqlite_schema entry ON entry.name = list.name AND entry.type IN ('table', 'view')
  WHERE list.schema = 'main' AND list.type <> 'shadow' AND lower(list.name) NOT GLOB 'sqlite_*' ORDER BY list.name`;

const TRIGGERS = `SELECT tbl_name AS name, sql FROM main.sqlite_schema WHERE type = 'trigger'`;

// Hidden 1 is a virtual table's hidden column; 2 and 3 are generated columns.
const COLUMNS = `
  SELECT name, lower(type) AS type, "notnull" AS required, dflt_value AS "default", pk, hidden > 1 AS computed
  FROM pragma_table_xinfo(?, 'main') WHERE hidden <> 1 ORDER BY cid`;

export async function readSchema(
  query: Query,
  options: CatalogOptions,
): Promise<SchemaModel> {
  warnOfSchemas(options);
  const wanted = options.tables && new Set(options.tables.map(foldCase));
  const drafts: TableDraft[] = [];
  const ordinary = new Set<string>();
  const triggers = groupBy(
    await query<{ name: string; sql: string }>(TRIGGERS),
    ({ name }) => foldCase(name),
  );
  for (const table of await query<TableRow>(TABLES)) {
    if (wanted && !wanted.has(foldCase(table.name))) continue;
    // A view can outlive what it reads, and a virtual table can need a module that is not loaded.
    const columns = await unlessRefused(
      query<ColumnRow>(COLUMNS, [table.name]),
      (reason) =>
        options.warn?.(`Skipped ${table.name}: it cannot be read (${reason}).`),
    );
    if (!columns) continue;
    if (table.type === "table") ordinary.add(table.name);
    drafts.push(
      table.type === "table"
        ? {
            ...(await tableDraft(query, table, columns, options)),
            ...effectsOf(triggers.get(foldCase(table.name))),
          }
        : keylessDraft(table, columns),
    );
  }
  const otherForms = options.warn
    ? await otherFormsOf(
        query,
        drafts.filter(({ name }) => ordinary.has(name)),
      )
    : [];
  return {
    ...schemaModel("sqlite", drafts),
    ...(otherForms.length > 0 && { otherForms }),
  };
}

/** Finds times stored as numbers and booleans stored as text. No declared type shows this, so the first rows are sampled. */
async function otherFormsOf(
  query: Query,
  tables: readonly TableDraft[],
): Promise<{ table: string; column: string }[]> {
  const found = [];
  for (const { name: table, columns } of tables) {
    for (const { name: column, kind } of columns) {
      const classes = OTHER_CLASSES[kind];
      if (!classes) continue;
      const sample = `SELECT typeof(${syntax.quoteName(column)}) AS class FROM main.${syntax.quoteName(table)} LIMIT 100`;
      const rows = await unlessRefused(
        query(`SELECT 1 FROM (${sample}) WHERE class IN (${classes}) LIMIT 1`),
      );
      if (rows?.length) found.push({ table, column });
    }
  }
  return found;
}

function keylessDraft(table: TableRow, columns: ColumnRow[]): TableDraft {
  const view = table.type === "view";
  return {
    name: table.name,
    view,
    columns: columns.map((column) => {
      // A view reports BLOB also for a column that has no type, or several.
      const type = view && /^(blob|any)$/.test(column.type) ? "" : column.type;
      return { name: column.name, kind: kindOf(type), type, nullable: true };
    }),
    primaryKey: [],
    uniqueKeys: [],
    foreignKeys: [],
  };
}

async function tableDraft(
  query: Query,
  table: TableRow,
  columns: ColumnRow[],
  { warn }: CatalogOptions,
): Promise<TableDraft> {
  const definitions = definitionsOf(tokenize(table.sql, LEXER_OPTIONS));
  const collations = collationsOf(definitions);
  const lists = checksOf(definitions).flatMap(valueLists);
  const indexes = await uniqueIndexesOf(query, table.name, collations);
  return {
    name: table.name,
    columns: columns.map((column): ColumnDraft => {
      const { name, type } = column;
      const kind = table.strict && type === "any" ? "dynamic" : kindOf(type);
      const auto = column.pk > 0 && !indexes.indexedPrimaryKey;
      const collated = collations.has(foldCase(name));
      const own = lists.filter(
        (list) => foldCase(list.column) === foldCase(name),
      );
      return {
        name,
        kind,
        type,
        nullable: !column.required && !auto,
        default: !auto && defaultOf(column.default),
        auto,
        generated: column.computed > 0,
        labels: !collated && labelsOf(kind, own),
        collated,
      };
    }),
    primaryKey: columns
      .filter((column) => column.pk > 0)
      .sort((a, b) => a.pk - b.pk)
      .map((column) => column.name),
    uniqueKeys: indexes.keys,
    partialKeys: indexes.partialKeys,
    replacesOnConflict: definitions.some(replacesOnConflict),
    foreignKeys: await foreignKeysOf(query, table.name, warn),
  };
}

/** After NOT NULL the same clause only stores the default, and after CHECK it does nothing. */
function replacesOnConflict(definition: Token[]): boolean {
  return definition.some((token, at) => {
    if (!is(token, "replace") || !is(definition[at - 1], "conflict"))
      return false;
    const constraint = definition
      .slice(0, at)
      .findLast((word) => CONSTRAINTS.some((name) => is(word, name)));
    return is(constraint, "primary") || is(constraint, "unique");
  });
}

function effectsOf(
  triggers: readonly { sql: string }[] = [],
): Pick<TableDraft, "beforeInsert" | "afterWrite"> {
  const effects: ReturnType<typeof effectsOf> = { afterWrite: "nothing" };
  for (const { sql } of triggers) {
    const tokens = tokenize(sql, LEXER_OPTIONS);
    const event = tokens.findIndex((token) =>
      ["insert", "update", "delete"].some((word) => is(token, word)),
    );
    // A trigger that names no time runs before its event. The third word is its name, which may be "after".
    if (event > 3 && is(tokens[event - 1], "after")) {
      if (!is(tokens[event], "delete")) effects.afterWrite = "changes";
    } else if (is(tokens[event], "insert") && raisesIgnore(tokens))
      effects.beforeInsert = "skips";
  }
  return effects;
}

function raisesIgnore(tokens: readonly Token[]): boolean {
  return tokens.some(
    ({ inner }, at) =>
      inner &&
      ((is(tokens[at - 1], "raise") && is(inner[0], "ignore")) ||
        raisesIgnore(inner)),
  );
}

function collationsOf(definitions: Token[][]): Map<string, string> {
  return new Map(
    definitions.flatMap((tokens): [string, string][] => {
      const at = tokens.findLastIndex((token) => is(token, "collate"));
      const collation = foldCase((at > 0 && tokens[at + 1]?.text) || "binary");
      return collation === "binary"
        ? []
        : [[foldCase(tokens[0]?.text ?? ""), collation]];
    }),
  );
}

/** SQLite takes a lone name after DEFAULT as text, which no other expression does. */
function defaultOf(expression: string | null): string | null {
  const [token, ...rest] = tokenize(expression ?? "NULL", LEXER_OPTIONS);
  if (!token || rest.length > 0) return expression;
  if (is(token, "null")) return null;
  const keyword = /^(true|false|current_(date|time|timestamp))$/i;
  const text =
    token.type === "name" ||
    (token.type === "word" && !keyword.test(token.text));
  return text ? `'${token.text.replaceAll("'", "''")}'` : expression;
}
