/** Works out which rows a purge reaches, before anything is changed. */

import { RestrictedError } from "../../core/errors.js";
import type { Context } from "../../core/persister/context.js";
import { contextFor } from "../../core/persister/scope.js";
import { buildSelect } from "../../core/persister/select.js";
import { repeatedKey } from "../../core/persister/write-checks.js";
import type { CallOptions } from "../../core/session/settings.js";
import type { Condition } from "../../core/statements/bindings.js";
import { decodeAt, identityOf } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import { fetchRelated, startOf, type Fetch } from "./fetch.js";
import type { DeleteRule } from "./spec.js";
import { nullsFor } from "./unlink.js";

/** A row that the purge has reached. Rows of a keyless table that are alike in every column count as one. */
export interface Reached {
  readonly table: Table;
  readonly identity: string;
  /** Columns and values that find it, and nothing that must stay. */
  readonly by: readonly Column[];
  readonly values: readonly unknown[];
  /** The rest of the foreign key that led to it, if it was read with no lock and so may have moved since. */
  readonly via: readonly Column[];
  readonly copies: number;
  readonly read: (columns: readonly Column[]) => unknown[];
}

/** `child` holds a foreign key to `parent`. */
export interface Edge {
  readonly child: Reached;
  readonly parent: Reached;
  readonly relation: Relation;
}

export class PurgePlan {
  /** By table, then by identity. */
  readonly doomed = new Map<Table, Map<string, Reached>>();
  /** Between doomed rows. */
  readonly edges: Edge[] = [];
  /** Rows that stay, and lose their foreign key. */
  readonly unlinks: Edge[] = [];
  private readonly context: Context;
  private readonly ruleOf: (relation: Relation) => DeleteRule;
  private readonly call: CallOptions & { readonly lock: boolean };

  constructor(
    context: Context,
    ruleOf: (relation: Relation) => DeleteRule,
    call: CallOptions & { readonly lock: boolean },
  ) {
    this.context = context;
    this.ruleOf = ruleOf;
    this.call = call;
  }

  /** The relations whose rows hold a foreign key to this table, less those that are ignored. */
  followed(table: Table): Relation[] {
    const relations = [...(this.context.resolver?.of(table).values() ?? [])];
    return relations.filter(
      (relation) =>
        !relation.through &&
        !relation.hop.toParent &&
        !relation.hop.target.spec.view &&
        this.ruleOf(relation) !== "ignore",
    );
  }

  /** Every table that the plan may read. */
  tables(): Table[] {
    const emptied = new Set([this.context.table]);
    const read = new Set(emptied);
    for (const table of emptied)
      for (const relation of this.followed(table)) {
        read.add(relation.hop.target);
        if (this.ruleOf(relation) === "cascade")
          emptied.add(relation.hop.target);
      }
    return [...read];
  }

  async build(root: Condition): Promise<void> {
    const { context, call } = this;
    const columns = this.columnsToRead(context.table, []);
    const select = buildSelect(
      context,
      root,
      [],
      { attrs: [], lock: call.lock ? "update" : undefined },
      columns,
    );
    const { rows } = await context.session.run(select.statement, call);
    if (rows.length > 1) throw repeatedKey(context.table);
    let fresh = this.reach(context.table, columns, rows, []).filter((row) =>
      this.doom(row),
    );
    while (fresh.length > 0) fresh = await this.cascade(fresh);
    // Only now is it known which other children go anyway, and so neither block the purge nor need unlinking.
    for (const [table, doomed] of this.doomed) {
      for (const relation of this.followed(table))
        await this.settle(relation, [...doomed.values()]);
    }
  }

  private async cascade(parents: readonly Reached[]): Promise<Reached[]> {
    const fresh: Reached[] = [];
    for (const table of new Set(parents.map((row) => row.table))) {
      const rows = parents.filter((row) => row.table === table);
      for (const relation of this.followed(table).filter(
        (one) => this.ruleOf(one) === "cascade",
      )) {
        for (const edge of await this.children(relation, rows, {})) {
          if (this.doom(edge.child)) fresh.push(edge.child);
          this.edges.push(edge);
        }
      }
    }
    return fresh;
  }

