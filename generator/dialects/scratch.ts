/** What an engine supplies so that SQL files can be read with no server. */

import type { CatalogOptions, Query } from "../../runtime/core/dialect.js";
import type { Engine } from "../../runtime/core/driver.js";
import { StoredHashError } from "../../runtime/core/errors.js";
import type { SchemaModel } from "../../runtime/core/schema.js";
import { codeOf } from "../messages.js";
import type { Script, Warn } from "../source/script.js";

export interface SqlStatement {
  /** From its first word to its end, without the semicolon. */
  readonly text: string;
  /** Where `text` begins in its file. */
  readonly start: number;
  /** The rows that follow the statement in a dump. */
  readonly data?: string;
}

export interface SplitScript extends Script {
  readonly statements: readonly SqlStatement[];
}

/** A database that is still open after its schema has been read. */
export interface OpenSource {
  readonly query: Query;
  /** Lends the driver's own connection. `query` cannot be used meanwhile. */
  readonly withNative: <T>(work: (native: unknown) => Promise<T>) => Promise<T>;
}

export interface Scratch extends OpenSource {
  /** Makes the session what the file's tool would give it. */
  beginFile(script: SplitScript): void | Promise<void>;
  run(statement: SqlStatement, script: Script): void | Promise<void>;
  /** Where in the statement an error lies, and what may help. */
  explain(
    error: unknown,
    statement: SqlStatement,
  ): { offset: number; hint?: string | undefined };
  /** Commits what is open. */
  endFile(script: Script): void | Promise<void>;
  readSchema(options: CatalogOptions): Promise<SchemaModel>;
  close(): void | Promise<void>;
}

export interface ScratchEngine {
  readonly split: (text: string) => SqlStatement[];
  /** `scripts` are all that will be run. */
  readonly open: (
    dialect: Engine,
    scripts: readonly SplitScript[],
    warn: Warn,
  ) => Promise<Scratch>;
}

/** Loads an optional peer. */
export async function loadPeer<T>(
  name: string,
  load: () => Promise<T>,
): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (codeOf(cause) !== "ERR_MODULE_NOT_FOUND") throw cause;
    throw new StoredHashError(
      `reading these SQL files needs the package ${name}; run: npm install --save-dev ${name}`,
      { cause },
    );
  }
}
