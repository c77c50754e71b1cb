/** Works out which rows a purge affects, before anything is changed. */

import type { DeleteRule } from "../../core/choices.js";
import { RestrictedError } from "../../core/errors.js";
import { groupBy } from "../../core/lists.js";
import type { Context } from "../../core/persister/context.js";
import { contextFor } from "../../core/persister/scope.js";
import { repeatedKey } from "../../core/persister/write-checks.js";
import type { CallOptions } from "../../core/session/settings.js";
import type { Condition } from "../../core/statements/bindings.js";
import { build } from "../../core/statements/builder.js";
import { identityOf } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import { fetchRelated, startOf, type FetchOptions } from "./fetch.js";
import { childRelations, unscoped } from "./joins.js";
import { nullsFor } from "./unlink.js";

/** A row that the purge has reached. Rows of a keyless table that are alike in every column count as one. */
export interface PlannedRow {
  readonly table: Table;
  readonly identity: string;
  /** Columns whose values match it, and match no row that must stay. */
  readonly by: readonly Column[];
  /** The rest of the foreign key that led to it, if it was read with no lock and so may have moved since. */
  readonly via: readonly Column[];
  readonly copies: number;
  readonly read: (columns: readonly Column[]) => unknown[];
}

/** `child` holds a foreign key to `parent`. */
export interface RowReference {
  readonly child: PlannedRow;
  readonly parent: PlannedRow;
  readonly relation: Relation;
}

export type RuleOf = (relation: Relation) => DeleteRule;

export function countRows(rows: Iterable<PlannedRow> = []): number {
  return [...rows].reduce((sum, row) => sum + row.copies, 0);
}

export class PurgePlan {
  /** By table, then by identity. */
  readonly toDelete = new Map<Table, Map<string, PlannedRow>>();
  /** Between rows that are to be deleted. */
  readonly references: RowReference[] = [];
  /** Rows that stay, and lose their foreign key. */
  readonly unlinks: RowReference[] = [];
  private readonly context: Context;
  private readonly ruleOf: RuleOf;
  private readonly call: CallOptions & { readonly lock: boolean };

  constructor(
    context: Context,
    ruleOf: RuleOf,
    call: CallOptions & { readonly lock: boolean },
  ) {
    this.context = context;
    this.ruleOf = ruleOf;
    this.call = call;
  }

  /** The relations whose rows hold a foreign key to this table, less those that are ignored. */
  followed(table: Table): Relation[] {
    return childRelations(this.context, table).filter(
      (relation) =>
        !relation.step.target.spec.view && this.ruleOf(relation) !== "ignore",
    );
  }

  /** Every table that the plan may read. */
  tables(): Table[] {
    const emptied = new Set([this.context.table]);
    const read = new Set(emptied);
    for (const table of emptied)
      for (const relation of this.followed(table)) {
        read.add(relation.step.target);
        if (this.ruleOf(relation) === "cascade")
          emptied.add(relation.step.target);
      }
    return [...read];
  }

  async build(root: Condition): Promise<void> {
    const { context, call } = this;
    const columns = this.columnsToRead(context.table, []);
    const statement = build(context, {
      select: context.table.empty.withAll(columns),
      where: root,
      lock: call.lock ? "update" : undefined,
    });
    const { rows } = await context.session.run(statement, call);
    if (rows.length > 1) throw repeatedKey(context.table);
    let added = this.planRows(context.table, columns, rows, []).filter((row) =>
      this.markForDelete(row),
    );
    while (added.length > 0) added = await this.cascade(added);
    // Only now is it known which other children go anyway, and so neither block the purge nor need unlinking.
    for (const [table, toDelete] of this.toDelete) {
      for (const relation of this.followed(table))
        await this.checkRemaining(relation, [...toDelete.values()]);
    }
  }

  private async cascade(parents: readonly PlannedRow[]): Promise<PlannedRow[]> {
    const added: PlannedRow[] = [];
    for (const [table, rows] of groupBy(parents, (row) => row.table)) {
      for (const relation of this.followed(table).filter(
        (one) => this.ruleOf(one) === "cascade",
      )) {
        for (const reference of await this.children(relation, rows, {})) {
          if (this.markForDelete(reference.child)) added.push(reference.child);
          this.references.push(reference);
        }
      }
    }
    return added;
  }

