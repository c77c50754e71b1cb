/** One call that writes or reads an entity's row. The entity is touched only once the call has succeeded. */

import { NotFoundError } from "../../core/errors.js";
import {
  unscopedOnPrimary,
  onSession,
  type Context,
} from "../../core/persister/context.js";
import { withRetries } from "../../core/persister/deadlocks.js";
import { deleteRows } from "../../core/persister/delete.js";
import { create } from "../../core/persister/insert.js";
import { pkeyvals, valuesIn } from "../../core/persister/keys.js";
import { load } from "../../core/persister/load.js";
import { exists } from "../../core/persister/read.js";
import { save } from "../../core/persister/save.js";
import type { CallOptions } from "../../core/session/settings.js";
import { isExpression } from "../../core/statements/increment.js";
import { checkKey } from "../../core/table/keys.js";
import type { Column } from "../../core/values/column.js";
import { relationOf } from "../../features/relations/joins.js";
import type { PurgeOptions, PurgeReport } from "../../types/relations.js";
import {
  copyValues,
  readBack,
  rowFor,
  runOnParts,
  updatePart,
  type Key,
  type TablePart,
} from "./parts.js";
import { ownerOf, purgeAll } from "./relations.js";
import { sameSnapshot } from "./snapshot.js";
import type { EntityState, PropertyValues } from "./state.js";
import type { EntityTables } from "./tables.js";

export interface Saved {
  key: unknown[];
  existed: boolean;
}

/** The key of the entity's row, or else the one in its properties. */
export function keyOf(state: EntityState): unknown[] {
  return pkeyvals(
    state.tables.contexts[0],
    Object.fromEntries(state.stored ?? state.values()),
  );
}

/** Returns whether every table had the row. If one had not, none is changed. */
export function deleteByKey(
  tables: EntityTables,
  key: unknown,
  call: CallOptions,
): Promise<boolean> {
  const checked = checkKey(tables.layout.root, key);
  return runOnParts(tables, call, false, async (parts) => {
    for (const { context } of parts.toReversed())
      if ((await deleteRows(context, checked, call)) === 0) return false;
    return true;
  });
}

export class EntityCall {
  readonly #state: EntityState;
  readonly #tables: EntityTables;
  readonly #call: CallOptions;
  readonly #values: PropertyValues;
  readonly #seen: PropertyValues;

  constructor(state: EntityState, tables: EntityTables, call: CallOptions) {
    this.#state = state;
    this.#tables = tables;
    this.#call = call;
    this.#values = state.values();
    this.#seen = state.snapshots();
  }

