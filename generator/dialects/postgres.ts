import type { Query } from "../../runtime/core/dialect.js";
import type { Engine } from "../../runtime/core/driver.js";
import {
  tableId,
  type SchemaModel,
  type TableName,
} from "../../runtime/core/schema.js";
import { codeOf, messageOf } from "../messages.js";
import type { Script, Warn } from "../source/script.js";
import { displayPath } from "../text-file.js";
import { historyColumns } from "./history-tables.js";
import {
  extensionNames,
  loadExtensions,
  missingPackages,
  PGLITE,
  remedyFor,
} from "./postgres-extensions.js";
import { GRAMMAR, quotedName, replaced, stdinOf } from "./postgres-grammar.js";
import {
  loadPeer,
  type Scratch,
  type SplitScript,
  type SqlStatement,
} from "./scratch.js";
import { leadingWords, splitStatements, tokensOf } from "./split.js";
import { ROLES } from "./supabase-objects.js";
import { installSupabase, SUPABASE_EXTENSIONS } from "./supabase-platform.js";
import type { PGlite } from "@electric-sql/pglite";

/** Kinds of statement, each by its first keywords. */
const ABOUT_THE_SERVER = [
  ...["DATABASE", "SUBSCRIPTION"].flatMap((object) =>
    ["CREATE", "DROP", "COMMENT ON"].map((verb) => `${verb} ${object}`),
  ),
  "ALTER SUBSCRIPTION",
  "SET DEFAULT_TABLESPACE",
];
const ABOUT_RIGHTS = [
  "GRANT",
  "REVOKE",
  "ALTER DEFAULT PRIVILEGES",
  "ALTER DATABASE",
];
const BEGINS = ["BEGIN", "START TRANSACTION"];
const TRANSACTION_CONTROL = [
  ...BEGINS,
  "COMMIT",
  "END",
  "ROLLBACK",
  "ABORT",
  "SAVEPOINT",
  "RELEASE",
  "SET TRANSACTION",
];
const INCLUDES = ["I", "IR", "INCLUDE", "INCLUDE_RELATIVE"].map(
  (name) => `\\ ${name}`,
);

/** The statement cannot run in a transaction, or needs a commit first: for a new enum label, pending triggers or free locks. */
const NEEDS_COMMIT = new Set(["25001", "2D000", "55P04", "55006", "53200"]);
const SYNTAX_ERROR = "42601";

/** What ALTER DATABASE and ALTER ROLE have set for later sessions, weakest first. Only these settings can shape a schema. */
const STORED_SETTINGS = `
  SELECT set_config(split_part(setting, '=', 1), substr(setting, strpos(setting, '=') + 1), false)
  FROM (
    SELECT unnest(setconfig) AS setting FROM pg_db_role_setting
    WHERE setrole IN (0, to_regrole(quote_ident(current_user))::oid) ORDER BY setrole, setdatabase
  ) stored
  WHERE setting ~ '^(search_path|\\w+\\.[\\w.]+)='`;

export function split(text: string): SqlStatement[] {
  return splitStatements(text, GRAMMAR);
}

export async function open(
  dialect: Engine,
  scripts: readonly SplitScript[],
  warn: Warn,
): Promise<Scratch> {
  const { PGlite } = await loadPeer(
    PGLITE,
    () => import("@electric-sql/pglite"),
  );
  const texts = textsOf(scripts);
  const names = extensionNames(texts);
  const preinstalled = scripts.some(({ supabase }) => supabase)
    ? SUPABASE_EXTENSIONS
    : [];
  const extensions = await loadExtensions(new Set([...names, ...preinstalled]));
  const scratch = new PostgresScratch(
    await PGlite.create({ extensions }),
    dialect,
    texts,
    warn,
  );
  scratch.missingExtensions = missingPackages(names, extensions);
  return scratch;
}

/** On an instance of the user's, which `close` leaves open with a fresh session. */
export function lend(
  db: PGlite,
  dialect: Engine,
  scripts: readonly SplitScript[],
  warn: Warn,
): Scratch {
  const scratch = new PostgresScratch(db, dialect, textsOf(scripts), warn);
  scratch.isLent = true;
  return scratch;
}

function textsOf(scripts: readonly SplitScript[]): string[] {
  return scripts.flatMap(({ statements }) =>
    statements.map(({ text }) => text),
  );
}

function isKind(text: string, kinds: readonly string[]): boolean {
  const start = `${leadingWords(text, GRAMMAR).join(" ")} `;
  return kinds.some((kind) => start.startsWith(`${kind} `));
}

