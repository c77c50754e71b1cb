import { ValidationError } from "../errors.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { identityOf, operandsOf } from "../table/keys.js";
import type { Column } from "../values/column.js";
import { sizeOfValues } from "../values/size.js";
import { inChunks } from "./bulk.js";
import { neverReplacing, type Context } from "./context.js";
import { DeferredConstraints } from "./deferred.js";
import { checkRow, encodeInsert, type EncodedRow } from "./encode.js";
import { insertEncoded, insertRow } from "./insert-many.js";
import {
  atOnceOrInSteps,
  canTryAtOnce,
  saveAllStatement,
} from "./save-at-once.js";
import { saveTogether, type Keyed } from "./save-together.js";
import { identifying, keyToSaveBy, planSave, saveInSteps } from "./save.js";
import { atomically, hasComputedScope } from "./write-checks.js";

interface SaveManyOptions extends CallOptions {
  readonly by?: unknown;
}

interface Incoming {
  readonly given: object;
  /** Absent where rows are saved one at a time. */
  readonly encoded: EncodedRow | undefined;
  /** Absent on a row that must be new. */
  readonly key: Keyed["key"] | undefined;
}

type Encoded = Incoming & { readonly encoded: EncodedRow };

const isEncoded = (row: Incoming): row is Encoded =>
  row.encoded?.fragments === false;

export async function saveMany(
  context: Context,
  rows: unknown,
  options?: SaveManyOptions,
): Promise<number> {
  const { table } = context;
  const call = checkCall(options, ["by", ...CALL_OPTIONS], table.name);
  const by = keyToSaveBy(table, call.by);
  const singly =
    table.dialect.syntax.inProcess ||
    table.version !== undefined ||
    hasComputedScope(context);
  const deferred = new DeferredConstraints(call);
  let count = 0;
  await inChunks<Incoming>(neverReplacing(context), rows, call, {
    prepare: (row) => {
      const values = identifying(context, by, row)?.values;
      const given = { ...checkRow(context, row) };
      if (values?.includes(null))
        return { given, encoded: undefined, key: undefined };
      return {
        given,
        encoded: singly
          ? undefined
          : insertable(context, row, values !== undefined),
        key: values && {
          operands: operandsOf(by, values),
          identity: identityOf(by, values),
        },
      };
    },
    keepsRows: true,
    sizeOf: ({ given, encoded }) =>
      sizeOfValues(encoded?.values ?? Object.values(given)),
    isAtomic: () => true,
    write: async (on, chunk, last) => {
      const inSteps = async (tx: Context): Promise<number> => {
        const saved = await saveChunk(tx, by, chunk, call, deferred);
        if (last) await deferred.check(tx);
        return saved;
      };
      count += await (on.session.transaction
        ? inSteps(on)
        : saveAlone(on, by, chunk, call, () => atomically(on, call, inSteps)));
    },
  });
  return count;
}

/** A row that cannot be inserted may still be one that exists, so it is left to be saved by itself. */
function insertable(
  context: Context,
  row: unknown,
  mayExist: boolean,
): EncodedRow | undefined {
  try {
    return encodeInsert(context, row);
  } catch (error) {
    if (mayExist && error instanceof ValidationError) return undefined;
    throw error;
  }
}

/** Beyond this, planning a write for each row costs more than the round trips that it saves. */
const ROWS_AT_ONCE = 8;

/** Saves a call's only chunk, outside a transaction. `inSteps` opens one. */
async function saveAlone(
  context: Context,
  by: readonly Column[],
  chunk: readonly Incoming[],
  call: CallOptions,
  inSteps: () => Promise<number>,
): Promise<number> {
  const identities = new Set(chunk.map(({ key }) => key?.identity));
  if (identities.has(undefined) || identities.size < chunk.length)
    return inSteps();
  if (
    chunk.length <= ROWS_AT_ONCE &&
    canTryAtOnce(context, by) &&
    context.table.spec.beforeInsert === "nothing" &&
    by.every((column) => column.comparesExactly)
  ) {
    const atOnce = async (): Promise<number> => {
      const saves = chunk.map(({ given }) =>
        planSave(context, given, identifying(context, by, given)!),
      );
      return (await context.session.run(saveAllStatement(context, saves), call))
        .count;
    };
    return atOnceOrInSteps(context, atOnce, inSteps);
  }
  return (
    (chunk.every(isEncoded)
      ? await saveTogether(context, by, chunk as readonly Keyed[], call)
      : undefined) ?? inSteps()
  );
}

/** Returns the number of rows saved, which leaves out new ones that a trigger or conflict rule dropped. */
async function saveChunk(
  context: Context,
  by: readonly Column[],
  chunk: readonly Incoming[],
  call: CallOptions,
  deferred: DeferredConstraints,
): Promise<number> {
  const keyed = chunk
    .filter(isEncoded)
    .flatMap(({ key, encoded }) => (key ? { key, encoded } : []));
  const identities = new Set(keyed.map(({ key }) => key.identity));
  if (chunk.every(isEncoded) && identities.size === keyed.length) {
    const saved = await saveTogether(context, by, keyed, call);
    // Rows with no key go last, as a second try would add them again to a table that cannot roll back.
    const rest = chunk.flatMap(({ key, encoded }) => (key ? [] : encoded));
    if (saved !== undefined)
      return saved + (await insertEncoded(context, rest, call));
  }
  return (
    (await deferred.attempt(context, (on) =>
      saveOneByOne(on, by, chunk, call),
    )) ?? saveChunk(context, by, chunk, call, deferred)
  );
}

async function saveOneByOne(
  context: Context,
  by: readonly Column[],
  chunk: readonly Incoming[],
  call: CallOptions,
): Promise<number> {
  let count = 0;
  for (const { given } of chunk) {
    const saved = await saveInSteps(
      context,
      given,
      identifying(context, by, given),
      call,
      async (on) => (await insertRow(on, given, call)) || undefined,
    );
    count += Number(saved ?? 0);
  }
  return count;
}
