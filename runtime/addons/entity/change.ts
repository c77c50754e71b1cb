/** One call that writes or reads an entity's row. The entity is touched only once the call has succeeded. */

import { ConflictError } from "../../core/errors.js";
import {
  direct,
  onSession,
  type Context,
} from "../../core/persister/context.js";
import { deleteRows } from "../../core/persister/delete.js";
import { create } from "../../core/persister/insert.js";
import { pkeyvals, valuesIn } from "../../core/persister/keys.js";
import { load } from "../../core/persister/load.js";
import { exists } from "../../core/persister/read.js";
import { save } from "../../core/persister/save.js";
import type { CallOptions } from "../../core/session/settings.js";
import { Sql } from "../../core/statements/sql.js";
import type { Column } from "../../core/values/column.js";
import { relationOf } from "../../features/relations/joins.js";
import type { PurgeOptions, PurgeReport } from "../../types/relations.js";
import type { Binding } from "./binding.js";
import { ownerOf, purgeAll } from "./relations.js";
import {
  learn,
  readBack,
  rowFor,
  together,
  updateShare,
  type Key,
  type Share,
} from "./shares.js";
import { sameSnapshot } from "./snapshot.js";
import type { EntityState, Values } from "./state.js";

const RACE_RETRIES = 10;

/** The key of the entity's row, or else the one in its properties. */
export function keyOf(state: EntityState): unknown[] {
  return pkeyvals(
    state.binding.contexts[0],
    Object.fromEntries(state.stored ?? state.values()),
  );
}

export class Change {
  readonly #state: EntityState;
  readonly #binding: Binding;
  readonly #call: CallOptions;
  readonly #values: Values;
  readonly #seen: Values;

  constructor(state: EntityState, binding: Binding, call: CallOptions) {
    this.#state = state;
    this.#binding = binding;
    this.#call = call;
    this.#values = state.values();
    this.#seen = state.snapshots();
  }