class PostgresScratch implements Scratch {
  /** Named in the files, and in packages that are not installed. */
  missingExtensions: readonly string[] = [];
  isLent = false;
  readonly #db: PGlite;
  readonly #dialect: Engine;
  readonly #texts: readonly string[];
  readonly #warn: Warn;
  readonly #standIns = new Set<string>();
  readonly #madeRoles: string[] = [];
  #hasSupabase = false;
  #inOwnTransaction = false;
  #previous: { script: Script; schema: string | null } | undefined;

  constructor(
    db: PGlite,
    dialect: Engine,
    texts: readonly string[],
    warn: Warn,
  ) {
    this.#db = db;
    this.#dialect = dialect;
    this.#texts = texts;
    this.#warn = warn;
  }

  readonly query: Query = async <Row>(
    text: string,
    values: readonly unknown[] = [],
  ) => (await this.#db.query<Row>(text, [...values])).rows;

  readonly withNative: Scratch["withNative"] = (work) => work(this.#db);

  async beginFile(script: SplitScript): Promise<void> {
    const { statements, transaction, continues, schemas = [] } = script;
    this.#inOwnTransaction =
      transaction ?? !statements.some(({ text }) => isKind(text, BEGINS));
    if (continues) return;
    await this.#newSession();
    if (script.supabase && !this.#hasSupabase) {
      this.#hasSupabase = true;
      this.#madeRoles.push(...ROLES);
      const created = (schema: string): boolean =>
        this.#texts.some((text) =>
          isKind(text, [
            `CREATE SCHEMA ${schema.toUpperCase()}`,
            `CREATE SCHEMA "${schema.toUpperCase()}"`,
          ]),
        );
      for (const table of await installSupabase(this.#db, created))
        this.#standIns.add(tableId(table));
      await this.#newSession();
    }
    for (const schema of schemas.toReversed())
      await this.#db.exec(`CREATE SCHEMA IF NOT EXISTS ${quotedName(schema)}`);
    if (schemas[0])
      await this.#db.query(
        "SELECT set_config('search_path', $1 || ', ' || current_setting('search_path'), false)",
        [quotedName(schemas[0])],
      );
    await this.#warnOfSharedSession(script);
  }

  async run({ text, data }: SqlStatement, script: Script): Promise<void> {
    const db = this.#db;
    if (isKind(text, INCLUDES))
      throw new Error("includes are not followed; give that file to --sql too");
    if (isKind(text, ["\\ IF"]))
      throw new Error(
        "psql's conditions are not evaluated; load the files with psql and pass --url",
      );
    if (text.startsWith("\\") || isKind(text, ABOUT_THE_SERVER)) return;
    if (this.#inOwnTransaction && !db.isInTransaction()) await db.exec("BEGIN");
    if (isKind(text, TRANSACTION_CONTROL)) return void (await db.exec(text));

    const stdin = data === undefined ? undefined : stdinOf(text);
    const statement = stdin
      ? replaced(text, stdin, "'/dev/blob'")
      : await this.#forThisDatabase(text);
    for (;;) {
      const guarded = db.isInTransaction();
      if (guarded) await db.exec("SAVEPOINT storedhash_statement");
      try {
        await db.exec(
          statement,
          data === undefined ? {} : { blob: new Blob([data]) },
        );
        if (guarded) await db.exec("RELEASE storedhash_statement");
        return;
      } catch (error) {
        if (guarded)
          await db.exec(
            "ROLLBACK TO storedhash_statement; RELEASE storedhash_statement",
          );
        if (
          guarded &&
          this.#inOwnTransaction &&
          NEEDS_COMMIT.has(String(codeOf(error)))
        )
          await db.exec("COMMIT");
        else if (await this.#supplyMissing(messageOf(error), script)) continue;
        // Rights may be given on what only the real server has.
        else if (isKind(text, ABOUT_RIGHTS) && codeOf(error) !== SYNTAX_ERROR)
          return;
        else throw error;
      }
    }
  }

  explain(
    error: unknown,
    { text }: SqlStatement,
  ): { offset: number; hint: string | undefined } {
    const { position, hint } = error as { position?: string; hint?: string };
    const message = messageOf(error);
    // The server counts characters, from 1.
    const offset = Array.from(text)
      .slice(0, Number(position ?? 1) - 1)
      .join("").length;
    const extension = /^extension "(.*)" is not available/.exec(message)?.[1];
    if (extension && this.isLent)
      return {
        offset,
        hint: "give it to PGlite, as in new PGlite({ extensions: { citext } })",
      };
    if (extension) return { offset, hint: remedyFor(extension) };
    if (
      /^(schema|relation) "(auth|storage|extensions)\b.* does not exist/.test(
        message,
      ) ||
      (this.#hasSupabase &&
        /\b(auth|storage|realtime|vault|cron|net)\./.test(message))
    ) {
      const remedy = this.#hasSupabase
        ? "if Supabase provides it, its stand-in lacks it, so start the project and pass its --url"
        : "what Supabase provides is stood in for only when the files are in supabase/migrations";
      return { offset, hint: remedy };
    }
    return { offset, hint };
  }

  async endFile(script: Script): Promise<void> {
    if (this.#db.isInTransaction()) await this.#db.exec("COMMIT");
    this.#previous = { script, schema: await this.#value("current_schema()") };
  }

  async readSchema(
    options: Parameters<Scratch["readSchema"]>[0],
  ): Promise<SchemaModel> {
    // The files ran all the same, so they may have asked whether the extension is there.
    for (const name of this.missingExtensions)
      this.#warn(
        `The files name the extension ${name}, which is not available. If the schema depends on it, ${remedyFor(name)}.`,
      );
    await this.#newSession();
    const model = await (
      await this.#dialect.catalog()
    ).readSchema(this.query, options);
    return {
      ...model,
      tables: model.tables.filter(
        (table) => !this.#standIns.has(tableId(table)),
      ),
    };
  }

  async close(): Promise<void> {
    const db = this.#db;
    if (!this.isLent) return db.close();
    if (db.isInTransaction()) await db.exec("ROLLBACK");
    await this.#newSession();
    // As superusers they would pass every policy that a test is meant to check.
    const { rows } = await db.query<{ name: string }>(
      "SELECT rolname AS name FROM pg_roles WHERE rolname = ANY($1)",
      [this.#madeRoles],
    );
    for (const { name } of rows)
      await db.exec(`ALTER ROLE ${quotedName(name)} NOSUPERUSER`);
  }

  async #newSession(): Promise<void> {
    await this.#db.exec(
      `SET SESSION AUTHORIZATION postgres; RESET ROLE; RESET ALL; DISCARD TEMP; DEALLOCATE ALL; ${STORED_SETTINGS}`,
    );
  }

  /** Most tools keep one connection for a run, so the outcome then depends on which files are deployed together. */
  async #warnOfSharedSession({ tool }: Script): Promise<void> {
    const { script, schema } = this.#previous ?? {};
    if (!script || !schema || !tool || tool === "Supabase" || tool === "Flyway")
      return;
    const now = await this.#value("current_schema()");
    if (schema === now || schema === "public") return;
    this.#warn(
      `${displayPath(script.path)} leaves ${schema} first on the search path. The next file starts afresh here, but not if ${tool} applies both in one run; use SET LOCAL.`,
    );
  }

