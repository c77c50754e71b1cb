/** Reads raw rows from either end, and names a row in a message. */

import type { Statement } from "../../core/dialect.js";
import { StoredHashError, ValueError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import { shorten } from "../../core/options.js";
import type { Session } from "../../core/session/session.js";
import { streamBatches } from "../../core/session/stream.js";
import {
  Bindings,
  whereClause,
  type Condition,
} from "../../core/statements/bindings.js";
import {
  amongTuples,
  equalAll,
  tuplesAtOnce,
} from "../../core/statements/conditions.js";
import { hex } from "../../core/values/bytes.js";
import type { Column } from "../../core/values/column.js";
import { InvalidValue, refuse } from "../../core/values/invalid-value.js";
import { isBytes } from "../../core/values/realm.js";
import { mayStandForOtherBytes } from "../../core/values/text.js";
import type { ColumnMapping } from "./column-mapping.js";
import type { Pair, Side } from "./pair.js";
import type { Run } from "./run.js";

/** As a driver gives it, in the order of a pair's mappings. */
export type Raw = readonly unknown[];

/** A row of the source, with its values as the target should give them back. */
export interface SourceRow {
  readonly raw: Raw;
  readonly values: readonly unknown[];
  /** The identity of its key. */
  readonly id: string;
  /** Its key, to look for in the target. */
  readonly operands: readonly unknown[];
}

export const sourceColumns = (mappings: readonly ColumnMapping[]): Column[] =>
  mappings.map(({ from }) => from);

export const targetColumns = (mappings: readonly ColumnMapping[]): Column[] =>
  mappings.map(({ to }) => to);

function select(
  { table, scope }: Side,
  list: string,
  where?: Condition,
  order = "",
): Statement {
  const out = new Bindings(table.dialect);
  const text = `SELECT ${list} FROM ${table.sql}${whereClause(out, where, scope?.condition)}${order}`;
  return out.statement(text, "read", { needsBigInt: true, owner: table });
}

const listOf = ({ table }: Side, columns: readonly Column[]): string =>
  table.empty.withAll(columns).selectList;

export async function countRows(
  run: Run,
  session: Session,
  side: Side,
  where?: Condition,
): Promise<number> {
  const { rows } = await session.run(select(side, "COUNT(*)", where), run.call);
  return Number(rows[0]?.[0]);
}

/** `side` is the target's. */
export async function hasRows(
  run: Run,
  side: Side,
  where?: Condition,
  ending = "",
): Promise<boolean> {
  const statement = select(side, "1", where, ` LIMIT 1${ending}`);
  return (await run.target.run(statement, run.call)).rows.length > 0;
}

export function orderBy(key: readonly Column[], direction = ""): string {
  return ` ORDER BY ${key.map(({ sql }) => sql + direction).join(", ")}`;
}

/** The rows in the side's scope, a batch at a time. `ending` follows the WHERE clause. */
export async function* scan(
  run: Run,
  session: Session,
  side: Side,
  columns: readonly Column[],
  ending: string,
  where?: Condition,
): AsyncGenerator<Raw[], void> {
  const statement = select(side, listOf(side, columns), where, ending);
  const options = { ...run.call, batchSize: run.options.batchSize };
  for await (const { rows } of streamBatches(session, statement, options))
    yield rows;
}

/** The rows in the side's scope that the database finds equal, in `by`, to one of these tuples of operands. */
export async function lookUp(
  run: Run,
  session: Session,
  side: Side,
  columns: readonly Column[],
  by: readonly Column[],
  tuples: readonly Raw[],
): Promise<Raw[]> {
  const found: Raw[] = [];
  for (const slice of slices(tuples, tuplesAtOnce(by))) {
    const statement = select(
      side,
      listOf(side, columns),
      amongTuples(by, slice),
    );
    for (const raw of (await session.run(statement, run.call)).rows)
      found.push(raw);
  }
  return found;
}

function idOf(parts: readonly string[]): string {
  return parts.length === 1 ? (parts[0] ?? "") : JSON.stringify(parts);
}

export function storedId({ key }: Pair, stored: Raw): string {
  return idOf(key.map((mapping, at) => mapping.storedIdentity(stored[at])));
}

/** The target's rows with the keys of these, by the identity of the key that each has there. */
export async function storedRows(
  run: Run,
  pair: Pair,
  rows: readonly SourceRow[],
): Promise<Map<string, Raw>> {
  const found = await lookUp(
    run,
    run.target,
    pair.target,
    targetColumns(pair.mappings),
    targetColumns(pair.key),
    rows.map(({ operands }) => operands),
  );
  const byId = new Map(found.map((raw) => [storedId(pair, raw), raw]));
  if (byId.size === found.length) return byId;
  const table = pair.target.table.name;
  throw new StoredHashError(
    `${table}: several rows of the target have the same key, so a write to one would change them all; remove the duplicates`,
    { table },
  );
}

/** Tuples to look for. There are none if the column cannot hold a value, since no row has it then. */
export function unlessRefused(tuples: () => Raw[]): Raw[] {
  try {
    return tuples();
  } catch (error) {
    if (error instanceof InvalidValue) return [];
    throw error;
  }
}

/** The source's rows with the keys of these rows of the target, read as far as `mappings` go. */
export async function sourceRowsOf(
  run: Run,
  pair: Pair,
  stored: readonly Raw[],
  mappings: readonly ColumnMapping[],
): Promise<Map<string, SourceRow>> {
  const tuples = stored.flatMap((raw) =>
    unlessRefused(() =>
      pair.keyBack.reduce<Raw[]>(
        (starts, back, at) =>
          back
            .spellings(back.carry(raw[at]) ?? refuse("is NULL"))
            .flatMap((value) =>
              starts.map((start) => [...start, back.operand(value)]),
            ),
        [[]],
      ),
    ),
  );
  const found = await lookUp(
    run,
    run.source,
    pair.source,
    sourceColumns(mappings),
    sourceColumns(pair.key),
    tuples,
  );
  const rows = found.map((raw) => sourceRow(pair, raw, mappings));
  return new Map(rows.map((row) => [row.id, row]));
}

/** What to bind to find a row of the target by the key that it has there. */
export function storedOperands({ key }: Pair, stored: Raw): unknown[] {
  return key.map((mapping, at) => mapping.storedOperand(stored[at]));
}

export function sourceRow(
  pair: Pair,
  raw: Raw,
  mappings: readonly ColumnMapping[] = pair.mappings,
): SourceRow {
  const { key } = pair;
  const values = byColumn(pair, raw, mappings, (mapping, at) =>
    mapping.carry(raw[at]),
  );
  const operands = byColumn(pair, raw, key, (mapping, at) =>
    mapping.encode(values[at] ?? refuse("is NULL, which no key can be")),
  );
  const id = idOf(key.map((mapping, at) => mapping.identity(values[at])));
  return { raw, values, id, operands };
}

/** Throws for a row whose text the source's driver could not decode, which shows in that it is not what is stored. */
export async function checkDecoded(
  run: Run,
  pair: Pair,
  raws: readonly Raw[],
): Promise<void> {
  const { source, mappings, key } = pair;
  if (!source.table.dialect.syntax.storesAnyBytes) return;
  for (const raw of raws) {
    for (const [at, mapping] of mappings.entries()) {
      if (!mayStandForOtherBytes(raw[at])) continue;
      const by = sourceColumns([...key, mapping]);
      const asRead = equalAll(by, [...raw.slice(0, key.length), raw[at]]);
      if ((await countRows(run, run.source, source, asRead)) === 0)
        throw rowError(
          pair,
          raw,
          "holds text that is not UTF-8; convert it in the source, or omit the column",
          { mapping },
        );
    }
  }
}

/** Maps over a row's columns, and turns a refusal into an error with the row's key. */
export function byColumn(
  pair: Pair,
  raw: Raw,
  mappings: readonly ColumnMapping[],
  work: (mapping: ColumnMapping, at: number) => unknown,
): unknown[] {
  return mappings.map((mapping, at) => {
    try {
      return work(mapping, at);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      // A refusal's own remedy may be a setting of the generator's, which has no say here.
      const [problem = ""] = error.message.split("; ");
      const remedy = "mend the row, change the target's column, or omit it";
      throw rowError(pair, raw, `${problem}; ${remedy}`, { mapping });
    }
  });
}

/** The position of the first column in which the target's row differs, or -1. */
export function firstDifference(
  { mappings }: Pair,
  { values }: SourceRow,
  stored: Raw,
): number {
  return mappings.findIndex(
    (mapping, at) =>
      mapping.identity(values[at]) !== mapping.storedIdentity(stored[at]),
  );
}

/** `raw` is the source's. The key is the one part of a row that a message shows. */
export function rowError(
  pair: Pair,
  raw: Raw,
  problem: string,
  {
    mapping,
    cause,
  }: { mapping?: ColumnMapping | undefined; cause?: unknown } = {},
): ValueError {
  const table = pair.source.table.name;
  const column = mapping?.from.property;
  const key = pair.key.map((own, at) => own.asRead(raw[at]));
  const shown = key.map(
    (value, at) => `${pair.key[at]?.from.property ?? ""} = ${literal(value)}`,
  );
  const place = column === undefined ? table : `${table}.${column}`;
  return new ValueError(
    `${place}, in the row with ${shown.join(" and ")}: ${problem}`,
    { table, column, key, cause },
  );
}

export function literal(value: unknown): string {
  if (isBytes(value)) return shorten(`0x${hex(value)}`);
  return typeof value === "string"
    ? JSON.stringify(shorten(value))
    : String(value);
}
