/** Has the engine prepare each query, and joins what it tells with the analysis and the comments. */

import type { Dialect } from "../../runtime/core/dialect.js";
import {
  tableId,
  type SchemaModel,
  type TableModel,
} from "../../runtime/core/schema.js";
import type { QueryRules } from "../../runtime/core/query-rules.js";
import { QUERY_FORMAT } from "../../runtime/features/queries/spec.js";
import { TypedQuery } from "../../runtime/features/queries/typed-query.js";
import type { OpenSource } from "../dialects/scratch.js";
import { messageOf, shown, suggestion } from "../messages.js";
import { Lookup } from "../plan/lookup.js";
import type {
  Analysis,
  Analyzer,
  CatalogFacts,
  ResultColumn,
} from "./analysis/types.js";
import type {
  Prepare,
  Prepared,
  PreparedColumn,
  Refused,
} from "./engines/contract.js";
import { nestedSetOperation } from "./nested-set-operation.js";
import { overridden } from "./overrides.js";
import { markedText, occurrencesIn, type Occurrence } from "./parameters.js";
import { lineAt, queryError, type QueryText } from "./query-files.js";
import { is } from "./tokens.js";
import { columnValue, parameterValue, type QueryValue } from "./values.js";

export interface DescribedQuery extends Pick<
  QueryText,
  "name" | "module" | "comment"
> {
  /** With the descriptor's markers. */
  readonly sql: string;
  readonly params: readonly QueryValue[];
  readonly columns: readonly QueryValue[];
}

const ENGINES: Record<
  Dialect["name"],
  () => Promise<{ prepare: Prepare; rules: QueryRules }>
> = {
  postgres: () => import("./engines/postgres.js"),
  mysql: () => import("./engines/mysql.js"),
  sqlite: () => import("./engines/sqlite.js"),
};

/** An engine names such a column after its text, which changes with the parameters. */
const UNNAMED = /\?|\bNULL IS\b/i;

interface Context {
  readonly dialect: Dialect;
  readonly rules: QueryRules;
  readonly analyze: Analyzer;
  readonly mariadb: boolean;
  readonly lookup: Lookup;
  readonly tables: ReadonlyMap<string, TableModel>;
}

export async function describeQueries(
  queries: readonly QueryText[],
  dialect: Dialect,
  model: SchemaModel,
  analyze: Analyzer,
  { mariadb = false }: CatalogFacts,
  withNative: OpenSource["withNative"],
): Promise<DescribedQuery[]> {
  const { prepare, rules } = await ENGINES[dialect.name]();
  const context: Context = {
    dialect,
    rules,
    analyze,
    mariadb,
    lookup: new Lookup(model.tables, dialect.syntax.defaultSchema),
    tables: new Map(model.tables.map((table) => [tableId(table), table])),
  };
  const drafts = queries.map((query) => new Draft(query, context));
  const statements = drafts.map(({ statement }) => statement);
  const outcome = await withNative((native) => prepare(native, statements));
  if (!Array.isArray(outcome)) throw drafts[outcome.index]!.explain(outcome);
  return drafts.map((draft, at) => draft.finish(outcome[at]!));
}

/** A query that is analysed, and not yet prepared. */
class Draft {
  /** What the runtime would send. */
  readonly statement: string;
  readonly #query: QueryText;
  readonly #context: Context;
  readonly #occurrences: readonly Occurrence[];
  readonly #names: readonly string[];
  readonly #analysis: Analysis;
  readonly #sql: string;
  /** The parameter of each placeholder. */
  readonly #bound: string[] = [];

