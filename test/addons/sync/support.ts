import assert from "node:assert/strict";
import { spawnSync, type SpawnSyncReturns } from "node:child_process";
import { join } from "node:path";
import type { Test } from "uvu";
import { dialectFor } from "../../../runtime/engines.js";
import { closeSession } from "../../../runtime/core/session/close.js";
import { openSession } from "../../../runtime/core/session/open.js";
import {
  sync,
  type SyncOptions,
  type SyncReport,
} from "../../../runtime/addons/sync/sync.js";
import {
  engines,
  forEachEngine,
  ROOT,
  type Engine,
  type EngineName,
  type TestDatabase,
} from "../../support/engines.js";
import { isPaired } from "./clients.js";

/** A suite for each ordered pair of engines that is worth its time. */
export function forEachPair(
  name: string,
  define: (test: Test, from: Engine, to: Engine) => void,
): void {
  for (const from of engines)
    forEachEngine(
      `${name}, from ${from.flavor}`,
      (test, to) => define(test, from, to),
      engines
        .filter((to) => isPaired(from, to, engines))
        .map(({ flavor }) => flavor),
    );
}

/** One suite, if both engines are part of this run. */
export function forPair(
  from: EngineName,
  to: EngineName,
  name: string,
  define: (test: Test, from: Engine, to: Engine) => void,
): void {
  const source = engines.find((engine) => engine.name === from);
  forEachEngine(
    `${name}, from ${from}`,
    (test, target) => define(test, source as Engine, target),
    source ? [to] : [],
  );
}

export type Sync = (options?: Partial<SyncOptions>) => Promise<SyncReport>;

/** What the command does, without the cost of a process, or of connecting for each run. */
export async function withSync<T>(
  from: { url: string },
  to: { url: string },
  work: (run: Sync) => Promise<T>,
): Promise<T> {
  const source = openSession(dialectFor(from.url), from.url, {
    readOnly: true,
  });
  const target = openSession(dialectFor(to.url), to.url, {});
  try {
    return await work((options) =>
      sync(source, target, { suggest: () => "", ...options }),
    );
  } finally {
    await Promise.all([source, target].map(closeSession));
  }
}

export function syncNow(
  from: { url: string },
  to: { url: string },
  options?: Partial<SyncOptions>,
): Promise<SyncReport> {
  return withSync(from, to, (run) => run(options));
}

/** Inserted, updated, unchanged and deleted, by table. */
export function counts({ tables }: SyncReport): Record<string, number[]> {
  return Object.fromEntries(
    tables.map((t) => [
      t.table,
      [t.inserted, t.updated, t.unchanged, t.deleted],
    ]),
  );
}

export const SYNC_ARGS = [
  ...process.execArgv,
  join(ROOT, "generator/bin.ts"),
  "sync",
];

export function command(...args: string[]): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, [...SYNC_ARGS, ...args], {
    cwd: ROOT,
    encoding: "utf8",
  });
}

export async function rowsOf(
  database: TestDatabase,
  table: string,
  columns = "*",
): Promise<unknown[][]> {
  const rows = await database.query(
    `SELECT ${columns} FROM ${table} ORDER BY 1`,
  );
  return rows.map((row) => Object.values(row));
}

export async function assertSame(
  a: TestDatabase,
  b: TestDatabase,
  ...tables: string[]
): Promise<void> {
  for (const table of tables)
    assert.deepEqual(await rowsOf(b, table), await rowsOf(a, table));
}

/** `(row(1)), (row(2)), …` */
export function tuples(count: number, row: (n: number) => string): string {
  return Array.from({ length: count }, (_, at) => `(${row(at + 1)})`).join();
}
