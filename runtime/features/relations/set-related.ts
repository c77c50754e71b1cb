/** Makes a list of rows the only ones related to a row. */

import { UniqueError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import {
  neverReplacing,
  onSession,
  type Context,
} from "../../core/persister/context.js";
import { checkRow } from "../../core/persister/encode.js";
import { keyCondition } from "../../core/persister/keys.js";
import { anyRow } from "../../core/persister/read.js";
import { isRefusal } from "../../core/persister/save-at-once.js";
import { contextFor } from "../../core/persister/scope.js";
import { skipped } from "../../core/persister/skipped.js";
import {
  runUpdate,
  updateMatching,
} from "../../core/persister/update-where.js";
import { atomically } from "../../core/persister/write-checks.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import { allOf, type Condition } from "../../core/statements/bindings.js";
import { build } from "../../core/statements/builder.js";
import { amongTuples, tuplesAtOnce } from "../../core/statements/conditions.js";
import {
  checkKey,
  decodeAt,
  keyOperands,
  operandsOf,
  sameValue,
} from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { kindOfValue } from "../../core/values/invalid-value.js";
import { reachedFrom, relationOf, reversed, unscoped } from "./joins.js";
import {
  checkLinkable,
  differs,
  heldIn,
  pointsAt,
  referencedValues,
  refusesRepeats,
  valuesToWrite,
  type ForeignKeyValues,
} from "./pair.js";
import {
  atomicallyWithRetries,
  distinct,
  exactly,
  findRows,
  insertAll,
  readsOldSnapshot,
  rowsWithKeys,
  type Tuple,
} from "./related-rows.js";
import { nullsFor } from "./unlink.js";

/** The links of one row, which is locked. A related row is known by its values in `identifying`. */
interface Links {
  readonly relation: Relation;
  /** The related table. */
  readonly target: Context;
  readonly identifying: readonly Column[];
  /** The table that holds the links: the junction, or else the related table. */
  readonly holder: Context;
  readonly foreignKey: ForeignKeyValues;
  /** On that table: it refers to the locked row. */
  readonly owned: Condition;
  /** Further values for a new link. */
  readonly more: object;
  readonly call: CallOptions;
}

export function setRelated(
  context: Context,
  key: unknown,
  name: unknown,
  otherKeys: unknown,
  options?: CallOptions & { readonly values?: unknown },
): Promise<{ added: number; removed: number }> {
  const { table } = context;
  const { values = {}, ...call } = checkCall(
    options,
    ["values", ...CALL_OPTIONS],
    table.name,
  );
  const relation = relationOf(context, name);
  const { through, step } = relation;
  if (!relation.many)
    throw table.fail(
      `${relation.name} is one row at most; use addRelated or removeRelated`,
    );
  if (!Array.isArray(otherKeys))
    throw table.fail(
      `setRelated takes an array of keys, not ${kindOfValue(otherKeys)}`,
    );
  const toChild = through ?? step;
  checkLinkable(toChild.target);
  // This refuses a keyless table also when there are no keys.
  checkKey(step.target, step.target.key);
  const keys = Array.from(otherKeys, (other: Tuple): Tuple => {
    keyOperands(step.target, other);
    return [...other];
  });
  const owner = { context, where: keyCondition(table, key), toChild };
  const more = { ...checkRow(contextFor(toChild.target, context), values) };
  const oldSnapshot = readsOldSnapshot(context);
  const work = async (
    on: Context,
  ): Promise<{ added: number; removed: number }> => {
    // Callers that set the same row's links take turns here.
    const foreignKey = await referencedValues(
      on.session,
      owner,
      "no key update",
      call,
    );
    const links: Links = {
      relation,
      target: contextFor(step.target, on),
      identifying: through ? step.to : step.target.key,
      holder: neverReplacing(contextFor(toChild.target, on)),
      foreignKey,
      owned: pointsAt(owner, foreignKey),
      more,
      call,
    };
    return replaceLinks(links, keys, oldSnapshot);
  };
  // A caller that came from the other side may have made one of the links meanwhile.
  return atomicallyWithRetries(
    context,
    call,
    work,
    (error) => through !== undefined && error instanceof UniqueError,
  );
}

async function replaceLinks(
  links: Links,
  keys: readonly Tuple[],
  oldSnapshot: boolean,
): Promise<{ added: number; removed: number }> {
  const { relation, target, identifying, call } = links;
  const exact = exactly(identifying);
  const lock = oldSnapshot
    ? relation.through
      ? "share"
      : "update"
    : undefined;
  const wanted = distinct(
    exact,
    await rowsWithKeys(target, identifying, keys, { ...call, lock }),
  );
  const early = oldSnapshot ? await linkBySnapshot(links, wanted) : 0;
  const linked = distinct(exact, await linkedRows(links, oldSnapshot));
  const removed = without(linked, wanted);
  const added = without(wanted, linked);
  await unlink(links, removed);
  await link(links, added);
  return { added: early + added.length, removed: removed.length };
}

function without(
  all: ReadonlyMap<string, Tuple>,
  others: ReadonlyMap<string, Tuple>,
): Tuple[] {
  return [...all]
    .filter(([identity]) => !others.has(identity))
    .map(([, tuple]) => tuple);
}

/**
 * Reading past MySQL's snapshot locks gaps, and callers with nearby keys who then insert would deadlock. So the links
 * that seem to be missing are made before that read. Returns how many were.
 */
async function linkBySnapshot(
  links: Links,
  wanted: ReadonlyMap<string, Tuple>,
): Promise<number> {
  const { relation, holder, identifying, call } = links;
  const { through, step } = relation;
  if (
    wanted.size === 0 ||
    (through && !refusesRepeats(holder.table, [...through.to, ...step.from]))
  )
    return 0;
  const missing = without(
    wanted,
    distinct(exactly(identifying), await linkedRows(links, false)),
  );
  if (missing.length === 0) return 0;
  try {
    return await atomically(holder, call, ({ session }) =>
      link({ ...links, holder: onSession(holder, session) }, missing),
    );
  } catch (error) {
    if (isRefusal(error)) return 0;
    throw error;
  }
}

/** Those that the scopes show. With `current`, it reads past the snapshot. */
async function linkedRows(
  {
    relation: { through, step },
    target,
    identifying,
    holder,
    owned,
    call,
  }: Links,
  current: boolean,
): Promise<Tuple[]> {
  const read = async (
    context: Context,
    columns: readonly Column[],
    where: Condition,
  ): Promise<Tuple[]> => {
    const select = context.table.empty.withAll(exactly(columns));
    const statement = build(context, {
      select,
      where,
      lock: current ? "update" : undefined,
    });
    const { rows } = await context.session.run(statement, call);
    return rows.map((raw) => decodeAt(select.columns, raw, 0));
  };
  if (!through) return read(target, identifying, owned);
  if (!current)
    return read(target, identifying, reachedFrom(step, holder, owned));
  // A lock does not reach into a subquery.
  const held = (await read(holder, step.from, owned)).filter(
    (tuple) => !tuple.includes(null),
  );
  const rows = await findRows(target, identifying, identifying, held, {
    ...call,
    lock: "share",
  });
  return rows.filter((row) => row !== undefined);
}

/** Conditions that between them match these rows. */
function* among(
  columns: readonly Column[],
  tuples: readonly Tuple[],
): Generator<Condition, void> {
  for (const slice of slices(tuples, tuplesAtOnce(columns)))
    yield amongTuples(
      columns,
      slice.map((tuple) => operandsOf(exactly(columns), tuple)),
    );
}

/** Returns the number of new links. */
async function link(
  {
    relation: { through, step },
    identifying,
    holder,
    foreignKey,
    owned,
    more,
    call,
  }: Links,
  rows: readonly Tuple[],
): Promise<number> {
  if (rows.length === 0) return 0;
  const withKeys = (other: ForeignKeyValues): object => ({
    ...more,
    ...Object.fromEntries(valuesToWrite([...foreignKey, ...other])),
  });
  if (through) {
    await insertAll(
      holder,
      rows.map((row) => withKeys(heldIn(step.from, row))),
      call,
    );
    return rows.length;
  }
  const written = withKeys([]);
  // What the foreign key shares with a row's own key, such as a tenant, must agree already.
  const shared = foreignKey.filter(([column]) => identifying.includes(column));
  for (const [column, value] of shared.length < foreignKey.length ? shared : [])
    if (
      rows.some(
        (row) =>
          !sameValue(column.exact, row[identifying.indexOf(column)], value),
      )
    )
      throw differs(column);
  let count = 0;
  for (const listed of among(identifying, rows)) {
    const unlinked = allOf([listed, (out) => `(${owned(out)}) IS NOT TRUE`]);
    count += await runUpdate(
      holder,
      updateMatching(holder, written, unlinked),
      call,
    );
    // A trigger may have skipped the write, or put the old value back.
    if (await anyRow(unscoped(holder), unlinked, call))
      throw skipped(holder.table, "related");
  }
  return count;
}

async function unlink(
  { relation, target, identifying, holder, owned, call }: Links,
  rows: readonly Tuple[],
): Promise<void> {
  const { through, step } = relation;
  const { locksGaps, triggersRewriteRows } = holder.table.dialect.syntax;
  // With a subquery, MySQL may scan the whole junction, and lock it all.
  const listed = !through
    ? among(identifying, rows)
    : locksGaps
      ? among(
          step.from,
          rows.map((row) => heldIn(step.from, row).map(([, value]) => value)),
        )
      : Array.from(among(identifying, rows), (where) =>
          reachedFrom(reversed(step), unscoped(target), where),
        );
  for (const some of listed) {
    const where = allOf([owned, some]);
    await (through
      ? holder.session.run(build(holder, { delete: where }), call)
      : runUpdate(
          holder,
          updateMatching(holder, nullsFor(holder, relation), where),
          call,
        ));
    if (
      (!through || triggersRewriteRows) &&
      (await anyRow(holder, where, call))
    )
      throw skipped(holder.table, "unrelated");
  }
}