  constructor(query: QueryText, context: Context) {
    const { dialect, rules, analyze, mariadb } = context;
    this.#query = query;
    this.#context = context;
    const nested =
      dialect.name === "mysql" && !mariadb && nestedSetOperation(query.tokens);
    if (nested)
      throw queryError(
        query,
        lineAt(query, nested.start),
        `a set operation on the right of EXCEPT or INTERSECT can crash Oracle MySQL, so the query was not sent; write that side as SELECT * FROM (… ${nested.text.toUpperCase()} …) AS part`,
      );
    this.#occurrences = occurrencesIn(query);
    this.#names = [...new Set(this.#occurrences.map(({ name }) => name))];
    this.#checkOverrides("param", this.#names);
    this.#analysis = analyze(query.sql);
    let params = this.#parameters();
    // A column may take its type and its nullability from a parameter.
    const declared = params.filter(({ name }) =>
      query.overrides.param.has(name),
    );
    if (declared.length > 0) {
      this.#analysis = analyze(
        query.sql,
        new Map(
          declared.map(({ name, nullable, type }) => [
            name,
            { nullable, type },
          ]),
        ),
      );
      params = this.#parameters();
    }
    this.#sql = markedText(
      query,
      this.#occurrences,
      dialect.name,
      params,
      mariadb,
    );

    // Each parameter is rendered with its name for a value, which shows where it is bound.
    this.statement = new TypedQuery(dialect, rules, query.name, {
      format: QUERY_FORMAT,
      sql: [this.#sql.replace(this.#nullTests(), "NULL")],
      params: Object.fromEntries(
        params.map(({ name, type, assigned }) => [
          name,
          { ...type, assigned: assigned === true },
        ]),
      ),
    }).render(new Map(this.#names.map((name) => [name, name])), (name) =>
      dialect.syntax.placeholder(this.#bound.push(name as string)),
    );
  }

  finish(prepared: Prepared): DescribedQuery {
    const { name, module, comment } = this.#query;
    return {
      name,
      module,
      comment,
      sql: this.#sql,
      params: this.#parameters(prepared),
      columns: this.#columns(prepared.columns),
    };
  }

  explain({ error, message, line, word }: Refused): Error {
    const query = this.#query;
    const named =
      this.#context.dialect.name === "postgres"
        ? message.replace(/\$(\d+)/g, (whole, position: string) => {
            const name = this.#bound[Number(position) - 1];
            return name === undefined ? whole : `:${name}`;
          })
        : message;
    const wanted = word ?? /:[\p{L}_][\p{L}\p{N}_]*/u.exec(named)?.[0];
    return queryError(
      query,
      line === undefined ? this.#lineOf(wanted) : query.line + line,
      named,
      error,
    );
  }

  #nullTests(): RegExp {
    return new RegExp(`:(?:${this.#names.join("|") || "(?!)"})\\?`, "gu");
  }

  /** The line of a word or a dotted name, or else the query's first. */
  #lineOf(word = ""): number {
    const { tokens } = this.#query;
    const parts = word.toLowerCase().split(/(\.)/);
    const found = tokens.find((_, at) =>
      parts.every(
        (part, offset) =>
          tokens[at + offset]?.text
            .replace(/^["`[]|["`\]]$/g, "")
            .toLowerCase() === part,
      ),
    );
    return lineAt(this.#query, found?.start ?? 0);
  }

  #parameters(prepared?: Prepared): QueryValue[] {
    const dialect = this.#context.dialect.name;
    return this.#names.map((name) => {
      const uses = (wanted: Occurrence["use"]): boolean =>
        this.#occurrences.some(
          (each) => each.name === name && each.use === wanted,
        );
      const use = this.#analysis.parameters.get(name);
      // MariaDB unquotes the result of a JSON function to compare it, so a JSON string would never be equal.
      const unquoted =
        this.#context.mariadb &&
        use?.type?.kind === "json" &&
        !use.source &&
        this.#occurrences.every(
          (each) => each.name !== name || each.compared || each.use !== "value",
        );
      const value = parameterValue(
        name,
        prepared?.parameters[this.#bound.indexOf(name)],
        {
          type: unquoted ? undefined : use?.type,
          source: use?.source,
          assigned: use?.assigned ?? false,
          list: uses("list"),
          nullable: use?.nullable === true || uses("nullTest"),
        },
        dialect,
      );
      // Only the server knows which of PostgreSQL's parameters are arrays.
      const array =
        !prepared &&
        dialect === "postgres" &&
        !value.list &&
        /\[\](\s*\|\s*null)?$/.test(
          this.#query.overrides.param.get(name)?.type ?? "",
        );
      return this.#override("param", array ? { ...value, list: true } : value);
    });
  }

  #columns(reported: readonly PreparedColumn[]): QueryValue[] {
    const query = this.#query;
    const names = reported.map(({ name }) => name);
    for (const [at, name] of names.entries()) {
      if (
        UNNAMED.test(name) &&
        !query.tokens.some(
          ({ text }) => name !== "?" && text.slice(1, -1) === name,
        )
      )
        throw queryError(
          query,
          query.line,
          `column ${at + 1} has no name; give it one with AS`,
        );
      if (names.indexOf(name) < at)
        throw queryError(
          query,
          query.line,
          `two columns are named ${shown(name)}; rename one with AS`,
        );
    }
    this.#checkOverrides("column", names);
    const { columns } = this.#analysis;
    const inferred = columns?.length === reported.length ? columns : undefined;
    return reported.map((column, at) => {
      const unreadable = this.#unreadable(column);
      if (unreadable)
        throw queryError(query, this.#lineOf(column.name), unreadable);
      const value = columnValue(
        column.name,
        column.type,
        inferred?.[at] ?? this.#fromEngine(column),
        this.#context.dialect.name,
      );
      const result = this.#override("column", value);
      if (value.inSessionZone && result.as === "date")
        throw queryError(
          query,
          query.overrides.column.get(column.name)!.line,
          `${column.name} is a time in the session's zone, and a Date would take it for UTC; select CONVERT_TZ(…, @@time_zone, '+00:00')`,
        );
      if ((result.type.kind === "instant") === (value.type.kind === "instant"))
        return result;
      throw queryError(
        query,
        query.overrides.column.get(column.name)!.line,
        `${column.name} is of type ${value.type.type}, and cannot be read so; convert it in the query`,
      );
    });
  }

  #unreadable({ name, type, origin }: PreparedColumn): string | undefined {
    const { dialect, mariadb } = this.#context;
    if (dialect.name === "mysql" && name === "__proto__")
      return "the driver refuses a column named __proto__; rename it with AS";
    // It sends bits or decimal digits, as its plan has it, and describes both alike.
    return mariadb && type?.type.startsWith("bit(") && !origin?.column
      ? `${name} is an expression of type BIT, which MariaDB sends in no fixed form; select CAST(… AS UNSIGNED)`
      : undefined;
  }

  /** For a statement that the analysis does not follow. An engine tells the origin of only one side of a union. */
  #fromEngine({ type, origin }: PreparedColumn): Omit<ResultColumn, "name"> {
    if (this.#query.tokens.some((token) => is(token, "UNION")))
      return { nullable: true, type: undefined, source: undefined };
    const table = origin && this.#context.tables.get(tableId(origin.table));
    const column = table?.columns.find(({ name }) => name === origin?.column);
    return {
      nullable: true,
      type,
      source: table && column && { table, column },
    };
  }

  #override(tag: "param" | "column", value: QueryValue): QueryValue {
    const override = this.#query.overrides[tag].get(value.name);
    if (!override) return value;
    try {
      return overridden(value, override.type, this.#context.lookup);
    } catch (error) {
      throw queryError(this.#query, override.line, messageOf(error));
    }
  }

  #checkOverrides(tag: "param" | "column", names: readonly string[]): void {
    for (const [name, { line }] of this.#query.overrides[tag])
      if (!names.includes(name))
        throw queryError(
          this.#query,
          line,
          `it has no ${tag === "param" ? "parameter" : tag} ${shown(name)}${suggestion(name, names)}`,
        );
  }
}
