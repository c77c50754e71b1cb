/** The pieces of work: how each is set up, called, and checked. */

import assert from "node:assert/strict";
import type { Untyped } from "../support/job.js";
import type { Contender } from "./contender.js";
import { COMPARABLE, convert, rowOf, type Row, type Shape } from "./shapes.js";

export const WORKS = [
  "load",
  "load64",
  "loadset",
  "insert",
  "update",
  "insertMany",
  "eager",
] as const;
export type Work = (typeof WORKS)[number];

const ROWS = 10_000;

/** The benchmark's own access to the table, through the baseline. */
export interface Stage {
  readonly baseline: Contender;
  empty(shape: Shape): Promise<void>;
  analyze(shape: Shape): Promise<void>;
  /** Does the upkeep that earlier writes have left for the next writer. */
  settle(): Promise<void>;
}

export interface Entry {
  /** One operation. Each gets a number that no other had. */
  call(n: number): Untyped;
  /** Calls it, and throws unless it gave or stored the right rows. */
  check(n: number): Promise<void>;
}

export interface Case<Client = Contender> {
  /** Runs before each sample, off the clock. */
  reset?(): Promise<void>;
  enter(contender: Client): Entry | undefined;
}

/** Visits every key, out of order. */
const keyAt = (n: number): number => ((n * 7919) % ROWS) + 1;
const range = (first: number, length: number): number[] =>
  Array.from({ length }, (_, i) => first + i);

export async function tableCase(
  work: Exclude<Work, "eager">,
  shape: Shape,
  stage: Stage,
): Promise<Case> {
  const rows = range(1, ROWS).map((n) => rowOf(shape, n));
  const inputOf = ({ input }: Contender): Row[] =>
    rows.map((row) => convert(shape, row, input));
  const own = stage.baseline.table(shape);
  const expect = (actual: Row[], ids: number[], sources = ids): void => {
    assert.equal(actual.length, ids.length);
    actual.forEach((row, i) =>
      assert.deepEqual(
        convert(shape, row, COMPARABLE),
        convert(
          shape,
          { id: ids[i], ...rowOf(shape, sources[i] ?? NaN) },
          COMPARABLE,
        ),
      ),
    );
  };

  const fills = work === "insert" || work === "insertMany";
  await stage.empty(shape);
  if (!fills) {
    await own.insertMany?.(inputOf(stage.baseline));
    await stage.analyze(shape);
  }

  function enter(contender: Contender): Entry | undefined {
    const table = contender.table(shape);
    const input = fills || work === "update" ? inputOf(contender) : [];
    switch (work) {
      case "load": {
        const call: Entry["call"] = (n) => table.load(keyAt(n));
        return {
          call,
          check: async (n) => expect([await call(n)], [keyAt(n)]),
        };
      }
      case "load64": {
        const keys = range(0, 128).map((n) => range(n * 64, 64).map(keyAt));
        const keysAt = (n: number): number[] => keys[n % keys.length] ?? [];
        const start = (n: number): Untyped[] =>
          keysAt(n).map((id) => table.load(id));
        const call: Entry["call"] = contender.sync
          ? start
          : (n) => Promise.all(start(n));
        return { call, check: async (n) => expect(await call(n), keysAt(n)) };
      }
      case "loadset": {
        const first = (n: number): number => (n % 10) * 1000 + 1;
        const call: Entry["call"] = (n) =>
          table.loadset(first(n), first(n) + 999);
        return {
          call,
          check: async (n) => expect(await call(n), range(first(n), 1000)),
        };
      }
      case "insert": {
        const call: Entry["call"] = (n) => table.insert(input[n % ROWS] as Row);
        return {
          call,
          async check(n) {
            assert.equal(Number(table.keyOf(await call(n))), 1);
            expect(await own.loadset(0, ROWS), [1], [(n % ROWS) + 1]);
          },
        };
      }
      case "update": {
        // A key never gets the values that it has, which an engine could skip writing.
        const source = (n: number): number => n % (ROWS - 1);
        const call: Entry["call"] = (n) =>
          table.update(keyAt(n), input[source(n)] as Row);
        return {
          call,
          async check(n) {
            await call(n);
            expect([await own.load(keyAt(n))], [keyAt(n)], [source(n) + 1]);
          },
        };
      }
      case "insertMany": {
        const { insertMany } = table;
        if (!insertMany) return undefined;
        return {
          call: () => insertMany(input),
          async check() {
            await insertMany(input);
            const stored: Row[] = await own.loadset(0, 2 ** 30);
            // InnoDB may leave gaps between the keys of two statements.
            expect(
              stored,
              stored.map(({ id }) => id),
              range(1, ROWS),
            );
            assert.equal(stored.length, ROWS);
          },
        };
      }
    }
  }
  if (fills) return { enter, reset: () => stage.empty(shape) };
  return work === "update" ? { enter, reset: stage.settle } : { enter };
}

/** Leaves out what may differ: the spelling of names, the order of rows, and the type of a price. */
function comparableTree(rows: Row[]): string[] {
  const member = ([name, value]: [string, unknown]): string => {
    const plain = name.replaceAll("_", "").toLowerCase();
    if (Array.isArray(value))
      return `${plain}: [${comparableTree(value).join()}]`;
    return `${plain}: ${JSON.stringify(plain === "unitprice" ? Number(value) : value)}`;
  };
  return rows
    .map((row) => `{${Object.entries(row).map(member).sort().join()}}`)
    .sort();
}

export async function eagerCase({ baseline }: Stage): Promise<Case> {
  const artists: Row[] = await baseline.eager?.()();
  assert.ok(
    artists.some(({ albums }) => albums[0]?.tracks.length > 0),
    "Chinook has no rows",
  );
  const expected = comparableTree(artists);
  return {
    enter(contender) {
      const load = contender.eager?.();
      if (!load) return undefined;
      // Drizzle's SQLite query does not run until it is awaited.
      const call = async (): Promise<Row[]> => await load();
      return {
        call,
        check: async () =>
          assert.deepEqual(comparableTree(await call()), expected),
      };
    },
  };
}