  async insert(): Promise<unknown[]> {
    this.#checkLoaded();
    const rowValues = new Map<string, unknown>();
    let key: Key | undefined;
    await this.#run(false, async (parts) => {
      for (const part of parts) {
        const values = rowFor(part, this.#values, key);
        const row = await create(part.context, values, this.#call);
        key ??= pkeyvals(part.context, row);
        copyValues(rowValues, part, row);
      }
      return true;
    });
    this.#record(rowValues);
    return keyOf(this.#state);
  }

  /** With `reinserts`, a row that is missing from a later table is inserted again. */
  async update(reinserts = false): Promise<boolean> {
    const { stored } = this.#state;
    const { contexts, layout, reader, session } = this.#tables;
    const key = keyOf(this.#state);
    const versions = contexts.flatMap(({ table }, at) =>
      table.version && layout.columns[at]?.includes(table.version)
        ? table.version
        : [],
    );
    const changes = this.#changes(versions);
    if (changes.size === 0 && !reinserts)
      return exists(onSession(reader, session.primary), key, this.#call);

    const { pkey } = layout.root;
    const newKey = pkey.some((name) => changes.has(name))
      ? pkey.map((name, at) => changes.get(name) ?? key[at])
      : undefined;
    const rowValues = new Map(
      Array.from(changes.keys(), (name) => [name, this.#seen.get(name)]),
    );
    const readsBack =
      !stored ||
      reinserts ||
      [...changes.values()].some(isExpression) ||
      layout.columns.some((own) =>
        own.some(({ spec }) => spec.generated && !spec.auto),
      );
    // Every table that counts versions is written, so that the version stands for the whole entity.
    for (const { property } of versions)
      changes.set(property, this.#versionIn(property));
    const found = await this.#run(readsBack, async (parts) => {
      for (const [at, part] of parts.entries()) {
        const followTo = at > 0 ? newKey : undefined;
        if (await updatePart(part, changes, key, followTo, this.#call))
          continue;
        if (at === 0 || !reinserts) return false;
        this.#checkLoaded(part.columns);
        await create(
          part.context,
          rowFor(part, this.#values, newKey ?? key),
          this.#call,
        );
      }
      if (readsBack)
        await readBack(parts, newKey ?? key, rowValues, this.#call);
      return true;
    });
    if (!found) return false;
    for (const column of readsBack ? [] : versions)
      rowValues.set(column.property, this.#nextVersion(column));
    this.#record(rowValues);
    return true;
  }

  async save(): Promise<Saved> {
    const {
      contexts: [root],
      spansTables,
    } = this.#tables;
    if (this.#state.stored) {
      const existed = await this.update();
      // While the first table has its row, an insert would make a second one or clash with it.
      const kept = existed || (spansTables && (await this.update(true)));
      return { key: kept ? keyOf(this.#state) : await this.insert(), existed };
    }
    const key = valuesIn(
      root,
      root.table.key,
      Object.fromEntries(this.#values),
    );
    if (key.includes(undefined) || key.includes(null))
      return { key: await this.insert(), existed: false };
    // On MySQL, callers whose inserts of one key came second hold shared locks, and deadlock in updating the row.
    return withRetries(root, () => this.#saveByKey());
  }

  async delete(): Promise<boolean> {
    const found = await deleteByKey(
      this.#tables,
      keyOf(this.#state),
      this.#call,
    );
    if (found) this.#record(undefined);
    return found;
  }

  async purge(options: PurgeOptions): Promise<PurgeReport> {
    const key = keyOf(this.#state);
    const { spansTables, layout } = this.#tables;
    let report: PurgeReport = { deleted: {}, unlinked: {} };
    // What one table's purge finds depends on the others', so a dry run of several is made and then rolled back.
    const purged = await this.#run(false, async (parts) => {
      report = await purgeAll(
        parts.map(({ context }) => context) as [Context, ...Context[]],
        key,
        spansTables ? { ...options, dryRun: false } : options,
      );
      return !options.dryRun && Object.hasOwn(report.deleted, layout.root.name);
    });
    if (purged) this.#record(undefined);
    return report;
  }

  async restore(key: unknown = keyOf(this.#state)): Promise<boolean> {
    const { reader, session } = this.#tables;
    const row = await load(onSession(reader, session.primary), key, this.#call);
    if (row) this.#record(new Map(Object.entries(row)));
    return row !== undefined;
  }

  /** Reads the columns that were not loaded, and leaves the others as they are. */
  async loadRest(): Promise<void> {
    const { reader, session } = this.#tables;
    const attrs = this.#state.unloaded();
    const row =
      this.#state.stored &&
      (await load(onSession(reader, session.primary), keyOf(this.#state), {
        ...this.#call,
        attrs,
      }));
    if (row) this.#record(new Map(Object.entries(row)));
    else
      throw new NotFoundError(
        `${reader.table.name}: the row is gone, and validate() needs the columns that were not loaded; set ${attrs.join(", ")}`,
        { table: reader.table.name },
      );
  }

  /** Where the foreign key is in the entity's own row, this is a write like any other, and the entity must record it. */
  async relink(
    name: unknown,
    link: (context: Context, key: Key) => Promise<unknown>,
  ): Promise<boolean> {
    const { contexts } = this.#tables;
    const key = keyOf(this.#state);
    const owner = ownerOf(contexts, name);
    const { step, through } = relationOf(owner, name);
    const isOwn = step.toParent && !through && this.#state.stored !== undefined;
    const now = new Map<string, unknown>();
    const changed = await this.#run(isOwn, async (parts) => {
      const part = parts[contexts.indexOf(owner)] as TablePart;
      if ((await link(part.context, key)) === false) return false;
      const row =
        isOwn && (await load(unscopedOnPrimary(part.context), key, this.#call));
      if (!row) return true;
      for (const column of part.columns) {
        const { property } = column;
        if (step.from.includes(column)) now.set(property, row[property]);
        // Not the row's own version, which would hide that the entity was stale before.
        if (column === step.source.version)
          now.set(property, this.#nextVersion(column));
      }
      return true;
    });
    if (now.size > 0) this.#record(now);
    return changed;
  }

  #run(
    transactional: boolean,
    work: (parts: readonly TablePart[]) => Promise<boolean>,
  ): Promise<boolean> {
    return runOnParts(this.#tables, this.#call, transactional, work);
  }

  /** A new row would get defaults in place of the values that were not loaded. */
  #checkLoaded(
    columns: readonly Column[] = this.#tables.layout.columns.flat(),
  ): void {
    const unloaded = this.#state.unloaded();
    const names = columns
      .filter(
        ({ property, generated }) => !generated && unloaded.includes(property),
      )
      .map(({ property }) => property);
    if (names.length > 0)
      throw this.#tables.layout.root.fail(
        `this would insert a row, and the entity was loaded without ${names.join(", ")}; set those first, or load it whole`,
      );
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
    const { pkey } = this.#tables.layout.root;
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

  /** For an entity that was given a key, and not loaded. */
  async #saveByKey(): Promise<Saved> {
    this.#checkLoaded();
    const rowValues = new Map<string, unknown>();
    let existed = true;
    await this.#run(true, async (parts) => {
      let key: Key | undefined;
      for (const part of parts) {
        const values = rowFor(part, this.#values, key);
        const saved = await save(part.context, values, this.#call);
        key ??= saved.key;
        existed &&= saved.existed;
      }
      await readBack(parts, key, rowValues, this.#call);
      return true;
    });
    this.#record(rowValues);
    return { key: keyOf(this.#state), existed };
  }

  #record(rowValues: PropertyValues | undefined): void {
    this.#state.record(rowValues, this.#seen, this.#tables.session);
  }
}
