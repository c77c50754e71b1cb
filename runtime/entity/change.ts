/** One call that writes or reads an entity's row. The entity is touched only once the call has succeeded. */

import { direct, onSession, type Context } from "../persister/context.js";
import { deleteRows } from "../persister/delete.js";
import { create, notStored } from "../persister/insert.js";
import { pkeyvals, valuesIn } from "../persister/keys.js";
import { load } from "../persister/load.js";
import { exists } from "../persister/read.js";
import { save } from "../persister/save.js";
import type {
  PurgeOptions,
  PurgeReport,
} from "../persister/types/relations.js";
import { update } from "../persister/update.js";
import { Sql } from "../query/sql.js";
import type { CallOptions } from "../session/settings.js";
import { transact } from "../session/transaction.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import type { Binding } from "./binding.js";
import { purgeAll } from "./relations.js";
import { sameSnapshot } from "./snapshot.js";
import type { EntityState, Values } from "./state.js";

type Key = readonly unknown[];

/** One table of the entity, and the properties that it holds. */
interface Share {
  readonly context: Context;
  readonly columns: readonly Column[];
}

/** Rolls a transaction back without being a failure. */
class Withdrawal extends Error {}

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
    await this.#together(false, async (shares) => {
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

  async update(): Promise<boolean> {
    const { stored } = this.#state;
    const { contexts, layout, reader, session } = this.#binding;
    const key = keyOf(this.#state);
    const versions = contexts.flatMap(({ table }, at) =>
      table.version && layout.columns[at]?.includes(table.version)
        ? table.version
        : [],
    );
    const changes = this.#changes(versions);
    if (changes.size === 0)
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
      [...changes.values()].some((value) => value instanceof Sql) ||
      layout.columns.some((own) =>
        own.some(({ spec }) => spec.generated && !spec.auto),
      );
    // Every table that counts versions is written, so that the version stands for the whole entity.
    for (const { property } of versions)
      changes.set(
        property,
        this.#values.get(property) ?? stored?.get(property),
      );
    const found = await this.#together(readsBack, async (shares) => {
      for (const [at, share] of shares.entries())
        if (!(await this.#updateOne(share, changes, key, at > 0 && newKey)))
          return false;
      if (readsBack) await this.#readBack(shares, newKey ?? key, learnt);
      return true;
    });
    if (!found) return false;
    for (const column of readsBack ? [] : versions) {
      const last = (changes.get(column.property) ?? 0) as number;
      learnt.set(column.property, column.normalize(BigInt(last) + 1n));
    }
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
    if (existed === undefined) return this.#saveByKey();
    return { key: existed ? keyOf(this.#state) : await this.insert(), existed };
  }

  async delete(): Promise<boolean> {
    const key = keyOf(this.#state);
    const found = await this.#together(false, async (shares) => {
      for (const { context } of shares.toReversed())
        if ((await deleteRows(context, key, this.#call)) === 0) return false;
      return true;
    });
    if (found) this.#adopt(undefined);
    return found;
  }

  async purge(options: PurgeOptions): Promise<PurgeReport> {
    const key = keyOf(this.#state);
    const { spansTables, layout } = this.#binding;
    let report: PurgeReport = { deleted: {}, unlinked: {} };
    // What one table's purge meets depends on the others', so a dry run of several is made and then rolled back.
    const purged = await this.#together(false, async (shares) => {
      report = await purgeAll(
        shares.map(({ context }) => context),
        key,
        spansTables ? { ...options, dryRun: false } : options,
      );
      return !options.dryRun && Object.hasOwn(report.deleted, layout.root.name);
    });
    if (purged) this.#adopt(undefined);
    return report;
  }

  async restore(key: unknown = keyOf(this.#state)): Promise<boolean> {
    const { reader, session } = this.#binding;
    const row = await load(onSession(reader, session.primary), key, this.#call);
    if (row) this.#adopt(new Map(Object.entries(row)));
    return row !== undefined;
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

  /** A later table follows the first to a new key, unless its foreign key has taken it there already. */
  async #updateOne(
    share: Share,
    changes: Values,
    key: Key,
    followTo: Key | false | undefined,
  ): Promise<boolean> {
    const { context } = share;
    const row = rowFor(share, changes, followTo || undefined);
    return (
      (await update(context, row, key, this.#call)) ||
      (!!followTo && update(context, row, followTo, this.#call))
    );
  }

  /** For an entity that was given a key, and not loaded. */
  async #saveByKey(): Promise<{ key: unknown[]; existed: boolean }> {
    const learnt = new Map<string, unknown>();
    let existed = true;
    await this.#together(true, async (shares) => {
      let key: Key | undefined;
      for (const share of shares) {
        const values = rowFor(share, this.#values, key);
        const saved = await save(share.context, values, this.#call);
        key ??= saved.key;
        existed &&= saved.existed;
      }
      await this.#readBack(shares, key, learnt);
      return true;
    });
    this.#adopt(learnt);
    return { key: keyOf(this.#state), existed };
  }

  async #readBack(
    shares: readonly Share[],
    key: Key | undefined,
    learnt: Map<string, unknown>,
  ): Promise<void> {
    for (const share of shares) {
      // A lock, since a transaction's snapshot may be older than the row that was just matched.
      const row = await load(direct(share.context), key, {
        ...this.#call,
        lock: "update",
      });
      learn(learnt, share, row ?? notStored(share.context.table.name));
    }
  }

  /** Runs `work` in one transaction if it takes `several` statements or tables, and undoes it if it gives false. */
  async #together(
    several: boolean,
    work: (shares: readonly Share[]) => Promise<boolean>,
  ): Promise<boolean> {
    const { contexts, layout, session, spansTables } = this.#binding;
    const sharesOn = (on: Context["session"]): Share[] =>
      contexts.map((context, at) => ({
        context: onSession(context, on),
        columns: layout.columns[at] ?? [],
      }));
    if (!several && !spansTables) return work(sharesOn(session));
    try {
      await transact(
        session,
        async (tx) => {
          if (!(await work(sharesOn(tx)))) throw new Withdrawal();
        },
        { signal: this.#call.signal },
      );
      return true;
    } catch (error) {
      if (error instanceof Withdrawal) return false;
      throw error;
    }
  }

  #adopt(learnt: Values | undefined): void {
    this.#state.adopt(learnt, this.#seen, this.#binding.session);
  }
}

/** A table's own share of `values`, under `key` if that is given. */
function rowFor(
  { context, columns }: Share,
  values: Values,
  key: Key | undefined,
): Row {
  return Object.fromEntries([
    ...columns
      .filter(({ property }) => values.has(property))
      .map(({ property }) => [property, values.get(property)]),
    ...(key ? context.table.pkey.map((name, at) => [name, key[at]]) : []),
  ]) as Row;
}

function learn(learnt: Map<string, unknown>, share: Share, row: Row): void {
  for (const { property } of share.columns) learnt.set(property, row[property]);
}
