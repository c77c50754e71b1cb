/** What the schema check does without the code under test: load a dump, see stored values, and remove triggers. */

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import type { ColumnModel } from "../../runtime/core/schema.js";
import type { EngineName, TestDatabase } from "../support/engines.js";

interface Client {
  /** Dumps hold commands that only the engine's own client knows, such as COPY and DELIMITER. */
  command(url: string): { program: string; args: string[]; env?: object };
  /** Text that differs whenever the stored value does. */
  stored(name: string, column: ColumnModel): string;
  /** Followed by a table's name, it gathers statistics. Without them a view over fresh rows can take minutes. */
  readonly analyze: string;
  /** Gives a `statement` that drops each trigger. */
  readonly dropTriggers: string;
}

export const CLIENTS: Record<EngineName, Client> = {
  sqlite: {
    command: (path) => ({
      program: "sqlite3",
      args: [
        "-bail",
        "-cmd",
        "PRAGMA synchronous = OFF",
        "-cmd",
        "PRAGMA journal_mode = MEMORY",
        path,
      ],
    }),
    stored: (name) => `quote(${name}) || hex(${name})`,
    analyze: "ANALYZE",
    dropTriggers: `SELECT printf('DROP TRIGGER "%w"', name) AS statement FROM sqlite_schema WHERE type = 'trigger'`,
  },
  postgres: {
    command(text) {
      const url = new URL(text);
      const env = { PGPASSWORD: decodeURIComponent(url.password) };
      url.password = "";
      return {
        program: "psql",
        args: ["-Xq", "-v", "ON_ERROR_STOP=1", url.href],
        env,
      };
    },
    stored: (name) => `${name}::text`,
    analyze: "ANALYZE",
    dropTriggers: `SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) AS statement
      FROM pg_trigger WHERE NOT tgisinternal AND tgparentid = 0`,
  },
  mysql: {
    command(text) {
      const url = new URL(text);
      return {
        program: "mariadb",
        args: [
          "--no-defaults",
          "--protocol=tcp",
          "--default-character-set=utf8mb4",
          `--host=${url.hostname}`,
          `--port=${url.port || 3306}`,
          `--user=${decodeURIComponent(url.username)}`,
          url.pathname.slice(1),
        ],
        env: { MYSQL_PWD: decodeURIComponent(url.password) },
      };
    },
    // A FLOAT's own text has six digits.
    stored: (name, { kind }) =>
      `HEX(CAST(${name}${kind === "float" ? " + 0e0" : ""} AS BINARY))`,
    analyze: "ANALYZE TABLE",
    dropTriggers: `SELECT CONCAT('DROP TRIGGER \`', REPLACE(TRIGGER_NAME, '\`', '\`\`'), '\`') AS statement
      FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = DATABASE()`,
  },
};

export function loadDump(
  engine: EngineName,
  database: TestDatabase,
  file: string,
): void {
  const { program, args, env } = CLIENTS[engine].command(database.url);
  const { error, status, stderr } = spawnSync(program, args, {
    input: readFileSync(file),
    stdio: ["pipe", "ignore", "pipe"],
    env: { ...process.env, ...env },
    encoding: "utf8",
  });
  if (status !== 0)
    throw new Error(
      `${program} could not load the file: ${stderr || error?.message}`,
    );
}
