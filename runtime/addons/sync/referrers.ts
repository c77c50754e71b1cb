/**
 * Refuses a delete or an update that would reach a row which the run does not itself bring in step: through a foreign
 * key, whatever its action, or because a table shows the rows of its heirs.
 */

import { qualifiedName } from "../../core/statements/names.js";
import { RestrictedError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import {
  allOf,
  Bindings,
  whereClause,
  type Condition,
} from "../../core/statements/bindings.js";
import { amongTuples, tuplesAtOnce } from "../../core/statements/conditions.js";
import { tableId, type TableName } from "../../core/schema.js";
import type { Session } from "../../core/session/session.js";
import { ColumnMapping } from "./column-mapping.js";
import { shownName } from "./names.js";
import { isFixed, type Pair } from "./pair.js";
import { beyondKey, mayChange, type Reference } from "./plan.js";
import {
  hasRows,
  lookUp,
  scan,
  sourceRowsOf,
  storedId,
  storedOperands,
  targetColumns,
  unlessRefused,
  type Raw,
} from "./rows.js";
import type { Run } from "./run.js";
import type { Change } from "./statements.js";

/** Rows of the target that are to be written. */
interface Write {
  readonly pair: Pair;
  readonly rows: Condition;
  readonly deletes: boolean;
}

type Update = Change & { readonly stored: Raw };

export async function checkDeletes(
  run: Run,
  pair: Pair,
  keys: readonly Raw[],
): Promise<void> {
  const rows = amongTuples(targetColumns(pair.key), keys);
  const write = { pair, rows, deletes: true };
  const references = run.plan.references.filter((key) => key.parent === pair);
  await checkHeirs(run, write);
  if (!run.options.dryRun && references.some((key) => key.actsOnDelete))
    await lock(run, write);
  for (const reference of references)
    await checkReferrers(run, write, reference, []);
}

export async function checkUpdates(
  run: Run,
  pair: Pair,
  changes: readonly Change[],
): Promise<void> {
  const key = targetColumns(pair.key);
  const writeOf = (some: readonly Update[]): Write => ({
    pair,
    rows: amongTuples(
      key,
      some.map(({ stored }) => storedOperands(pair, stored)),
    ),
    deletes: false,
  });
  const updates = changes.filter((one): one is Update => !!one.stored);
  for (const slice of slices(updates, tuplesAtOnce(key))) {
    await checkHeirs(run, writeOf(slice));
    for (const reference of run.plan.references) {
      if (reference.parent !== pair || !mayChange(reference)) continue;
      // A key with no action changes no row. The caller may have deferred it, to copy the other table next.
      if (!reference.actsOnUpdate && (run.nested || !run.options.dryRun))
        continue;
      const changing = await changingReferenced(run, pair, reference, slice);
      if (changing.length > 0)
        await checkUpdate(run, writeOf(changing), reference);
    }
  }
}

/** For a row that gives up a unique value in one of `columns` ahead of its turn. */
export async function checkStopgap(
  run: Run,
  pair: Pair,
  stored: Raw,
  columns: readonly string[],
): Promise<void> {
  const key = targetColumns(pair.key);
  const rows = amongTuples(key, [storedOperands(pair, stored)]);
  for (const reference of run.plan.references) {
    const { parent, actsOnUpdate, referencedColumns } = reference;
    if (parent !== pair || !actsOnUpdate) continue;
    if (referencedColumns.some((name) => columns.includes(name)))
      await checkUpdate(run, { pair, rows, deletes: false }, reference);
  }
}

async function checkUpdate(
  run: Run,
  write: Write,
  reference: Reference,
): Promise<void> {
  if (!run.options.dryRun) await lock(run, write);
  await checkReferrers(run, write, reference, []);
}

/** The updates that change a value which the foreign key can refer to. */
async function changingReferenced(
  run: Run,
  pair: Pair,
  { referencedColumns, actsOnUpdate }: Reference,
  updates: readonly Update[],
): Promise<readonly Update[]> {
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
      differs(pair.mappings[at], row.values[at], stored[at]),
    ),
  );
  if (actsOnUpdate) return changing;
  // A new spelling that the target finds equal leaves the references whole.
  const equal = await lookUp(
    run,
    run.target,
    pair.target,
    targetColumns(pair.key),
    targetColumns([...pair.key, ...mappings]),
    changing
      .map(({ row, encoded }) => [
        ...row.operands,
        ...positions.map((at) => encoded[at]),
      ])
      .filter((tuple) => !tuple.includes(null)),
  );
  const ids = new Set(equal.map((raw) => storedId(pair, raw)));
  return changing.filter(({ stored }) => !ids.has(storedId(pair, stored)));
}