  private async checkRemaining(
    relation: Relation,
    parents: readonly PlannedRow[],
  ): Promise<void> {
    const rule = this.ruleOf(relation);
    const related = contextFor(relation.step.target, this.context);
    const outside = { outsideScope: true, limit: 1 };
    if (
      related.scope &&
      (await this.children(relation, parents, outside)).length > 0
    ) {
      throw restricted(
        relation,
        "outside the scope",
        "purge through an unscoped persister",
      );
    }
    if (rule === "cascade") return;
    const toDelete = this.toDelete.get(related.table);
    // One row more than will go is enough to know that one would stay.
    const limit =
      rule === "restrict" ? countRows(toDelete?.values()) + 1 : undefined;
    for (const reference of await this.children(relation, parents, { limit })) {
      if (toDelete?.has(reference.child.identity))
        this.references.push(reference);
      else if (rule === "set-null") this.unlinks.push(reference);
      else
        throw restricted(
          relation,
          "and its rule is restrict",
          `remove them first, or give onDelete a rule for "${relation.step.source.name}.${relation.name}"`,
        );
    }
    // So that a dry run refuses what the purge would.
    if (this.unlinks.at(-1)?.relation === relation) nullsFor(related, relation);
  }

  /** Includes the rows outside the scope, since each of those still holds its foreign key. */
  private async children(
    relation: Relation,
    parents: readonly PlannedRow[],
    limits: Pick<FetchOptions, "outsideScope" | "limit">,
  ): Promise<RowReference[]> {
    const { target, to } = relation.step;
    const start = startOf(relation);
    const keyed = parents
      .map((parent) => ({ parent, tuple: parent.read(start) }))
      .filter(({ tuple }) => !tuple.includes(null));
    const columns = this.columnsToRead(target, to);
    const context = limits.outsideScope
      ? contextFor(target, this.context)
      : unscoped(this.context, target);
    // Several columns are listed apart, which fetches rows of other parents too, so a limit could miss the wanted ones.
    const limit = start.length === 1 ? limits.limit : undefined;
    // Rows that only block the purge are not written, so reading them must not take the right to write.
    const mode = this.ruleOf(relation) === "restrict" ? "share" : "update";
    const lock = this.call.lock ? mode : undefined;
    const found = await fetchRelated(
      context,
      relation,
      keyed.map(({ tuple }) => tuple),
      { ...this.call, ...limits, limit, columns, lock },
    );
    return keyed.flatMap(({ parent, tuple }) =>
      this.planRows(
        target,
        columns,
        found.get(identityOf(start, tuple)) ?? [],
        to,
      ).map((child) => ({ child, parent, relation })),
    );
  }

  private columnsToRead(table: Table, foreignKey: readonly Column[]): Column[] {
    const starts = this.followed(table).flatMap(
      (relation) => relation.step.from,
    );
    return [...new Set([...identifiers(table), ...foreignKey, ...starts])].map(
      (column) => column.exact,
    );
  }

  /** A row that is in the plan already keeps its one object, however often it is reached. */
  private planRows(
    table: Table,
    columns: readonly Column[],
    raws: readonly unknown[][],
    foreignKey: readonly Column[],
  ): PlannedRow[] {
    const comparers = identifiers(table).map(() => UNDECODED);
    const alike = groupBy(raws, (raw) => identityOf(comparers, raw));
    const key = table.exactKey.columns;
    const exactForeignKey = foreignKey.map((column) => column.exact);
    return Array.from(alike, ([identity, [raw, ...others]]) => {
      const read = (wanted: readonly Column[]): unknown[] =>
        wanted.map((column) => column.decode(raw[columns.indexOf(column)]));
      const by =
        key.length > 0 && !read(key).includes(null) ? key : exactForeignKey;
      return (
        this.toDelete.get(table)?.get(identity) ?? {
          table,
          identity,
          by,
          via: this.call.lock
            ? []
            : exactForeignKey.filter((column) => !by.includes(column)),
          copies: others.length + 1,
          read,
        }
      );
    });
  }

  /** Returns whether the row is new to the plan. */
  private markForDelete(row: PlannedRow): boolean {
    const toDelete =
      this.toDelete.get(row.table) ?? new Map<string, PlannedRow>();
    if (toDelete.has(row.identity)) return false;
    this.toDelete.set(row.table, toDelete.set(row.identity, row));
    return true;
  }
}

/** Compares raw values, so that one which cannot be decoded does not stop a purge. */
const UNDECODED = {
  identity: (raw: unknown): string =>
    JSON.stringify(
      typeof raw === "bigint" || typeof raw === "number" ? `${raw}` : raw,
    ),
};

function identifiers({ key, columns }: Table): readonly Column[] {
  return key.length > 0 && !key.some(({ spec }) => spec.nullable)
    ? key
    : [...new Set([...key, ...columns])];
}

function restricted(
  { name, step }: Relation,
  why: string,
  remedy: string,
): RestrictedError {
  const table = step.source.name;
  return new RestrictedError(
    `${table}.${name} has rows ${why}, so nothing was deleted; ${remedy}`,
    { table, relation: name },
  );
}
