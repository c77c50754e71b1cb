import { ConstraintError, ValidationError } from "../errors.js";
import { groupBy } from "../group-by.js";
import { Bindings, whereClause } from "../query/bindings.js";
import { amongTuples, equalAll } from "../query/conditions.js";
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
import { fetchByKeys, identityOf, slices } from "./by-key.js";
import { onSession, type Context } from "./context.js";
import { checkRow, encodeInsert, type EncodedRow } from "./encode.js";
import { BULK_PARAMETERS, insertEncoded } from "./insert-many.js";
import { operandsOf } from "./keys.js";
import { identifying, saveBy } from "./save.js";
import type { Table } from "./table.js";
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

/** The server tries a CASE's branches in turn, so its cost grows with the square of this. */
const UPDATES_AT_ONCE = 100;
const MOST_BINDS_A_VALUE = 5;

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
  { table, scope }: Context,
  by: readonly Column[],
  rows: readonly Encoded[],
): Generator<OwnedStatement, void> {
  const stays = (column: Column): boolean =>
    by.includes(column) || table.key.includes(column);
  for (const [{ columns }, alike] of groupBy(
    rows,
    (row) => row.encoded.shape,
  )) {
    if (columns.every(stays)) continue;
    const fitting = Math.floor(
      BULK_PARAMETERS / (columns.length * (by.length + 1) * MOST_BINDS_A_VALUE),
    );
    for (const slice of slices(
      alike,
      Math.max(1, Math.min(UPDATES_AT_ONCE, fitting)),
    )) {
      const out = new Bindings(table.dialect);
      const tuples = slice.map(({ key }) => key?.operands ?? []);
      const choice = (column: Column, at: number): string => {
        const branches = slice.map(
          ({ key, encoded }) =>
            `WHEN ${equalAll(by, key?.operands ?? [])(out)} THEN ${column.store(encoded.values[at], out.bind)}`,
        );
        // The ELSE is never reached, but gives the values their type.
        return `CASE ${branches.join(" ")} ELSE ${column.sql} END`;
      };
      const assignments = columns.flatMap((column, at) =>
        stays(column) ? [] : assignment(column, () => choice(column, at)),
      );
      const text = `UPDATE ${table.sql} SET ${assignments.join(", ")}${whereClause(out, amongTuples(by, tuples), scope?.condition)}`;
      yield out.statement(text, "write", { owner: table });
    }
  }
}
