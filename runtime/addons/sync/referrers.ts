/**
 * Refuses a delete or an update that would reach a row which the run does not itself bring in step: through a foreign
 * key, whatever its action, or because a table shows the rows of its descendants.
 */

import { RestrictedError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import { tableId } from "../../core/schema.js";
import type { Session } from "../../core/session/session.js";
import { allOf, type Condition } from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import { amongTuples, tuplesAtOnce } from "../../core/statements/conditions.js";
import { identityOf } from "../../core/table/keys.js";
import { ColumnMapping, ifValid } from "./column-mapping.js";
import { shownName } from "./database.js";
import { beyondKey, mayChange, type TargetForeignKey } from "./plan.js";
import {
  hasRows,
  lookUp,
  scan,
  sourceRowsOf,
  storedId,
  storedOperands,
  targetColumns,
  type RawRow,
} from "./rows.js";
import type { SyncRun } from "./run.js";
import { isFixed, type TablePair } from "./table-pair.js";
import type { RowChange } from "./write.js";

/** Rows of the target that are to be written. */
interface PlannedWrite {
  readonly pair: TablePair;
  readonly rows: Condition;
  readonly deletes: boolean;
}

type RowUpdate = RowChange & { readonly stored: RawRow };

export async function checkDeletes(
  run: SyncRun,
  pair: TablePair,
  keys: readonly RawRow[],
): Promise<void> {
  const rows = amongTuples(targetColumns(pair.key), keys);
  const write = { pair, rows, deletes: true };
  const references = run.plan.references.filter((key) => key.parent === pair);
  await checkDescendants(run, write);
  if (!run.options.dryRun && references.some((key) => key.actsOnDelete))
    await lockRows(run, write);
  for (const reference of references)
    await checkReferrers(run, write, reference, []);
}

export async function checkUpdates(
  run: SyncRun,
  pair: TablePair,
  changes: readonly RowChange[],
): Promise<void> {
  const key = targetColumns(pair.key);
  const updates = changes.filter((one): one is RowUpdate => !!one.stored);
  for (const slice of slices(updates, tuplesAtOnce(key))) {
    await checkDescendants(run, updateOf(pair, slice));
    for (const reference of run.plan.references) {
      if (reference.parent !== pair || !mayChange(reference)) continue;
      // A key with no action changes no row. The caller may have deferred it, to copy the other table next.
      if (!reference.actsOnUpdate && (run.nested || !run.options.dryRun))
        continue;
      const changing = await changingReferenced(run, pair, reference, slice);
      if (changing.length > 0)
        await checkUpdate(run, updateOf(pair, changing), reference);
    }
  }
}

/** For a row that gives up a unique value in one of `columns` ahead of its turn. */
export async function checkTemporaryValue(
  run: SyncRun,
  pair: TablePair,
  stored: RawRow,
  columns: readonly string[],
): Promise<void> {
  for (const reference of run.plan.references) {
    const { parent, actsOnUpdate, referencedColumns } = reference;
    if (parent !== pair || !actsOnUpdate) continue;
    if (referencedColumns.some((name) => columns.includes(name)))
      await checkUpdate(run, updateOf(pair, [{ stored }]), reference);
  }
}

function updateOf(
  pair: TablePair,
  rows: readonly { stored: RawRow }[],
): PlannedWrite {
  const keys = rows.map(({ stored }) => storedOperands(pair, stored));
  return {
    pair,
    rows: amongTuples(targetColumns(pair.key), keys),
    deletes: false,
  };
}

async function checkUpdate(
  run: SyncRun,
  write: PlannedWrite,
  reference: TargetForeignKey,
): Promise<void> {
  if (!run.options.dryRun) await lockRows(run, write);
  await checkReferrers(run, write, reference, []);
}

/** The updates that change a value which the foreign key can refer to. */
async function changingReferenced(
  run: SyncRun,
  pair: TablePair,
  { referencedColumns, actsOnUpdate }: TargetForeignKey,
  updates: readonly RowUpdate[],
): Promise<readonly RowUpdate[]> {
  const mappings = mappingsOf(pair, referencedColumns);
  const computed = pair.target.model.columns.some(
    ({ name, generated, auto }) =>
      generated &&
      !auto &&
      referencedColumns.includes(name) &&
      mappingsOf(pair, [name]).length === 0,
  );
  // Any update may change a column that only the target computes.
  if (computed && actsOnUpdate) return updates;
  const positions = mappings.map((mapping) => pair.mappings.indexOf(mapping));
  const changing = updates.filter(({ row, stored }) =>
    positions.some((at) =>
      pair.mappings[at]?.differs(row.values[at], stored[at]),
    ),
  );
  if (actsOnUpdate) return changing;
  // A new spelling that the target finds equal leaves the references whole.
  const tuples = changing
    .map(({ row, encoded }) => [
      ...row.operands,
      ...positions.map((at) => encoded[at]),
    ])
    .filter((tuple) => !tuple.includes(null));
  const by = [...pair.key, ...mappings];
  const equal = await lookUp(run, pair.target, pair.key, by, tuples);
  const ids = new Set(equal.map((raw) => storedId(pair, raw)));
  return changing.filter(({ stored }) => !ids.has(storedId(pair, stored)));
}

const mappingsOf = (
  pair: TablePair,
  names: readonly string[],
): ColumnMapping[] =>
  pair.mappings.filter(({ to }) => names.includes(to.property));

async function checkDescendants(
  run: SyncRun,
  write: PlannedWrite,
): Promise<void> {
  const { target } = write.pair;
  for (const { table, descendant, rows } of run.plan.descendants) {
    if (tableId(table) !== tableId(target.model)) continue;
    if (!(await hasRows(run, target, allOf([write.rows, () => rows]))))
      continue;
    const name = shownName(target.database, descendant);
    refuse(
      write,
      name,
      `the rows include some of ${name}, which inherits from it; sync that table too`,
    );
  }
}

/** Keeps others from adding a row that refers to these. A role that may only delete goes without. */
async function lockRows(
  run: SyncRun,
  { pair, rows }: PlannedWrite,
): Promise<void> {
  if (!run.target.dialect.syntax.lock("update", "")) return;
  const statement = build(pair.target, {
    select: "1",
    where: rows,
    lock: "update",
  });
  await run.attempt(async (tx) => tx.run(statement, run.call));
}

/** `path` holds the foreign keys through which an update has cascaded to get here. */
async function checkReferrers(
  run: SyncRun,
  write: PlannedWrite,
  reference: TargetForeignKey,
  path: readonly TargetForeignKey[],
): Promise<void> {
  const { child, columns, table, actsOnUpdate } = reference;
  const { deletes } = write;
  const { dryRun } = run.options;
  const moving = beyondKey(reference);
  // A row that is to go may first have to give up a unique value.
  const cascades = actsOnUpdate && (!deletes || moving.length > 0);
  const acts = cascades || (deletes && reference.actsOnDelete);
  const relation = shownName(write.pair.target.database, table);
  const referrer = `${relation} (${columns.join(", ")})`;
  const restricted = (): never =>
    refuse(
      write,
      relation,
      deletes
        ? `rows of ${referrer} refer to rows that the source lacks; sync and prune those too, or delete them first`
        : `rows of ${referrer} refer to values that would change; sync and prune those too, or change the values in the target first`,
    );
  const unseen = (cause?: Error): never =>
    refuse(
      write,
      relation,
      `a foreign key would carry the change on to ${referrer}, whose rows this role cannot all see; connect as one that can`,
      cause,
    );
  if (acts && reference.hidesRows) unseen();

  const where = refersTo(write, reference);
  const lock = dryRun ? undefined : run.plan.engine.latestLock;
  if (!child || child.target.scope) {
    const statement = build(child?.target ?? reference.wholeChild, {
      select: "1",
      only: reference.only,
      where,
      outsideScope: child !== undefined,
      first: true,
      lock,
    });
    let found = 0;
    const look = async (tx: Session): Promise<void> => {
      found = (await tx.run(statement, run.call)).rows.length;
    };
    // If the role cannot read the table, a key with no action is left for the target to enforce.
    const failure = await run.attempt(look);
    if (failure && acts) unseen(failure);
    if (found > 0) restricted();
  }
  // The preview has judged what an update does to the rows that are copied, but others may have been added since.
  if (!child || (!dryRun && !deletes && run.options.prune)) return;

  const own = mappingsOf(child, columns);
  const mappings = [...new Set([...child.key, ...own])];
  // What a cascade does to these rows can be put back, as long as it leaves their keys alone.
  const restorable =
    columns.every(
      (name) =>
        isFixed(child.target, name) || mappingsOf(child, [name]).length > 0,
    ) && !child.key.some(({ to }) => moving.includes(to.property));
  const passesOn = valueFinder(run, write.pair, reference, mappings);
  const mayStay = async (values: RawRow, stored: RawRow): Promise<boolean> => {
    if (!dryRun) return !deletes;
    if (cascades && !restorable) return false;
    const leaves = mappings.some(
      (mapping, at) =>
        own.includes(mapping) && mapping.differs(values[at], stored[at]),
    );
    // A value outside the key may pass to another row.
    return !deletes || leaves || (moving.length > 0 && passesOn(stored));
  };
  for await (const raws of scan(run, child.target, mappings, { where, lock })) {
    const sources = await sourceRowsOf(run, child, raws, mappings);
    for (const raw of raws) {
      const source = sources.get(storedId(child, raw));
      if (!(source ? await mayStay(source.values, raw) : run.options.prune))
        restricted();
    }
  }
  if (!dryRun || !cascades) return;
  for (const next of run.plan.references) {
    if (next.parent !== child || !next.actsOnUpdate || path.includes(next))
      continue;
    if (!next.referencedColumns.some((name) => moving.includes(name))) continue;
    const onward = { pair: child, rows: where, deletes: false };
    await checkReferrers(run, onward, next, [...path, next]);
  }
}

/** Returns whether the source's parent table has the values that a row of the target, read by `mappings`, refers to. */
function valueFinder(
  run: SyncRun,
  parent: TablePair,
  { columns, referencedColumns }: TargetForeignKey,
  mappings: readonly ColumnMapping[],
): (stored: RawRow) => Promise<boolean> {
  const parts = mappings.flatMap((mapping, at) => {
    const { to, target } = mapping;
    const name = referencedColumns[columns.indexOf(to.property)] ?? "";
    return mappingsOf(parent, [name]).map((own) => ({
      at,
      own,
      identity: (raw: unknown) => mapping.storedIdentity(raw),
      back: new ColumnMapping(target, own.source),
    }));
  });
  const by = parts.map(({ own }) => own);
  const known = new Map<string, boolean>();
  return async (stored) => {
    const id = identityOf(
      parts,
      parts.map(({ at }) => stored[at]),
    );
    if (parts.length > 0 && !known.has(id)) {
      const tuples = ifValid(
        () => [
          parts.map(({ at, back }) =>
            back.operand(back.convertRaw(stored[at])),
          ),
        ],
        [],
      );
      const found = await lookUp(run, parent.source, by, by, tuples);
      known.set(id, found.length > 0);
    }
    return known.get(id) ?? false;
  };
}

function refersTo(
  { pair: { target }, rows }: PlannedWrite,
  { wholeChild, columns, referencedColumns, operators = [] }: TargetForeignKey,
): Condition {
  const { syntax } = target.table.dialect;
  const own = columns.map((name) => syntax.quoteName(name));
  const referenced = referencedColumns.map((name) => syntax.quoteName(name));
  const parents = nested(target, {
    select: referenced.join(", "),
    where: rows,
  });
  const collated =
    target.database.engine.mixesCollations &&
    target.model.columns.some(
      (column) => column.collated && referencedColumns.includes(column.name),
    );
  if (!collated && operators.every((operator) => operator === "="))
    return (out) => `(${own.join(", ")}) IN (${parents(out)})`;
  // The left side of a comparison gives it its collation.
  return (out) => {
    const child = out.tableName(wholeChild.table);
    const joined = referenced.map(
      (name, at) =>
        `storedhash_parent.${name} ${operators[at] ?? "="} ${child}.${own[at] ?? ""}`,
    );
    return `EXISTS (SELECT 1 FROM (${parents(out)}) storedhash_parent WHERE ${joined.join(" AND ")})`;
  };
}

function refuse(
  { pair: { target }, deletes }: PlannedWrite,
  relation: string,
  problem: string,
  cause?: Error,
): never {
  const table = target.table.name;
  throw new RestrictedError(
    `${table} cannot be ${deletes ? "pruned" : "updated"}: ${problem}`,
    { table, relation, cause },
  );
}
