import { ValidationError } from "../../core/errors.js";
import { shorten } from "../../core/options.js";
import { checkRow } from "../../core/persister/encode.js";
import { getOwn } from "../../core/persister/keys.js";
import type { Session } from "../../core/session/session.js";
import type { Row } from "../../core/values/decoder.js";
import type { EntityTables } from "./tables.js";
import { sameSnapshot, snapshotOf } from "./snapshot.js";

/** By property. */
export type PropertyValues = ReadonlyMap<string, unknown>;

/** An entity's values, and what it knows its row to hold. */
export class EntityState {
  tables: EntityTables;
  /** Snapshots of the row's values; undefined while the entity stands for no row. */
  stored: PropertyValues | undefined;
  readonly #entity: Row;
  /** The columns that cannot be properties, since a method has their name. */
  readonly #hidden: Map<string, unknown> | undefined;
  #queue: Promise<unknown> | undefined;
  #clearCount = 0;
  /** The columns that a read with `attrs` or `omit` left out. */
  #omitted: readonly string[] = [];

  constructor(entity: object, tables: EntityTables, hidden: readonly string[]) {
    this.tables = tables;
    this.#entity = entity as Row;
    this.#hidden =
      hidden.length > 0
        ? new Map(hidden.map((name) => [name, undefined]))
        : undefined;
    // Not configurable, so that a subclass's field of the same name fails instead of replacing the value.
    for (const name of tables.layout.properties)
      if (!this.#hidden?.has(name))
        Object.defineProperty(entity, name, {
          writable: true,
          enumerable: true,
        });
  }

  get(name: string): unknown {
    return this.#hidden?.has(name)
      ? this.#hidden.get(name)
      : this.#entity[name];
  }

  set(name: string, value: unknown): void {
    if (this.#hidden?.has(name)) this.#hidden.set(name, value);
    else this.#entity[name] = value;
  }

  /** Sets all of `given` or none. Loaded relations are skipped, as in a write. */
  assign(given: unknown): void {
    const { layout, contexts } = this.tables;
    const entries = Object.entries(checkRow(contexts[0], given));
    const issues = entries
      .filter(
        ([name]) =>
          !layout.properties.has(name) &&
          !contexts.some(({ resolver, table }) =>
            resolver?.of(table).has(name),
          ),
      )
      .map(([name]) => ({
        column: shorten(name),
        message: layout.root.unknownColumn(name),
      }));
    if (issues.length > 0)
      throw new ValidationError(issues, { table: layout.root.name });
    for (const [name, value] of entries)
      if (value !== undefined && layout.properties.has(name))
        this.set(name, value);
  }

  /** The columns that have a value. */
  values(): Map<string, unknown> {
    const values = new Map<string, unknown>();
    for (const name of this.tables.layout.properties) {
      const value = this.get(name);
      if (value !== undefined) values.set(name, value);
    }
    return values;
  }

  snapshots(): PropertyValues {
    const values = this.values();
    for (const [name, value] of values) values.set(name, snapshotOf(value));
    return values;
  }

  /** The columns that were not loaded, and have had no value since. */
  unloaded(): string[] {
    return this.#omitted.filter((name) => this.get(name) === undefined);
  }

  /** Takes every value from a row just read. */
  fill(row: Row): void {
    const omitted: string[] = [];
    for (const name of this.tables.layout.properties) {
      const value = getOwn(row, name);
      if (value === undefined) omitted.push(name);
      this.set(name, value);
    }
    this.#omitted = omitted;
    this.stored = this.snapshots();
  }

  clear(): void {
    for (const name of this.tables.layout.properties) this.set(name, undefined);
    this.stored = undefined;
    this.#omitted = [];
    this.#clearCount++;
  }

  /**
   * Records that the row now holds `rowValues`, or is gone. `seen` are the snapshots from the start of the call: a property
   * that has been changed since is left as it is, for the next write. If the session's transaction is rolled back,
   * so is this.
   */
  record(
    rowValues: PropertyValues | undefined,
    seen: PropertyValues,
    session: Session,
  ): void {
    const before = this.stored;
    const stored = rowValues && new Map(before);
    const replaced = new Map<string, unknown>();
    for (const [name, value] of rowValues ?? []) {
      const snapshot = snapshotOf(value);
      stored?.set(name, snapshot);
      if (sameSnapshot(snapshot, seen.get(name))) continue;
      if (!this.#holds(name, seen)) continue;
      replaced.set(name, this.get(name));
      this.set(name, value);
    }
    this.stored = stored;
    const clearCount = this.#clearCount;
    session.transaction?.undo.push(() => {
      if (this.#clearCount !== clearCount) return;
      this.stored = before;
      for (const [name, value] of replaced)
        if (stored && this.#holds(name, stored)) this.set(name, value);
    });
  }

  /** Runs `work` after the entity's earlier calls, so that two saves at once insert one row. */
  enqueue<Value>(work: () => Promise<Value>): Promise<Value> {
    const turn = this.#queue ? this.#queue.then(work) : work();
    const release = (): void => {
      if (this.#queue === queue) this.#queue = undefined;
    };
    const queue = (this.#queue = turn.then(release, release));
    return turn;
  }

  #holds(name: string, snapshots: PropertyValues): boolean {
    return sameSnapshot(snapshotOf(this.get(name)), snapshots.get(name));
  }
}
