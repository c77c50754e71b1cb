/** Sends the loads by key of one tick as one statement. */

import { ValidationError } from "../errors.js";
import type { Row } from "../values/decoder.js";
import { fetchByKeys, identityOf, selectByKey } from "./by-key.js";
import type { Context } from "./context.js";
import type { Shape } from "./shape.js";

interface Load {
  readonly identity: string;
  readonly operands: readonly unknown[];
  resolve(row: Row | undefined): void;
  reject(error: unknown): void;
}

const pending = new Map<Context, Map<Shape, Load[]>>();
const SETTLED = Promise.resolve();

/** On one connection the delay would reorder calls, and rows are matched to callers by comparing keys here. */
export function canBatch({ session, table }: Context): boolean {
  return (
    session.gate.size > 1 &&
    session.link.settings.batch !== false &&
    table.key.every((column) => column.comparesExactly)
  );
}

export function loadInBatch(
  context: Context,
  shape: Shape,
  key: readonly unknown[],
  operands: readonly unknown[],
): Promise<Row | undefined> {
  // After the promise jobs that are ready, so that callers which resume in this tick join in.
  if (pending.size === 0)
    void SETTLED.then(() => {
      process.nextTick(flush);
    });
  let shapes = pending.get(context);
  if (!shapes) pending.set(context, (shapes = new Map<Shape, Load[]>()));
  const loads = shapes.get(shape) ?? [];
  shapes.set(shape, loads);
  return new Promise((resolve, reject) =>
    loads.push({
      identity: identityOf(context.table.key, key),
      operands,
      resolve,
      reject,
    }),
  );
}

function flush(): void {
  const batches = [...pending];
  pending.clear();
  for (const [context, shapes] of batches) {
    for (const [shape, loads] of shapes) {
      const [only] = loads;
      void (only && loads.length === 1
        ? loadAlone(context, shape, only)
        : loadTogether(context, shape, loads));
    }
  }
}

async function loadAlone(
  context: Context,
  shape: Shape,
  load: Load,
): Promise<void> {
  try {
    const [raw] = (
      await context.session.run(selectByKey(context, shape, load.operands))
    ).rows;
    load.resolve(raw && shape.decode(raw));
  } catch (error) {
    load.reject(error);
  }
}

async function loadTogether(
  context: Context,
  shape: Shape,
  loads: readonly Load[],
): Promise<void> {
  const distinct = new Map(
    loads.map(({ identity, operands }) => [identity, operands]),
  );
  let found: Map<string, unknown[]>;
  try {
    found = await fetchByKeys(context, shape, context.table.key, [
      ...distinct.values(),
    ]);
  } catch (error) {
    // A key that the server refuses must fail its own caller only.
    for (const load of loads) {
      if (error instanceof ValidationError)
        void loadAlone(context, shape, load);
      else load.reject(error);
    }
    return;
  }
  for (const load of loads) {
    const raw = found.get(load.identity);
    try {
      load.resolve(
        raw &&
          shape.decode(distinct.size < loads.length ? raw.map(copyBytes) : raw),
      );
    } catch (error) {
      load.reject(error);
    }
  }
}

/** Callers of one key must not share memory. */
function copyBytes(value: unknown): unknown {
  return value instanceof Uint8Array ? Buffer.from(value) : value;
}