  async insert(): Promise<unknown[]> {
    const learnt = new Map<string, unknown>();
    let key: Key | undefined;
    await together(this.#binding, this.#call, false, async (shares) => {
      for (const share of shares) {
        const values = rowFor(share, this.#values, key);
        const row = await create(share.context, values, this.#call);
        key ??= pkeyvals(share.context, row);
        learn(learnt, share, row);
      }
      return true;
    });
    this.#adopt(learnt);
    return keyOf(this.#state);
  }

  /** With `mends`, a later table that has lost its row is given it again. */
  async update(mends = false): Promise<boolean> {
    const { stored } = this.#state;
    const { contexts, layout, reader, session } = this.#binding;
    const key = keyOf(this.#state);
    const versions = contexts.flatMap(({ table }, at) =>
      table.version && layout.columns[at]?.includes(table.version)
        ? table.version
        : [],
    );
    const changes = this.#changes(versions);
    if (changes.size === 0 && !mends)
      return exists(onSession(reader, session.primary), key, this.#call);

    const { pkey } = layout.root;
    const newKey = pkey.some((name) => changes.has(name))
      ? pkey.map((name, at) => changes.get(name) ?? key[at])
      : undefined;
    const learnt = new Map(
      Array.from(changes.keys(), (name) => [name, this.#seen.get(name)]),
    );
    const readsBack =
      !stored ||
      mends ||
      [...changes.values()].some((value) => value instanceof Sql) ||
      layout.columns.some((own) =>
        own.some(({ spec }) => spec.generated && !spec.auto),
      );
    // Every table that counts versions is written, so that the version stands for the whole entity.
    for (const { property } of versions)
      changes.set(property, this.#versionIn(property));
    const found = await together(
      this.#binding,
      this.#call,
      readsBack,
      async (shares) => {
        for (const [at, share] of shares.entries()) {
          const followTo = at > 0 ? newKey : undefined;
          if (await updateShare(share, changes, key, followTo, this.#call))
            continue;
          if (at === 0 || !mends) return false;
          await create(
            share.context,
            rowFor(share, this.#values, newKey ?? key),
            this.#call,
          );
        }
        if (readsBack)
          await readBack(shares, newKey ?? key, learnt, this.#call);
        return true;
      },
    );
    if (!found) return false;
    for (const column of readsBack ? [] : versions)
      learnt.set(column.property, this.#nextVersion(column));
    this.#adopt(learnt);
    return true;
  }

  async save(): Promise<{ key: unknown[]; existed: boolean }> {
    const [root] = this.#binding.contexts;
    const given = Object.fromEntries(this.#values);
    const isNew = valuesIn(root, root.table.key, given).some(
      (value) => value === undefined || value === null,
    );
    const existed = this.#state.stored
      ? await this.update()
      : isNew
        ? false
        : undefined;
    if (existed === undefined) return this.#saveInRace(RACE_RETRIES);
    // While the first table has its row, an insert would make a second one or clash with it.
    const kept =
      existed ||
      (this.#state.stored &&
        this.#binding.spansTables &&
        (await this.update(true)));
    return { key: kept ? keyOf(this.#state) : await this.insert(), existed };
  }

  async delete(): Promise<boolean> {
    const key = keyOf(this.#state);
    const found = await together(
      this.#binding,
      this.#call,
      false,
      async (shares) => {
        for (const { context } of shares.toReversed())
          if ((await deleteRows(context, key, this.#call)) === 0) return false;
        return true;
      },
    );
    if (found) this.#adopt(undefined);
    return found;
  }

  async purge(options: PurgeOptions): Promise<PurgeReport> {
    const key = keyOf(this.#state);
    const { spansTables, layout } = this.#binding;
    let report: PurgeReport = { deleted: {}, unlinked: {} };
    // What one table's purge meets depends on the others', so a dry run of several is made and then rolled back.
    const purged = await together(
      this.#binding,
      this.#call,
      false,
      async (shares) => {
        report = await purgeAll(
          shares.map(({ context }) => context),
          key,
          spansTables ? { ...options, dryRun: false } : options,
        );
        return (
          !options.dryRun && Object.hasOwn(report.deleted, layout.root.name)
        );
      },
    );
    if (purged) this.#adopt(undefined);
    return report;
  }

  async restore(key: unknown = keyOf(this.#state)): Promise<boolean> {
    const { reader, session } = this.#binding;
    const row = await load(onSession(reader, session.primary), key, this.#call);
    if (row) this.#adopt(new Map(Object.entries(row)));
    return row !== undefined;
  }

  /** Where the foreign key is in the entity's own row, this is a write like any other, and the entity must learn of it. */
  async relink(
    link: (
      context: Context,
      key: Key,
      name: unknown,
      otherKey: unknown,
      call: CallOptions,
    ) => Promise<boolean | void>,
    name: unknown,
    otherKey: unknown,
  ): Promise<boolean> {
    const { contexts } = this.#binding;
    const key = keyOf(this.#state);
    const at = ownerOf(contexts, name);
    const { hop, through } = relationOf(contexts[at] ?? contexts[0], name);
    const isOwn = hop.toParent && !through && this.#state.stored !== undefined;
    const now = new Map<string, unknown>();
    const changed = await together(
      this.#binding,
      this.#call,
      isOwn,
      async (shares) => {
        const share = shares[at] as Share;
        if (
          (await link(share.context, key, name, otherKey, this.#call)) === false
        )
          return false;
        const row =
          isOwn && (await load(direct(share.context), key, this.#call));
        if (!row) return true;
        for (const column of share.columns) {
          const { property } = column;
          if (hop.from.includes(column)) now.set(property, row[property]);
          // Not the row's own version, which would hide that the entity was stale before.
          if (column === hop.source.version)
            now.set(property, this.#nextVersion(column));
        }
        return true;
      },
    );
    if (now.size > 0) this.#adopt(now);
    return changed;
  }

  #versionIn(property: string): unknown {
    return this.#values.get(property) ?? this.#state.stored?.get(property);
  }

  #nextVersion(column: Column): unknown {
    const last = (this.#versionIn(column.property) ?? 0) as number;
    return column.normalize(BigInt(last) + 1n);
  }

  /** A version is not a change: it says which row the changes were made to. */
  #changes(versions: readonly Column[]): Map<string, unknown> {
    const { stored } = this.#state;
    const { pkey } = this.#binding.layout.root;
    return new Map(
      [...this.#values].filter(
        ([name]) =>
          !versions.some(({ property }) => property === name) &&
          (stored
            ? !sameSnapshot(this.#seen.get(name), stored.get(name))
            : !pkey.includes(name)),
      ),
    );
  }

  /** On MySQL, callers whose inserts of one key came second hold shared locks, and deadlock in updating the row. */
  #saveInRace(retries: number): Promise<{ key: unknown[]; existed: boolean }> {
    return this.#saveByKey().catch((error: unknown) => {
      const raced =
        error instanceof ConflictError && error.reason === "deadlock";
      if (
        !raced ||
        retries === 0 ||
        this.#binding.contexts[0].session.mayBeInTransaction
      )
        throw error;
      return this.#saveInRace(retries - 1);
    });
  }

  /** For an entity that was given a key, and not loaded. */
  async #saveByKey(): Promise<{ key: unknown[]; existed: boolean }> {
    const learnt = new Map<string, unknown>();
    let existed = true;
    await together(this.#binding, this.#call, true, async (shares) => {
      let key: Key | undefined;
      for (const share of shares) {
        const values = rowFor(share, this.#values, key);
        const saved = await save(share.context, values, this.#call);
        key ??= saved.key;
        existed &&= saved.existed;
      }
      await readBack(shares, key, learnt, this.#call);
      return true;
    });
    this.#adopt(learnt);
    return { key: keyOf(this.#state), existed };
  }

  #adopt(learnt: Values | undefined): void {
    this.#state.adopt(learnt, this.#seen, this.#binding.session);
  }
}
