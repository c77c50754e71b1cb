/** Compares the descriptors in running code with a live schema, and reports only what would break that code. */

import type { Dialect, Limits } from "../../core/dialect.js";
import { KINDS } from "../../core/kinds.js";
import {
  nameParts,
  type ColumnModel,
  type SchemaModel,
  type TableModel,
} from "../../core/schema.js";
import type { ColumnSpec, TableSpec } from "../../core/spec.js";
import { parseType } from "../../core/type-name.js";
import type { VerifyProblem, VerifyReport } from "../../types/verify.js";

type Finding = Omit<VerifyProblem, "table">;

export function compareWithLive(
  specs: readonly TableSpec[],
  live: SchemaModel,
  dialect: Dialect,
): VerifyReport {
  const { defaultSchema } = dialect.syntax;
  const identity = (table: TableSpec | TableModel): string =>
    JSON.stringify([table.schema ?? defaultSchema, table.name]);
  const tables = new Map(live.tables.map((table) => [identity(table), table]));
  const problems = specs.flatMap((spec) => {
    const table = nameParts(spec, defaultSchema).join(".");
    const model = tables.get(identity(spec));
    const findings = model
      ? [...tableFindings(spec, model, dialect)]
      : [{ message: "is gone, or the role may not read it" }];
    return findings.map((finding) => ({ table, ...finding }));
  });
  return { ok: problems.length === 0, problems };
}

function* tableFindings(
  spec: TableSpec,
  live: TableModel,
  dialect: Dialect,
): Generator<Finding> {
  if (live.view && !spec.view && !spec.writableView) {
    yield { message: "is now a view" };
    return;
  }
  const unseen = new Map(live.columns.map((column) => [column.name, column]));
  for (const [property, known] of Object.entries(spec.columns)) {
    const column = known.name ?? property;
    const found = unseen.get(column);
    unseen.delete(column);
    const messages = found
      ? [
          ...valueChanges(known, found, dialect),
          ...(spec.view ? [] : writeChanges(known, found, live.view)),
        ]
      : ["is gone, or the role may not read it"];
    for (const message of messages) yield { column, message };
  }
  if (spec.view) return;
  for (const [column, added] of unseen)
    if (isRequired(added))
      yield { column, message: "is new and required, so inserts fail" };
  for (const message of keyChanges(spec, live)) yield { message };
  for (const message of ruleChanges(spec, live)) yield { message };
}

const BEFORE_INSERT = ["nothing", "changes", "skips"];

function* ruleChanges(spec: TableSpec, live: TableModel): Generator<string> {
  if (spec.afterWrite === "nothing" && live.afterWrite === "changes")
    yield "now has an AFTER trigger or a rule, whose changes the rows that a write returns would lack";
  if (spec.afterWrite && live.noConflictClause && !spec.noConflictClause)
    yield "now has a rule or a constraint that ON CONFLICT does not work with";
  // An older descriptor says nothing of triggers or inheritance.
  if (spec.beforeInsert === undefined) return;
  const { beforeInsert = "nothing" } = live;
  if (
    BEFORE_INSERT.indexOf(beforeInsert) >
    BEFORE_INSERT.indexOf(spec.beforeInsert)
  )
    yield `now has a trigger or rule that may ${beforeInsert === "skips" ? "skip" : "change"} an inserted row`;
  if (live.inherited && !spec.inherited)
    yield "is now inherited, so a key may find rows of other tables too";
}

function* valueChanges(
  known: ColumnSpec,
  live: ColumnModel,
  dialect: Dialect,
): Generator<string> {
  if (!sameKind(known, live)) {
    yield known.type === live.type
      ? `changed from ${known.kind} to ${live.kind}`
      : `changed from ${known.type || "no type"} to ${live.type || "no type"}`;
  } else {
    if (isNarrower(known, live, dialect))
      yield `was narrowed from ${known.type} to ${live.type}`;
    if (known.type === "citext" && live.type !== "citext")
      yield `changed from citext to ${live.type}`;
    // With `as`, the code takes no notice of labels.
    if ((known.as ?? known.stored) === undefined)
      yield* labelChanges(known.labels, live.labels);
    if (known.kind === "enum" && isReordered(known.labels, live.labels))
      yield "now has its labels in another order";
  }
  // A catalog does not know what the generator proved of a view.
  if (live.nullable && !known.nullable && !known.required && !known.proved)
    yield "can now be null";
}

