/** The base of every entity class. Users see `EntityClass`, whose members follow the tables' types. */

import type { Context } from "../../core/persister/context.js";
import type { MaybePromise } from "../../core/dialect.js";
import { traced } from "../../core/session/tracing.js";
import { load, loadOrThrow } from "../../core/persister/load.js";
import { count, loadset, stream } from "../../core/persister/read.js";
import type { SelectRequest } from "../../core/persister/select.js";
import { inCallersContext } from "../../core/session/caller.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import type { StreamOptions } from "../../core/session/stream.js";
import type { Row } from "../../core/values/decoder.js";
import { countRelated, listRelated } from "../../features/relations/methods.js";
import { addRelated, removeRelated } from "../../features/relations/link.js";
import type {
  LinkOptions,
  PurgeOptions,
  PurgeReport,
} from "../../types/relations.js";
import { deleteByKey, EntityCall, keyOf, type Saved } from "./call.js";
import { layoutOf } from "./layout.js";
import { ownerOf } from "./relations.js";
import { EntityState } from "./state.js";
import { EntityTables, type EntityPersister } from "./tables.js";
import type { EntityClassOf, KeyedPersister } from "./types.js";

const VALIDATED = ["insert", "update", "save"];

type ReadOptions = SelectRequest & StreamOptions;

class Entity {
  /** Set by `entity` and `using`. Named so that it clashes with no static member of a subclass. */
  declare static readonly $entity: {
    readonly tables: EntityTables;
    readonly hidden: readonly string[];
  };

  readonly #state: EntityState;

  constructor(values?: unknown) {
    const { tables, hidden } = new.target.$entity;
    this.#state = new EntityState(this, tables, hidden);
    if (values !== undefined) this.#state.assign(values);
  }

  static using(dbh: unknown): typeof Entity {
    const { tables } = this.$entity;
    return subclassOn(this, tables.using(dbh), this.name);
  }

  static async create(values: unknown, options?: CallOptions): Promise<Entity> {
    const created = construct(this).assign(values);
    await created.insert(options);
    return created;
  }

  static async load(
    key: unknown,
    options?: ReadOptions,
  ): Promise<Entity | undefined> {
    const { tables } = this.$entity;
    const row = await inSpan(tables, "load", () =>
      load(tables.reader, key, checkRead(tables, options)),
    );
    return row && Entity.#from(this, row, options);
  }

  static async loadOrThrow(
    key: unknown,
    options?: ReadOptions,
  ): Promise<Entity> {
    const { tables } = this.$entity;
    const checked = checkRead(tables, options);
    const row = await inSpan(tables, "loadOrThrow", () =>
      loadOrThrow(tables.reader, key, checked),
    );
    return Entity.#from(this, row, options);
  }

  static async loadset(
    filter?: unknown,
    sort?: unknown,
    options?: ReadOptions,
  ): Promise<Entity[]> {
    const { tables } = this.$entity;
    const checked = checkRead(tables, options, ["limit", "offset"]);
    const rows = await inSpan(tables, "loadset", () =>
      loadset(tables.reader, filter, sort, checked),
    );
    return rows.map((row) => Entity.#from(this, row, options));
  }

  static stream(
    filter?: unknown,
    sort?: unknown,
    options?: ReadOptions,
  ): AsyncGenerator<Entity, void> {
    return inCallersContext(Entity.#stream(this, filter, sort, options));
  }

  static async *#stream(
    Class: typeof Entity,
    filter: unknown,
    sort: unknown,
    options: ReadOptions | undefined,
  ): AsyncGenerator<Entity, void> {
    const { tables } = Class.$entity;
    const checked = checkRead(tables, options, [
      "limit",
      "offset",
      "batchSize",
    ]);
    for await (const row of stream(tables.reader, filter, sort, checked))
      yield Entity.#from(Class, row, options);
  }

  static async count(filter?: unknown, options?: CallOptions): Promise<number> {
    const { tables } = this.$entity;
    return inSpan(tables, "count", () => count(tables.reader, filter, options));
  }

  static async $delete(key: unknown, options?: CallOptions): Promise<boolean> {
    const { tables } = this.$entity;
    return inSpan(tables, "delete", () =>
      deleteByKey(tables, key, checkCall(options)),
    );
  }

  static #from(Class: typeof Entity, row: Row, options?: ReadOptions): Entity {
    const loaded = construct(Class);
    loaded.#state.fill(row);
    for (const name of Object.keys(options?.with ?? {}))
      if (Object.hasOwn(row, name))
        (loaded as unknown as Row)[name] = row[name];
    return loaded;
  }

  validate(): void | Promise<void> {
    // For subclasses.
  }

  insert(options?: CallOptions): Promise<unknown[]> {
    return this.#run("insert", options, (call) => call.insert());
  }

  update(options?: CallOptions): Promise<boolean> {
    return this.#run("update", options, (call) => call.update());
  }

  save(options?: CallOptions): Promise<Saved> {
    return this.#run("save", options, (call) => call.save());
  }

  delete(options?: CallOptions): Promise<boolean> {
    return this.#run("delete", options, (call) => call.delete());
  }

  restore(key?: unknown, options?: CallOptions): Promise<boolean> {
    return this.#run("restore", options, (call) => call.restore(key));
  }

