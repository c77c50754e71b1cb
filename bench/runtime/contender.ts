/** What each client implements, and what those share. */

import { createRequire } from "node:module";
import type { EngineName, ServerName, Untyped } from "../support/job.js";
import {
  jsonColumns,
  type Conversions,
  type Row,
  type Shape,
} from "./shapes.js";

/** The default of this package, pg, mysql2 and Prisma's adapter alike. */
export const POOL_SIZE = 10;
export const BATCH_ROWS = 1000;

export interface Target {
  readonly engine: EngineName;
  readonly server: ServerName;
  readonly url: string;
  /** The URLs of the generated modules. */
  readonly client: string;
  readonly prismaClient?: string | undefined;
}

/** Each gives its result, or a promise of it. */
export interface Table {
  load(id: number): Untyped;
  /** In the order of their keys. */
  loadset(first: number, last: number): Untyped;
  /** Gives something that `keyOf` finds the new key in. */
  insert(row: Row): Untyped;
  keyOf(inserted: Untyped): unknown;
  update(id: number, row: Row): Untyped;
  insertMany?: ((rows: Row[]) => Untyped) | undefined;
}

export interface Contender {
  /** Its calls give no promise, and so pay for none. */
  readonly sync?: boolean;
  /** Applied to rows before the clock starts. */
  readonly input: Conversions;
  table(shape: Shape): Table;
  /** Prepares the load of Chinook's artists, with their albums, with their tracks. */
  eager?: (() => () => Untyped) | undefined;
  close(): unknown;
}

/** The drivers that the built package loads, and not the copies that peers bring along. */
export const fromRoot = createRequire(
  new URL("../../../package.json", import.meta.url),
);

/** This package would take the TLS that Oracle MySQL offers, and the other clients would not. */
export function withoutTls({ server, url }: Target): string {
  return server === "oracle" ? `${url}?sslmode=disable` : url;
}

export function importRuntime(): Promise<Untyped> {
  return import(
    new URL("../../../dist/runtime/index.js", import.meta.url).href
  );
}

/** A better-sqlite3 Database, a pg Pool or a mysql2 callback pool. */
export function openDriver({ engine, url }: Target): Untyped {
  if (engine === "sqlite") return new (fromRoot("better-sqlite3"))(url);
  // Idle connections stay, with their prepared statements, while the others take their turns.
  if (engine === "postgres")
    return new (fromRoot("pg").Pool)({
      connectionString: url,
      max: POOL_SIZE,
      idleTimeoutMillis: 0,
    });
  return fromRoot("mysql2").createPool({
    uri: url,
    connectionLimit: POOL_SIZE,
    trace: false,
  });
}

export function closeDriver({ engine }: Target, handle: Untyped): unknown {
  if (engine === "sqlite") return handle.close();
  return (engine === "mysql" ? handle.promise() : handle).end();
}

export function batchesOf<T>(rows: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(rows.length / BATCH_ROWS) }, (_, i) =>
    rows.slice(i * BATCH_ROWS, (i + 1) * BATCH_ROWS),
  );
}

/** Parses a row's JSON in place, where the client left it as text. */
export function jsonParser(shape: Shape): (row: Row) => Row {
  const names = jsonColumns(shape);
  return (row) => {
    for (const name of names)
      if (typeof row[name] === "string") row[name] = JSON.parse(row[name]);
    return row;
  };
}

/** Chinook is in snake_case on PostgreSQL, and in PascalCase elsewhere. */
export function chinookName(engine: EngineName, name: string): string {
  return engine === "postgres"
    ? name
    : name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());
}