function sameKind(known: ColumnSpec, live: ColumnModel): boolean {
  // This is also how an array looks that is set to be read as text.
  if (known.kind === "other" && known.type === live.type) return true;
  const byName = KINDS[known.kind].named;
  return (
    known.kind === live.kind &&
    !known.dimensions === !live.dimensions &&
    !known.domain === !live.domain &&
    (!byName || parseType(known.type).base === parseType(live.type).base)
  );
}

function isNarrower(
  known: ColumnSpec,
  live: ColumnModel,
  { codecs }: Dialect,
): boolean {
  const before = capacities(codecs.limitsOf(known.type));
  const after = capacities(codecs.limitsOf(live.type));
  const lostDigits =
    known.type.startsWith("double") &&
    !live.type.startsWith("double") &&
    !codecs.codec(known.kind, known).storesUnchecked;
  return lostDigits || after.some((room, at) => room < (before[at] ?? room));
}

/** Each way in which a type can hold more or less. */
function capacities(limits: Limits): (number | bigint)[] {
  return [
    limits.length ?? limits.bytes ?? Infinity,
    limits.scale ?? Infinity,
    (limits.precision ?? Infinity) - (limits.scale ?? 0),
    limits.max ?? Infinity,
    -(limits.min ?? -Infinity),
  ];
}

type Labels = readonly (string | number)[];

function* labelChanges(known?: Labels, live?: Labels): Generator<string> {
  const list = (labels: Labels): string =>
    labels.map((label) => JSON.stringify(label)).join(", ");
  if (known && live) {
    const gone = known.filter((label) => !live.includes(label));
    const added = live.filter((label) => !known.includes(label));
    if (gone.length > 0) yield `no longer allows ${list(gone)}`;
    if (added.length > 0)
      yield `now also allows ${list(added)}, which this code cannot read`;
  } else if (known)
    yield "now allows any value, and this code reads only its labels";
  else if (live) yield `now allows only ${list(live)}`;
}

function isReordered(known: Labels = [], live: Labels = []): boolean {
  const kept = known.filter((label) => live.includes(label));
  return live
    .filter((label) => known.includes(label))
    .some((label, at) => label !== kept[at]);
}

function isRequired(column: ColumnModel): boolean {
  const { nullable, auto, generated } = column;
  return !nullable && !auto && !generated && column.default === undefined;
}

function* writeChanges(
  known: ColumnSpec,
  live: ColumnModel,
  inView = false,
): Generator<string> {
  const leftOut =
    (known.generated || known.optional) && !known.declaredOptional;
  if (live.generated && !known.generated)
    yield "is now generated, so writing it fails";
  else if (
    !inView &&
    known.nullable &&
    !live.nullable &&
    !known.generated &&
    !known.required
  )
    yield "no longer takes null";
  else if (known.auto && !live.auto)
    yield "is no longer given an id by the database";
  else if (leftOut && isRequired(live))
    yield "is now required, so an insert that leaves it out fails";
}

function* keyChanges(spec: TableSpec, live: TableModel): Generator<string> {
  const namesOf = (key: readonly string[]): string[] =>
    key.map((property) => spec.columns[property]?.name ?? property);
  const within = (part: readonly string[], whole: string[]): boolean =>
    part.length > 0 && part.every((name) => whole.includes(name));

  const key = namesOf(spec.primaryKey ?? []);
  const same = within(key, live.primaryKey) && within(live.primaryKey, key);
  if (key.length > 0 && !same && !spec.declaredKey)
    yield live.primaryKey.length > 0
      ? `primary key changed from (${key.join(", ")}) to (${live.primaryKey.join(", ")})`
      : `primary key (${key.join(", ")}) is gone`;
  for (const unique of (spec.unique ?? []).map(namesOf))
    if (![live.primaryKey, ...live.uniqueKeys].some((k) => within(k, unique)))
      yield `(${unique.join(", ")}) is no longer unique`;
  for (const { columns, where } of spec.partialKeys ?? []) {
    const names = namesOf(columns);
    if (
      !live.partialKeys?.some(
        (k) => k.where === where && within(k.columns, names),
      )
    )
      yield `the partial unique index on (${names.join(", ")}) has changed or is gone`;
  }
}
