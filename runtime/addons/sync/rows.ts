/** Reads raw rows from the source or the target, and names a row in a message. */

import { StoredHashError, ValueError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import { shorten } from "../../core/options.js";
import { streamBatches } from "../../core/session/stream.js";
import type { Condition } from "../../core/statements/bindings.js";
import { build, type ScopedTable } from "../../core/statements/builder.js";
import {
  amongTuples,
  equalAll,
  tuplesAtOnce,
} from "../../core/statements/conditions.js";
import type { Select, SortTerm } from "../../core/statements/descriptions.js";
import { Sql } from "../../core/statements/sql.js";
import { identityOf } from "../../core/table/keys.js";
import { hex } from "../../core/values/bytes.js";
import type { Column } from "../../core/values/column.js";
import { InvalidValue, refuse } from "../../core/values/invalid-value.js";
import { isBytes } from "../../core/values/realm.js";
import { mayStandForOtherBytes } from "../../core/values/text.js";
import { ifValid, type ColumnMapping } from "./column-mapping.js";
import type { SyncRun } from "./run.js";
import type { SyncTable, TablePair } from "./table-pair.js";

/** As a driver returns it, in the order of a pair's mappings. */
export type RawRow = readonly unknown[];

/** A row of the source, with its values as the target should return them. */
export interface SourceRow {
  readonly raw: RawRow;
  readonly values: readonly unknown[];
  /** The identity of its key. */
  readonly id: string;
  /** Its key, to look for in the target. */
  readonly operands: readonly unknown[];
}

export const targetColumns = (mappings: readonly ColumnMapping[]): Column[] =>
  mappings.map(({ to }) => to);

function columnsOn(
  side: SyncTable,
  mappings: readonly ColumnMapping[],
): Column[] {
  return mappings.map(({ from, to }) =>
    side.database.role === "source" ? from : to,
  );
}

/** For the side's own table unless `from` is given, and in the side's session. */
export async function select(
  run: SyncRun,
  side: SyncTable,
  description: Select,
  from: ScopedTable = side,
): Promise<RawRow[]> {
  const statement = build(from, { ...description, needsBigInt: true });
  return (await run[side.database.role].run(statement, run.call)).rows;
}

export async function countRows(
  run: SyncRun,
  side: SyncTable,
  where?: Condition,
): Promise<number> {
  const [row] = await select(run, side, { select: "COUNT(*)", where });
  return Number(row?.[0]);
}

export async function hasRows(
  run: SyncRun,
  side: SyncTable,
  where?: Condition,
  lock?: "share",
): Promise<boolean> {
  const description = { select: "1", where, first: true, lock };
  return (await select(run, side, description)).length > 0;
}

/** By the stored values, which the key's index serves. */
export function orderBy(
  side: SyncTable,
  key: readonly ColumnMapping[],
  descending = false,
): SortTerm[] {
  return columnsOn(side, key).map(({ sql }) => ({
    by: new Sql([sql]),
    descending,
    nulls: undefined,
  }));
}

/** The rows in the side's scope, a batch at a time. */
export async function* scan(
  run: SyncRun,
  side: SyncTable,
  mappings: readonly ColumnMapping[],
  rest: Omit<Select, "select">,
): AsyncGenerator<RawRow[], void> {
  const list = side.table.empty.withAll(columnsOn(side, mappings));
  const statement = build(side, { ...rest, select: list, needsBigInt: true });
  const options = { ...run.call, batchSize: run.options.batchSize };
  const session = run[side.database.role];
  for await (const { rows } of streamBatches(session, statement, options))
    yield rows;
}

/** The rows in the side's scope that the database finds equal, in `by`, to one of these tuples of operands. */
export async function lookUp(
  run: SyncRun,
  side: SyncTable,
  mappings: readonly ColumnMapping[],
  by: readonly ColumnMapping[],
  tuples: readonly RawRow[],
): Promise<RawRow[]> {
  const list = side.table.empty.withAll(columnsOn(side, mappings));
  const found: RawRow[][] = [];
  const columns = columnsOn(side, by);
  for (const slice of slices(tuples, tuplesAtOnce(columns))) {
    const where = amongTuples(columns, slice);
    found.push(await select(run, side, { select: list, where }));
  }
  return found.flat();
}

export function storedId({ storedKey }: TablePair, stored: RawRow): string {
  return identityOf(storedKey, stored);
}

/** The target's rows with the keys of these, by the identity of the key that each has there. */
export async function storedRows(
  run: SyncRun,
  pair: TablePair,
  rows: readonly SourceRow[],
): Promise<Map<string, RawRow>> {
  const keys = rows.map(({ operands }) => operands);
  const found = await lookUp(run, pair.target, pair.mappings, pair.key, keys);
  const byId = new Map(found.map((raw) => [storedId(pair, raw), raw]));
  if (byId.size === found.length) return byId;
  const table = pair.target.table.name;
  throw new StoredHashError(
    `${table}: several rows of the target have the same key, so a write to one would change them all; remove the duplicates`,
    { table },
  );
}

/** The source's rows with the keys of these rows of the target, read as far as `mappings` go. */
export async function sourceRowsOf(
  run: SyncRun,
  pair: TablePair,
  stored: readonly RawRow[],
  mappings: readonly ColumnMapping[],
): Promise<Map<string, SourceRow>> {
  const spellingsOf = (raw: RawRow): RawRow[] => {
    let tuples: RawRow[] = [[]];
    for (const [at, back] of pair.keyBack.entries()) {
      const value = back.convertRaw(raw[at]) ?? refuse("is NULL");
      const forms = back.spellings(value).map((form) => back.operand(form));
      tuples = forms.flatMap((form) => tuples.map((start) => [...start, form]));
    }
    return tuples;
  };
  // No row has a key that its column cannot hold.
  const tuples = stored.flatMap((raw) => ifValid(() => spellingsOf(raw), []));
  const found = await lookUp(run, pair.source, mappings, pair.key, tuples);
  const rows = found.map((raw) => sourceRow(pair, raw, mappings));
  return new Map(rows.map((row) => [row.id, row]));
}

/** What to bind to find a row of the target by the key that it has there. */
export function storedOperands({ key }: TablePair, stored: RawRow): unknown[] {
  return key.map((mapping, at) => mapping.storedOperand(stored[at]));
}

export function sourceRow(
  pair: TablePair,
  raw: RawRow,
  mappings: readonly ColumnMapping[] = pair.mappings,
): SourceRow {
  const { key } = pair;
  const values = byColumn(pair, raw, mappings, (mapping, at) =>
    mapping.convertRaw(raw[at]),
  );
  const operands = byColumn(pair, raw, key, (mapping, at) =>
    mapping.encode(values[at] ?? refuse("is NULL, which no key can be")),
  );
  return { raw, values, id: identityOf(key, values), operands };
}

/** Throws for a row whose text the source's driver could not decode, which shows in that it is not what is stored. */
export async function checkDecoded(
  run: SyncRun,
  pair: TablePair,
  raws: readonly RawRow[],
): Promise<void> {
  const { source, mappings, key } = pair;
  if (!source.table.dialect.syntax.storesAnyBytes) return;
  for (const raw of raws) {
    for (const [at, mapping] of mappings.entries()) {
      if (!mayStandForOtherBytes(raw[at])) continue;
      const by = columnsOn(source, [...key, mapping]);
      const asRead = equalAll(by, [...raw.slice(0, key.length), raw[at]]);
      if ((await countRows(run, source, asRead)) === 0)
        throw rowError(
          pair,
          raw,
          "holds text that is not UTF-8; convert it in the source, or omit the column",
          mapping,
        );
    }
  }
}

/** Maps over a row's columns, and turns a refusal into an error with the row's key. */
export function byColumn(
  pair: TablePair,
  raw: RawRow,
  mappings: readonly ColumnMapping[],
  work: (mapping: ColumnMapping, at: number) => unknown,
): unknown[] {
  return mappings.map((mapping, at) => {
    try {
      return work(mapping, at);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      // A refusal's own remedy may be a setting of the generator's, which has no say here.
      const remedy = "fix the row, change the target's column, or omit it";
      throw rowError(pair, raw, `${error.problem}; ${remedy}`, mapping);
    }
  });
}

/** The first column in which the target's row differs. */
export function firstDifference(
  { mappings }: TablePair,
  { values }: SourceRow,
  stored: RawRow,
): ColumnMapping | undefined {
  return mappings.find((mapping, at) =>
    mapping.differs(values[at], stored[at]),
  );
}

/** `raw` is the source's. The key is the one part of a row that a message shows. */
export function rowError(
  pair: TablePair,
  raw: RawRow,
  problem: string,
  mapping?: ColumnMapping,
  cause?: Error,
): ValueError {
  const table = pair.source.table.name;
  const column = mapping?.from.property;
  const key = pair.key.map((own, at) => own.asRead(raw[at]));
  const where = column === undefined ? table : `${table}.${column}`;
  return new ValueError(
    `${where}, ${inRow(columnsOn(pair.source, pair.key), key)}: ${problem}`,
    { table, column, key, cause },
  );
}

export function inRow(key: readonly Column[], values: RawRow): string {
  const shown = key.map(
    ({ property }, at) => `${property} = ${literal(values[at])}`,
  );
  return `in the row with ${shown.join(" and ")}`;
}

function literal(value: unknown): string {
  if (isBytes(value)) return shorten(`0x${hex(value)}`);
  return typeof value === "string"
    ? JSON.stringify(shorten(value))
    : String(value);
}
