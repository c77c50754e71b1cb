/** Sends the loads by key of one tick as one statement. */

import {
  CancelledError,
  ConnectionError,
  TransactionError,
} from "../errors.js";
import type { ColumnList } from "../table/column-list.js";
import { identityOf } from "../table/keys.js";
import type { Row } from "../values/decoder.js";
import { isBytes } from "../values/realm.js";
import { fetchByKeys, loadAlone } from "./by-key.js";
import type { Context } from "./context.js";

interface Load {
  readonly identity: string;
  readonly operands: readonly unknown[];
}

interface Found {
  /** By the identity of their keys. */
  readonly raws: Map<string, unknown[]>;
  /** Some key was asked for twice. */
  readonly repeats: boolean;
}

interface Batch {
  readonly context: Context;
  readonly list: ColumnList;
  readonly loads: Load[];
  found: Promise<Found> | undefined;
}

interface Tick {
  /** Most ticks have one batch, which then needs no map. */
  readonly first: Batch;
  others: Map<Context, Map<ColumnList, Batch>> | undefined;
  readonly ended: Promise<void>;
}

let tick: Tick | undefined;
const SETTLED = Promise.resolve();

/** On one connection the delay would reorder calls, and rows are matched to callers by comparing keys here. */
export function canBatch({ session, table }: Context): boolean {
  return (
    session.queue.size > 1 &&
    session.state.batches &&
    table.key.every((column) => column.comparesExactly)
  );
}

/** Each statement starts in a `then` of its caller's, which keeps that caller's async context at no cost. */
export function loadInBatch(
  context: Context,
  list: ColumnList,
  key: readonly unknown[],
  operands: readonly unknown[],
): Promise<Row | undefined> {
  const load = { identity: identityOf(context.table.key, key), operands };
  const now = (tick ??= startTick(newBatch(context, list)));
  const batch = batchIn(now, context, list);
  batch.loads.push(load);
  return now.ended.then(() =>
    batch.loads.length === 1
      ? loadAlone(batch.context, batch.list, load.operands)
      : loadTogether(batch, load),
  );
}

function newBatch(context: Context, list: ColumnList): Batch {
  return { context, list, loads: [], found: undefined };
}

function batchIn(now: Tick, context: Context, list: ColumnList): Batch {
  if (now.first.context === context && now.first.list === list)
    return now.first;
  now.others ??= new Map();
  let byList = now.others.get(context);
  if (!byList) now.others.set(context, (byList = new Map<ColumnList, Batch>()));
  let batch = byList.get(list);
  if (!batch) byList.set(list, (batch = newBatch(context, list)));
  return batch;
}

function startTick(first: Batch): Tick {
  const ended = new Promise<void>((resolve) => {
    // After the promise jobs that are ready, so that callers which resume in this tick join in.
    void SETTLED.then(() => process.nextTick(endTick, resolve));
  });
  return { first, others: undefined, ended };
}

function endTick(resolve: () => void): void {
  tick = undefined;
  resolve();
}

function loadTogether(batch: Batch, load: Load): Promise<Row | undefined> {
  return (batch.found ??= fetchAll(batch)).then(
    ({ raws, repeats }) => {
      const raw = raws.get(load.identity);
      return raw && batch.list.decode(repeats ? raw.map(copyBytes) : raw);
    },
    (error: unknown) => {
      if (failsEveryKey(batch.context, error)) throw error;
      return loadAlone(batch.context, batch.list, load.operands);
    },
  );
}

async function fetchAll({ context, list, loads }: Batch): Promise<Found> {
  const distinct = new Map(
    loads.map(({ identity, operands }) => [identity, operands]),
  );
  return {
    raws: await fetchByKeys(context, list, context.table.key, [
      ...distinct.values(),
    ]),
    repeats: distinct.size < loads.length,
  };
}

/** Any other failure may come of one key or one row, and must reach only its own caller. */
function failsEveryKey({ table }: Context, error: unknown): boolean {
  return (
    error instanceof ConnectionError ||
    error instanceof TransactionError ||
    // Only a view can be slow for one of its rows.
    (error instanceof CancelledError && !table.spec.view)
  );
}

/** Callers of one key must not share memory. */
function copyBytes(value: unknown): unknown {
  return isBytes(value) ? Buffer.from(value) : value;
}