  async purge(options?: PurgeOptions): Promise<PurgeReport> {
    const checked = checkCall(options, ["onDelete", "dryRun", ...CALL_OPTIONS]);
    return this.#run("purge", { signal: checked.signal }, (call) =>
      call.purge(checked),
    );
  }

  data(): Row {
    return Object.fromEntries(this.#state.values());
  }

  assign(values: unknown): this {
    this.#state.assign(values);
    return this;
  }

  clear(): this {
    this.#state.clear();
    return this;
  }

  using(dbh: unknown): this {
    const state = this.#state;
    state.tables = state.tables.current.using(dbh);
    return this;
  }

  async listRelated(name: unknown, ...rest: []): Promise<unknown> {
    return inSpan(this.#state.tables.current, "listRelated", () =>
      listRelated(this.#ownerOf(name), keyOf(this.#state), name, ...rest),
    );
  }

  async countRelated(name: unknown, ...rest: []): Promise<unknown> {
    return inSpan(this.#state.tables.current, "countRelated", () =>
      countRelated(this.#ownerOf(name), keyOf(this.#state), name, ...rest),
    );
  }

  async addRelated(
    name: unknown,
    otherKey: unknown,
    options?: LinkOptions,
  ): Promise<boolean> {
    const { values, ...rest } = checkCall(options, ["values", ...CALL_OPTIONS]);
    return this.#run("addRelated", rest, (call) =>
      call.relink(name, (context, key) =>
        addRelated(context, key, name, otherKey, { ...rest, values }),
      ),
    );
  }

  async removeRelated(
    name: unknown,
    otherKey: unknown,
    options?: CallOptions,
  ): Promise<void> {
    await this.#run("removeRelated", options, (call) =>
      call.relink(name, (context, key) =>
        removeRelated(context, key, name, otherKey, options),
      ),
    );
  }

  #ownerOf(name: unknown): Context {
    return ownerOf(this.#state.tables.current.contexts, name);
  }

  async #run<Value>(
    operation: string,
    options: CallOptions | undefined,
    work: (call: EntityCall) => Promise<Value>,
  ): Promise<Value> {
    const state = this.#state;
    const checked = checkCall(options);
    // Taken now, so that a call which outlives its transaction is refused, and does not commit by itself.
    const tables = state.tables.current;
    return state.enqueue(async () => {
      if (VALIDATED.includes(operation)) {
        // It would take a column that was not loaded for an empty one, and might fill it in.
        if (
          this.validate !== Entity.prototype.validate &&
          state.unloaded().length > 0
        )
          await new EntityCall(state, tables, checked).loadRest();
        await this.validate();
      }
      return inSpan(tables, operation, () =>
        work(new EntityCall(state, tables, checked)),
      );
    });
  }
}

function inSpan<Value>(
  { session, layout }: EntityTables,
  operation: string,
  work: () => MaybePromise<Value>,
): MaybePromise<Value> {
  return traced(session, operation, layout.root.spec.name, work);
}

function construct(Class: typeof Entity): Entity {
  try {
    return new Class();
  } catch (error) {
    const { root, properties } = Class.$entity.tables.layout;
    const name =
      error instanceof TypeError &&
      /^Cannot redefine property: (.*)/s.exec(error.message)?.[1];
    if (!name || !properties.has(name)) throw error;
    throw root.fail(
      `${Class.name} has a field ${name}, which would replace the column; rename it, narrow the type with ` +
        "`declare`, or set a default in the constructor",
    );
  }
}

/** The key and the version are always loaded, since a write needs them. */
function checkRead(
  { layout: { root }, contexts, reader, spansTables }: EntityTables,
  options: ReadOptions | undefined,
  more: readonly (keyof ReadOptions)[] = [],
): ReadOptions | undefined {
  const oneTableOnly = spansTables ? [] : (["with", "lock"] as const);
  checkCall(
    options,
    ["attrs", "omit", ...more, ...oneTableOnly, ...CALL_OPTIONS],
    root.name,
  );
  const hiding = Object.keys(options?.with ?? {}).find(isMethod);
  if (hiding !== undefined)
    throw root.fail(
      `the relation ${hiding} would hide a method; use listRelated, or rename it in the config`,
    );
  const { attrs, omit, ...rest } = options ?? {};
  if (attrs === undefined && omit === undefined) return options;
  const { table } = reader;
  const wanted =
    attrs === undefined ? table.columns : table.columnsNamed(attrs);
  const left = omit === undefined ? [] : table.columnsNamed(omit);
  const loaded = table.columns.filter(
    (column) =>
      (wanted.includes(column) && !left.includes(column)) ||
      table.key.includes(column) ||
      contexts.some((part) => part.table.version?.property === column.property),
  );
  return { ...rest, attrs: loaded.map(({ property }) => property) };
}

function isMethod(name: string): boolean {
  return name in Entity.prototype;
}

function subclassOn(
  Base: typeof Entity,
  tables: EntityTables,
  name: string,
): typeof Entity {
  const hidden = [...tables.layout.properties].filter(isMethod);
  return Object.defineProperties(class extends Base {}, {
    name: { value: name },
    $entity: { value: { tables, hidden } },
  });
}

/**
 * A base class for objects that store themselves in a table, or in several that share their primary key.
 *
 * @example
 * class Pet extends entity(db.pet) {}
 * const rex = await Pet.loadOrThrow([1]);
 * rex.size = "large";
 * await rex.save();
 */
export function entity<
  Persisters extends readonly [KeyedPersister, ...KeyedPersister[]],
>(...persisters: Persisters): EntityClassOf<Persisters> {
  const layout = layoutOf(persisters);
  const tables = new EntityTables(
    layout,
    persisters as unknown as EntityPersister[],
  );
  return subclassOn(Entity, tables, layout.root.name) as never;
}
