import { ValidationError } from "../errors.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { identityOf, keysOf, operandsOf, sameColumns } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { sizeOfValues } from "../values/size.js";
import { inChunks } from "./bulk.js";
import type { Context } from "./context.js";
import { DeferredConstraints } from "./deferred.js";
import { checkRow, encodeInsert, type EncodedRow } from "./encode.js";
import { insertEncoded, insertRow } from "./insert-many.js";
import { saveTogether, type Keyed } from "./save-together.js";
import { identifying, neverReplacing, saveBy } from "./save.js";
import { hasComputedScope } from "./write-checks.js";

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
      const values = identifying(context, by, row);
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
    write: async (on, chunk, last) => {
      count += await saveChunk(on, by, chunk, call, deferred);
      if (last) await deferred.check(on);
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

function keyToSaveBy(table: Table, names: unknown): readonly Column[] {
  const named = names === undefined ? table.key : table.columnsNamed(names);
  const keys = keysOf(table);
  const key = keys.find((columns) => sameColumns(columns, named));
  if (key) return key;
  const choices = keys.map((columns) =>
    JSON.stringify(columns.map((column) => column.property)),
  );
  throw table.fail(
    `\`by\` must be a primary or unique key: ${choices.join(" or ")}`,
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
    const saved = await saveBy(
      context,
      given,
      by,
      call,
      async (on) => (await insertRow(on, given, call)) || undefined,
    );
    count += "found" in saved ? 1 : (saved.inserted ?? 0);
  }
  return count;
}
