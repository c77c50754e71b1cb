import type { Extension, PGlite } from "@electric-sql/pglite";
import type { Dialect, Query } from "../../runtime/dialects/dialect.js";
import { codeOf, messageOf } from "../messages.js";
import { loadPeer, type Scratch, type SqlStatement } from "./scratch.js";
import { splitStatements, type Grammar } from "./split.js";

const PEER = "@electric-sql/pglite";
const FROM_STDIN = /\bFROM\s+stdin\b/i;

const GRAMMAR: Grammar = {
  token:
    /[Ee]'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'|(\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$)[^]*?\1|[\w\u0080-\uffff][\w$\u0080-\uffff]*|'[^']*'|"[^"]*"|[^]/y,
  nestedComments: true,
  shellPrefix: "\\",
  opensBody: (words) => words.at(-1) === "ATOMIC" && words.at(-2) === "BEGIN",
  dataAfter(statement, text, at) {
    if (!/^COPY\b/i.test(statement) || !FROM_STDIN.test(statement)) {
      return undefined;
    }
    const mark = /^\\\.$/gm;
    mark.lastIndex = at;
    const end = mark.exec(text)?.index ?? text.length;
    return { data: text.slice(at, end), end: end + 2 };
  },
};

const INCLUDE = /^\\(i|ir|include|include_relative)\s/;

/** psql's own commands, and statements about the database as a whole, owners and rights. */
const NO_SCHEMA_EFFECT =
  /^(\\|(GRANT|REVOKE|ALTER\s+DEFAULT\s+PRIVILEGES)\b|(CREATE|ALTER|DROP|COMMENT\s+ON)\s+(DATABASE|SUBSCRIPTION)\b|ALTER\s[^,]*(\(.*\))?\sOWNER\s+TO\s+("[^"]*"|\w+)\s*$|SET\s+default_tablespace\b)/i;

export function split(text: string): SqlStatement[] {
  return splitStatements(text, GRAMMAR);
}

export async function open(
  dialect: Dialect,
  statements: readonly SqlStatement[],
): Promise<Scratch> {
  const { PGlite } = await loadPeer(PEER, () => import("@electric-sql/pglite"));
  const db = await PGlite.create({
    extensions: await extensionsFor(statements),
  });
  const query: Query = async <Row>(
    text: string,
    values: readonly unknown[] = [],
  ) => (await db.query<Row>(text, [...values])).rows;
  return {
    run: (statement) => run(db, statement),
    explain(error, { text }) {
      const { position, hint } = error as { position?: string; hint?: string };
      const missing = /^extension .* is not available/.test(messageOf(error));
      // The server counts characters, from 1.
      const before = Array.from(text).slice(0, Number(position ?? 1) - 1);
      return {
        offset: before.join("").length,
        hint: missing
          ? "PGlite does not have it, so load the files into a server and pass its --url"
          : hint,
      };
    },
    async endFile() {
      if (db.isInTransaction()) await db.exec("COMMIT");
      await db.exec("RESET ROLE; RESET ALL; DISCARD TEMP");
    },
    readSchema: async (options) =>
      (await dialect.catalog()).readSchema(query, options),
    close: () => db.close(),
  };
}

async function run(db: PGlite, { text, data }: SqlStatement): Promise<void> {
  if (INCLUDE.test(text)) {
    throw new Error("includes are not followed; give that file to --sql too");
  }
  if (NO_SCHEMA_EFFECT.test(text)) return;
  if (data !== undefined) {
    const copy = text.replace(FROM_STDIN, "FROM '/dev/blob'");
    await db.exec(copy, { blob: new Blob([data]) });
  } else if (/\b(POLICY|AUTHORIZATION|ROLE|OWNER|GRANT)\b/i.test(text)) {
    await runWithRoles(db, text);
  } else {
    await db.exec(text);
  }
}

/** Roles belong to a server, so files name them without creating them. Each is made when it is missed. */
async function runWithRoles(db: PGlite, text: string): Promise<void> {
  const guarded = db.isInTransaction();
  for (;;) {
    if (guarded) await db.exec("SAVEPOINT missing_role");
    try {
      await db.exec(text);
      return;
    } catch (error) {
      const role = /^role "(.*)" does not exist$/s.exec(messageOf(error))?.[1];
      if (role === undefined) throw error;
      if (guarded) await db.exec("ROLLBACK TO missing_role");
      await db.exec(`CREATE ROLE "${role.replaceAll('"', '""')}" SUPERUSER`);
    }
  }
}

/** PGlite can only create the extensions that it was started with. */
async function extensionsFor(
  statements: readonly SqlStatement[],
): Promise<Record<string, Extension>> {
  const created =
    /\bCREATE\s+EXTENSION\s+(?:IF\s+NOT\s+EXISTS\s+)?"?([\w-]+)/gi;
  const names = new Set(
    statements.flatMap(({ text }) =>
      [...text.matchAll(created)].map(([, name = ""]) =>
        name.toLowerCase().replaceAll("-", "_"),
      ),
    ),
  );
  if (names.has("earthdistance")) names.add("cube");
  const extensions: Record<string, Extension> = {};
  for (const name of names) {
    for (const path of [`${PEER}/contrib/${name}`, `${PEER}/${name}`]) {
      try {
        const module = (await import(path)) as Record<string, Extension>;
        if (module[name]) extensions[name] = module[name];
      } catch (error) {
        if (!/MODULE_NOT_FOUND|NOT_EXPORTED/.test(String(codeOf(error)))) {
          throw error;
        }
      }
    }
  }
  return extensions;
}