const mappingsOf = (pair: Pair, names: readonly string[]): ColumnMapping[] =>
  pair.mappings.filter(({ to }) => names.includes(to.property));

const differs = (
  mapping: ColumnMapping | undefined,
  value: unknown,
  stored: unknown,
): boolean => mapping?.identity(value) !== mapping?.storedIdentity(stored);

async function checkHeirs(run: Run, write: Write): Promise<void> {
  const { target } = write.pair;
  for (const { table, heir, rows } of run.plan.heirs) {
    if (tableId(table) !== tableId(target.model)) continue;
    if (await hasRows(run, target, allOf([write.rows, () => rows])))
      refuse(
        write,
        heir,
        (name) =>
          `the rows include some of ${name}, which inherits from it; sync that table too`,
      );
  }
}

/** Keeps others from adding a row that refers to these. A role that may only delete goes without. */
async function lock(run: Run, { pair, rows }: Write): Promise<void> {
  const { table, scope } = pair.target;
  const ending = table.dialect.syntax.lock("update", "");
  if (!ending) return;
  const out = new Bindings(table.dialect);
  const text = `SELECT 1 FROM ${table.sql}${whereClause(out, rows, scope?.condition)} ${ending}`;
  await run.attempt(async (tx) =>
    tx.run(out.statement(text, "lock"), run.call),
  );
}

