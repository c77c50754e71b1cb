import { ConstraintError, ValidationError } from "../errors.js";
import { groupBy } from "../lists.js";
import type { OwnedStatement } from "../session/session.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { transact } from "../session/transaction.js";
import type { Column } from "../values/column.js";
import { sizeOfValues } from "../values/size.js";
import { inChunks } from "./bulk.js";
import { fetchByKeys, identityOf } from "./by-key.js";
import { onSession, type Context } from "./context.js";
import { checkRow, encodeInsert, type EncodedRow } from "./encode.js";
import { insertEncoded } from "./insert-many.js";
import { operandsOf } from "./keys.js";
import { identifying, saveBy } from "./save.js";
import type { Table } from "./table.js";
import { bulkUpdates } from "./update-many.js";
import { assignment } from "./update.js";

interface SaveManyOptions extends CallOptions {
  readonly by?: unknown;
}

interface Incoming {
  readonly given: object;
  /** Absent where rows are saved one at a time. */
  readonly encoded: EncodedRow | undefined;
  /** Absent on a row that must be new. */
  readonly key:
    | { readonly identity: string; readonly operands: readonly unknown[] }
    | undefined;
}

type Encoded = Incoming & { readonly encoded: EncodedRow };

export async function saveMany(
  context: Context,
  rows: unknown,
  options?: SaveManyOptions,
): Promise<number> {
  const { table } = context;
  const call = checkCall(options, ["by", ...CALL_OPTIONS], table.name);
  const by = keyToSaveBy(table, call.by);
  const singly = table.dialect.syntax.inProcess || table.version !== undefined;
  let count = 0;
  await inChunks<Incoming>(context, rows, call, {
    prepare: (row) => {
      const values = identifying(context, by, row);
      return {
        given: { ...checkRow(context, row) },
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
    write: async (on, chunk) => {
      if (!(await saveTogether(on, by, chunk, call))) {
        for (const { given } of chunk)
          await saveBy(on, given, by, call, (at) =>
            insertEncoded(at, [encodeInsert(at, given)], call),
          );
      }
      count += chunk.length;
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
  const keys = [table.key, ...table.uniqueKeys].filter((key) => key.length > 0);
  const key = keys.find(
    (columns) =>
      columns.length === named.length &&
      columns.every((column) => named.includes(column)),
  );
  if (key) return key;
  const choices = keys.map((columns) =>
    JSON.stringify(columns.map((column) => column.property)),
  );
  throw table.fail(
    `\`by\` must be a primary or unique key: ${choices.join(" or ")}`,
  );
}

/**
 * Finds the rows that exist, then updates and inserts in bulk. Gives false, with nothing changed, where the rows must
 * be saved in turn: a repeated key, a race, a loose collation, or a constraint that their order might satisfy.
 */
async function saveTogether(
  context: Context,
  by: readonly Column[],
  chunk: readonly Incoming[],
  call: CallOptions,
): Promise<boolean> {
  const keys = chunk.flatMap(({ key }) => key ?? []);
  if (!chunk.every((row): row is Encoded => row.encoded?.fragments === false))
    return false;
  if (new Set(keys.map(({ identity }) => identity)).size < keys.length)
    return false;
  try {
    return await transact(context.session, async (tx) => {
      const on = onSession(context, tx);
      const found = await fetchByKeys(
        on,
        on.table.empty,
        by,
        keys.map(({ operands }) => operands),
        { ...call, lock: true },
      );
      const exists = ({ key }: Incoming): boolean =>
        key !== undefined && found.has(key.identity);
      const existing = chunk.filter(exists);
      if (existing.length !== found.size) return false;
      for (const statement of updateStatements(on, by, existing))
        await tx.run(statement, call);
      await insertEncoded(
        on,
        chunk.filter((row) => !exists(row)).map((row) => row.encoded),
        call,
      );
      return true;
    });
  } catch (error) {
    if (error instanceof ConstraintError || error instanceof ValidationError)
      return false;
    throw error;
  }
}

function* updateStatements(
  context: Context,
  by: readonly Column[],
  rows: readonly Encoded[],
): Generator<OwnedStatement, void> {
  const changes = (column: Column): boolean =>
    !by.includes(column) && !context.table.key.includes(column);
  for (const [{ columns }, alike] of groupBy(
    rows,
    (row) => row.encoded.shape,
  )) {
    const positions = columns.flatMap((column, at) =>
      changes(column) ? at : [],
    );
    const updates = alike.map(({ key, encoded }) => ({
      key: key?.operands ?? [],
      values: positions.map((at) => encoded.values[at]),
    }));
    yield* bulkUpdates(
      context,
      by,
      columns.filter(changes),
      updates,
      assignment,
    );
  }
}