  async #value(expression: string): Promise<string | null> {
    const { rows } = await this.#db.query<{ value: string | null }>(
      `SELECT ${expression} AS value`,
    );
    return rows[0]?.value ?? null;
  }

  /** The files know their database by a name that this one does not have. */
  async #forThisDatabase(text: string): Promise<string> {
    if (!isKind(text, ["ALTER DATABASE", "ALTER ROLE", "ALTER USER"]))
      return text;
    const tokens = [...tokensOf(text, GRAMMAR)];
    const at =
      [1, 4].find((at) => tokens[at]?.text.toUpperCase() === "DATABASE") ?? NaN;
    const [name, verb] = [tokens[at + 1], tokens[at + 2]];
    return name && /^(RE)?SET$/i.test(verb?.text ?? "")
      ? replaced(
          text,
          name,
          (await this.#value("quote_ident(current_database())")) ?? "",
        )
      : text;
  }

  /** Roles belong to a server and a history table to its tool, so files name them without creating them. */
  async #supplyMissing(message: string, { tool }: Script): Promise<boolean> {
    const [, kind, name = ""] =
      /^(role|relation|schema) "(.*)" does not exist$/s.exec(message) ?? [];
    if (kind === "role") {
      // The file may have taken a role that cannot make others.
      const role = await this.#value("current_setting('role')");
      await this.#db.exec(
        `RESET ROLE; CREATE ROLE ${quotedName(name)} SUPERUSER`,
      );
      this.#madeRoles.push(name);
      await this.#db.query("SELECT set_config('role', $1, false)", [role]);
      return true;
    }
    const parts = (
      kind === "schema" && name === "drizzle"
        ? "drizzle.__drizzle_migrations"
        : name
    ).split(".");
    const table: TableName = {
      name: parts.at(-1) ?? "",
      schema:
        parts.at(-2) ?? (await this.#value("current_schema()")) ?? "public",
    };
    const columns = historyColumns(table.name, tool);
    if (!columns || this.#standIns.has(tableId(table))) return false;
    this.#standIns.add(tableId(table));
    const schema = quotedName(table.schema ?? "");
    await this.#db.exec(
      `CREATE SCHEMA IF NOT EXISTS ${schema}; CREATE TABLE ${schema}.${table.name} (${columns})`,
    );
    return true;
  }
}