  private async settle(
    relation: Relation,
    parents: readonly Reached[],
  ): Promise<void> {
    const rule = this.ruleOf(relation);
    const related = contextFor(relation.hop.target, this.context);
    const inScope = related.scope?.condition;
    const outside: Condition | undefined =
      inScope && ((out) => `CASE WHEN ${inScope(out)} THEN 0 ELSE 1 END = 1`);
    if (
      outside &&
      (await this.children(relation, parents, { where: outside, limitAll: 1 }))
        .length > 0
    ) {
      throw restricted(
        relation,
        "outside the scope",
        "purge through an unscoped persister",
      );
    }
    if (rule === "cascade") return;
    const doomed = this.doomed.get(related.table);
    // One row more than will go is enough to know that one would stay.
    const limitAll =
      rule === "restrict"
        ? [...(doomed?.values() ?? [])].reduce(
            (sum, row) => sum + row.copies,
            1,
          )
        : undefined;
    for (const edge of await this.children(relation, parents, { limitAll })) {
      if (doomed?.has(edge.child.identity)) this.edges.push(edge);
      else if (rule === "set-null") this.unlinks.push(edge);
      else
        throw restricted(
          relation,
          "and its rule is restrict",
          `remove them first, or give onDelete a rule for "${relation.hop.source.name}.${relation.name}"`,
        );
    }
    // So that a dry run refuses what the purge would.
    if (this.unlinks.at(-1)?.relation === relation) nullsFor(related, relation);
  }

  /** Unscoped, since a row that a scope hides still holds its foreign key. */
  private async children(
    relation: Relation,
    parents: readonly Reached[],
    limits: Pick<Fetch, "where" | "limitAll">,
  ): Promise<Edge[]> {
    const { target, to } = relation.hop;
    const start = startOf(relation);
    const keyed = parents
      .map((parent) => ({ parent, tuple: parent.read(start) }))
      .filter(({ tuple }) => !tuple.includes(null));
    const columns = this.columnsToRead(target, to);
    const unscoped: Context = {
      ...this.context,
      table: target,
      scope: undefined,
    };
    // Several columns are listed apart, which fetches rows of other parents too, so a limit could miss the wanted ones.
    const limitAll = start.length === 1 ? limits.limitAll : undefined;
    // Rows that only block the purge are not written, so reading them must not take the right to write.
    const mode = this.ruleOf(relation) === "restrict" ? "share" : "update";
    const lock = this.call.lock ? mode : undefined;
    const found = await fetchRelated(
      unscoped,
      relation,
      keyed.map(({ tuple }) => tuple),
      { ...this.call, ...limits, limitAll, columns, lock },
    );
    return keyed.flatMap(({ parent, tuple }) =>
      this.reach(
        target,
        columns,
        found.get(identityOf(start, tuple)) ?? [],
        to,
      ).map((child) => ({ child, parent, relation })),
    );
  }

  private columnsToRead(table: Table, foreignKey: readonly Column[]): Column[] {
    const starts = this.followed(table).flatMap(
      (relation) => relation.hop.from,
    );
    return [...new Set([...identifiers(table), ...foreignKey, ...starts])].map(
      (column) => column.exact,
    );
  }

  /** A row that is doomed already keeps its one object, however often it is reached. */
  private reach(
    table: Table,
    columns: readonly Column[],
    raws: readonly unknown[][],
    foreignKey: readonly Column[],
  ): Reached[] {
    const count = identifiers(table).length;
    const alike = new Map<string, { raw: unknown[]; copies: number }>();
    for (const raw of raws) {
      const identity = JSON.stringify(
        raw.slice(0, count),
        (_, value: unknown) =>
          typeof value === "bigint" || typeof value === "number"
            ? `${value}`
            : value,
      );
      alike.set(identity, {
        raw,
        copies: (alike.get(identity)?.copies ?? 0) + 1,
      });
    }
    return Array.from(alike, ([identity, { raw, copies }]) => {
      const read = (wanted: readonly Column[]): unknown[] =>
        wanted.flatMap((column) =>
          decodeAt([column], raw, columns.indexOf(column)),
        );
      const key = table.exactKey.columns;
      const by =
        key.length > 0 && !read(key).includes(null)
          ? key
          : foreignKey.map((column) => column.exact);
      return (
        this.doomed.get(table)?.get(identity) ?? {
          table,
          identity,
          by,
          values: read(by),
          via: this.call.lock
            ? []
            : foreignKey
                .map((column) => column.exact)
                .filter((column) => !by.includes(column)),
          copies,
          read,
        }
      );
    });
  }

  /** Gives whether the row is new to the plan. */
  private doom(row: Reached): boolean {
    const doomed = this.doomed.get(row.table) ?? new Map<string, Reached>();
    if (doomed.has(row.identity)) return false;
    this.doomed.set(row.table, doomed.set(row.identity, row));
    return true;
  }
}

function identifiers({ key, columns }: Table): readonly Column[] {
  return key.length > 0 && !key.some(({ spec }) => spec.nullable)
    ? key
    : [...new Set([...key, ...columns])];
}

function restricted(
  { name, hop }: Relation,
  why: string,
  remedy: string,
): RestrictedError {
  const table = hop.source.name;
  return new RestrictedError(
    `${table}.${name} has rows ${why}, so nothing was deleted; ${remedy}`,
    { table, relation: name },
  );
}