/** `path` holds the foreign keys through which an update has cascaded to get here. */
async function checkReferrers(
  run: Run,
  write: Write,
  reference: Reference,
  path: readonly Reference[],
): Promise<void> {
  const { child, columns, table, actsOnUpdate } = reference;
  const { deletes } = write;
  const { dryRun } = run.options;
  const moving = beyondKey(reference);
  // A row that is to go may first have to give up a unique value.
  const cascades = actsOnUpdate && (!deletes || moving.length > 0);
  const acts = cascades || (deletes && reference.actsOnDelete);
  const restricted = (): never =>
    refuse(write, table, (name) =>
      deletes
        ? `rows of ${name} (${columns.join(", ")}) refer to rows that the source lacks; sync and prune those too, or delete them first`
        : `rows of ${name} (${columns.join(", ")}) refer to values that would change; sync and prune those too, or change the values in the target first`,
    );
  const unseen = (cause?: Error): never =>
    refuse(
      write,
      table,
      (name) =>
        `a foreign key would carry the change on to ${name} (${columns.join(", ")}), whose rows this role cannot all see; connect as one that can`,
      cause,
    );
  if (acts && reference.hidesRows) unseen();

  const referring = refersTo(run, write, reference);
  const latest = dryRun
    ? ""
    : (write.pair.target.engine.copying.readLatest ?? "");
  const scope = child?.target.scope?.condition;
  if (!child || scope) {
    const outside: Condition | undefined =
      scope && ((out) => `CASE WHEN ${scope(out)} THEN 0 ELSE 1 END = 1`);
    let found = 0;
    const look = async (tx: Session): Promise<void> => {
      const out = new Bindings(tx.dialect);
      const text = `SELECT 1 FROM ${referringTable(run, reference)}${whereClause(out, referring, outside)} LIMIT 1${latest}`;
      found = (await tx.run(out.statement(text, "read"), run.call)).rows.length;
    };
    // If the role cannot read the table, a key with no action is left for the target to enforce.
    const refusal = await run.attempt(look);
    if (refusal && acts) unseen(refusal);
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
  const mayStay = async (values: Raw, stored: Raw): Promise<boolean> => {
    if (!dryRun) return !deletes;
    if (cascades && !restorable) return false;
    const leaves = mappings.some(
      (mapping, at) =>
        own.includes(mapping) && differs(mapping, values[at], stored[at]),
    );
    // A value outside the key may pass to another row.
    return !deletes || leaves || (moving.length > 0 && passesOn(stored));
  };
  const selected = targetColumns(mappings);
  for await (const raws of scan(
    run,
    run.target,
    child.target,
    selected,
    latest,
    referring,
  )) {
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
    const onward = { pair: child, rows: referring, deletes: false };
    await checkReferrers(run, onward, next, [...path, next]);
  }
}

/** Gives whether the source's parent table has the values that a row of the target, read by `mappings`, refers to. */
function valueFinder(
  run: Run,
  parent: Pair,
  { columns, referencedColumns }: Reference,
  mappings: readonly ColumnMapping[],
): (stored: Raw) => Promise<boolean> {
  const parts = mappings.flatMap(({ to, target }, at) => {
    const name = referencedColumns[columns.indexOf(to.property)] ?? "";
    return mappingsOf(parent, [name]).map(({ source }) => ({
      at,
      back: new ColumnMapping(target, source),
    }));
  });
  const by = parts.map(({ back }) => back.to);
  const known = new Map<string, boolean>();
  return async (stored) => {
    const id = JSON.stringify(
      parts.map(({ at }) => mappings[at]?.storedIdentity(stored[at])),
    );
    if (parts.length > 0 && !known.has(id)) {
      const tuples = unlessRefused(() => [
        parts.map(({ at, back }) => back.operand(back.carry(stored[at]))),
      ]);
      const found = await lookUp(
        run,
        run.source,
        parent.source,
        by,
        by,
        tuples,
      );
      known.set(id, found.length > 0);
    }
    return known.get(id) ?? false;
  };
}

/** For a FROM clause. */
export function referringTable(run: Run, { table, only }: Reference): string {
  return (
    (only ? "ONLY " : "") + qualifiedName(run.target.dialect.syntax, table)
  );
}

function refersTo(
  run: Run,
  { pair: { target }, rows }: Write,
  { table, columns, referencedColumns, operators = [] }: Reference,
): Condition {
  const { syntax } = run.target.dialect;
  const own = columns.map((name) => syntax.quoteName(name));
  const theirs = referencedColumns.map((name) => syntax.quoteName(name));
  const parents: Condition = (out) =>
    `SELECT ${theirs.join(", ")} FROM ${target.table.sql}${whereClause(out, rows, target.scope?.condition)}`;
  const collated =
    target.engine.copying.mixesCollations &&
    target.model.columns.some(
      (column) => column.collated && referencedColumns.includes(column.name),
    );
  if (!collated && operators.every((operator) => operator === "="))
    return (out) => `(${own.join(", ")}) IN (${parents(out)})`;
  // The left side of a comparison gives it its collation.
  const joined = theirs.map(
    (name, at) =>
      `storedhash_parent.${name} ${operators[at] ?? "="} ${qualifiedName(syntax, table)}.${own[at] ?? ""}`,
  );
  return (out) =>
    `EXISTS (SELECT 1 FROM (${parents(out)}) storedhash_parent WHERE ${joined.join(" AND ")})`;
}

function refuse(
  { pair: { target }, deletes }: Write,
  other: TableName,
  problem: (name: string) => string,
  cause?: Error,
): never {
  const table = target.table.name;
  const relation = shownName(target.engine, other);
  throw new RestrictedError(
    `${table} cannot be ${deletes ? "pruned" : "updated"}: ${problem(relation)}`,
    { table, relation, cause },
  );
}
