/** `insertMany` that leaves out the rows which would repeat a unique value. Any other fault still fails the call. */

import { UniqueError } from "../errors.js";
import { attempt } from "../session/transaction.js";
import { sizeOfValues } from "../values/size.js";
import { withOverflowColumn } from "./overflow-column.js";
import { inChunks } from "./bulk.js";
import { neverReplacing, onSession, type Context } from "./context.js";
import { withRetries } from "./deadlocks.js";
import {
  checkRow,
  encodeInsert,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { insertStatements, isOneStatement } from "./insert-many-sql.js";
import { insertOne } from "./insert-sql.js";
import { createRaw } from "./insert.js";
import { atomically, hasComputedScope } from "./write-checks.js";

interface Incoming {
  /** Kept only where the scope must be checked. */
  readonly given: object | undefined;
  readonly encoded: EncodedRow;
}

const OTHER_WARNINGS = new Error("the server let another fault through");

/** Returns the number inserted. */
export function insertSkippingDuplicates(
  context: Context,
  rows: unknown,
  call: WriteOptions,
): Promise<number> {
  const insert = (): Promise<number> => insertNew(context, rows, call);
  // Callers that give the same rows in different orders can deadlock. Only an array is sure to give its rows again.
  return Array.isArray(rows) ? withRetries(context, insert) : insert();
}

async function insertNew(
  context: Context,
  rows: unknown,
  call: WriteOptions,
): Promise<number> {
  const { noConflictClause, writableView } = context.table.spec;
  const checksScope = hasComputedScope(context);
  const together = !noConflictClause && !writableView && !checksScope;
  let count = 0;
  await inChunks<Incoming>(neverReplacing(context), rows, call, {
    prepare: (row) => ({
      given: checksScope ? { ...checkRow(context, row) } : undefined,
      encoded: encodeInsert(context, row, call.attrs),
    }),
    keepsRows: checksScope,
    sizeOf: ({ encoded }) => sizeOfValues(encoded.values),
    isAtomic: () => true,
    write: async (on, chunk) => {
      const encoded = chunk.map((row) => row.encoded);
      try {
        // SQLite has no ON CONFLICT after DEFAULT VALUES.
        const inserted =
          together && encoded.every(({ list }) => list.length > 0)
            ? await insertTogether(
                { ...on, onDuplicate: "skip" },
                encoded,
                call,
              )
            : undefined;
        count +=
          inserted ??
          (await atomically(on, call, (tx) => insertInTurn(tx, chunk, call)));
      } catch (error) {
        throw withOverflowColumn(error, encoded);
      }
    },
  });
  return count;
}

/** Returns undefined, with nothing changed, if the server took anything but a duplicate lightly. */
async function insertTogether(
  context: Context,
  rows: readonly EncodedRow[],
  call: WriteOptions,
): Promise<number | undefined> {
  const { syntax } = context.table.dialect;
  const insert = async ({ session }: Context): Promise<number> => {
    let inserted = 0;
    for (const statement of insertStatements(context, rows)) {
      const { count, warnings } = await session.run(statement, call);
      if (
        warnings &&
        !(await syntax.onlyDuplicates?.(warnings, (show) => session.run(show)))
      )
        throw OTHER_WARNINGS;
      inserted += count;
    }
    return inserted;
  };
  if (
    !syntax.onlyDuplicates &&
    (context.session.transaction || isOneStatement(context, rows))
  )
    return insert(context);
  return atomically(context, call, insert).catch((error: unknown) => {
    if (error !== OTHER_WARNINGS) throw error;
    return undefined;
  });
}

async function insertInTurn(
  context: Context,
  rows: readonly Incoming[],
  call: WriteOptions,
): Promise<number> {
  let inserted = 0;
  for (const { given, encoded } of rows) {
    try {
      inserted += await attempt(context.session, async (session) => {
        if (!given)
          return (
            await session.run(insertOne(context, encoded, "insert"), call)
          ).count;
        await createRaw(onSession(context, session), given, call, encoded);
        return 1;
      });
    } catch (error) {
      if (!(error instanceof UniqueError)) throw error;
    }
  }
  return inserted;
}
