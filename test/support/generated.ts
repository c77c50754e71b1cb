import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { TestDatabase, Untyped } from "./databases.js";
import { throughDriver } from "./drivers/current.js";
import { scratchFolder } from "./scratch.js";
import { defer } from "./suite.js";

export interface Generated {
  readonly database: TestDatabase;
  /** The folder of the generated code. */
  readonly out: string;
  /** What `generate` returned. */
  readonly result: Untyped;
  /** The exports of the generated index.ts. */
  readonly module: Untyped;
  /** The generated `connect`. Each `db` that it gives is closed for you. */
  readonly connect: (source?: unknown, options?: object) => Untyped;
  /** Connected to the database's URL. */
  readonly db: Untyped;
}

/** Generates code for a database into a new folder, and imports it. */
export async function generateFor(
  database: TestDatabase,
  config: object = {},
): Promise<Generated> {
  // Loaded late, since many files never generate.
  const { generate } = await import("storedhash-gen");
  const out = join(scratchFolder(), "db");
  const result = await generate({
    url: database.url,
    out,
    // These two spare the process Prettier and the TypeScript compiler.
    format: false,
    importExtension: ".js",
    ...config,
  });
  const module = await import(pathToFileURL(join(out, "index.ts")).href);
  const connect = (...args: unknown[]): Untyped => {
    const db = module.connect(...throughDriver(args));
    defer(() => db.$close());
    return db;
  };
  return { database, out, result, module, connect, db: connect(database.url) };
}
