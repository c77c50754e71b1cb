import { ValidationError } from "../../core/errors.js";
import { bareContext, type Context } from "../../core/persister/context.js";
import {
  scopedSessionOf,
  keepingSettings,
  type ScopedSession,
} from "../../core/persister/scoped-session.js";
import { insertMany } from "../../core/persister/insert-many.js";
import { cols } from "../../core/persister/live-columns.js";
import type { AnyPersister } from "../../core/persister/persister.js";
import { contextFor } from "../../core/persister/scope.js";
import {
  inCallersContext,
  sharedOnSuccess,
} from "../../core/session/caller.js";
import { queryOn } from "../../core/session/plain-sql.js";
import { qualifiedName } from "../../core/statements/names.js";
import { closeComment, type Sql } from "../../core/statements/sql.js";
import type { Table } from "../../core/table/table.js";
import { isPlainObject } from "../../core/values/objects.js";
import { findModel, schemaOf } from "../../features/live-tables/find-table.js";
import { PERSISTER } from "../../features/live-tables/persister-key.js";
import { SETUP, whileSettingUp } from "../../features/live-tables/setup.js";
import type { InputMethods } from "../../types/input.js";
import type { SoftOption } from "../../types/options.js";
import type { Persister } from "../../types/persister.js";
import type { Filter, Sort } from "../../types/query.js";
import type {
  InsertValues,
  TableTypes,
  UntypedTable,
} from "../../types/table.js";
import { FORWARDED, type StoredHashCalls } from "./calls.js";
import { readTable } from "./live-table.js";
import { openTable } from "./open-table.js";
import {
  checkTableDefinition,
  type StoredHashOptions,
  type TableDefinition,
} from "./options.js";

type Untyped = Persister<UntypedTable>;
type Methods = Record<string, ((...given: unknown[]) => unknown) | undefined>;

/** What the entry point supplies, since an add-on imports no engine and no other add-on. */
interface Wiring {
  anyScopedSession(dbh: unknown, dialect?: string): ScopedSession;
  persisterOn(context: Context): AnyPersister;
}

/** A step from the table's own persister to this one. */
type Step = (persister: Untyped) => Untyped;

interface ScopeOptions extends SoftOption {
  readonly sort?: Sort<UntypedTable>;
}

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- the static block defines these methods */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it adds them to the class
export interface StoredHash extends StoredHashCalls {}

export class StoredHash {
  readonly name: string;
  readonly #wiring: Wiring;
  #definition: TableDefinition;
  /** Where the table's persister is made. */
  #home: ScopedSession;
  /** Where the calls go, after any `using`. */
  #scoped: ScopedSession;
  #steps: readonly Step[] = [];
  #persister: Untyped | undefined;
  readonly #read = sharedOnSuccess(async () => {
    const table = await readTable(this.#scoped.session, this.#definition);
    return (this.#persister = this.#persisterOf(
      (this.#definition.read ??= table),
    ));
  });

  static {
    const define = (
      name: string,
      value: (this: StoredHash, ...given: never[]) => unknown,
    ): unknown =>
      Object.defineProperty(this.prototype, name, {
        value,
        writable: true,
        configurable: true,
      });
    for (const name of FORWARDED)
      define(name, async function (...given) {
        return call(this.#known() ?? (await this.#read()), name, given);
      });
    define("stream", function (...given) {
      return inCallersContext(this.#stream(given as []));
    });
    define("cols", function (options) {
      return this.#cols(options);
    });
  }

  /** @internal */
  constructor(options: StoredHashOptions, wiring: Wiring) {
    this.#wiring = wiring;
    this.#definition = checkTableDefinition(options);
    this.name = this.#definition.table;
    const { dbh, dialect } = options;
    if (dbh === undefined && dialect === undefined)
      throw new ValidationError(
        "StoredHash needs `dbh`, or a `dialect` if it is only to give SQL text",
      );
    this.#home = this.#scoped = wiring.anyScopedSession(dbh, dialect);
    // So that a call can be passed on without its object. A subclass's own method is the one that is bound.
    const methods = this as unknown as Methods;
    for (const name of [...FORWARDED, "stream", "cols"])
      methods[name] = methods[name]?.bind(this);
  }

  /** Until the columns have been read, the `pkey` that was given. */
  get pkey(): readonly string[] {
    return this.#definition.read?.pkey ?? this.#definition.pkey ?? [];
  }

  /** Whether it is a view; false until the columns have been read. */
  get readonly(): boolean {
    return this.#definition.read?.spec.view === true;
  }

  /**
   * Reads the columns now, and returns the table's persister. `T` is the caller's word, and is not checked.
   *
   * @example
   * const tags = await new StoredHash({ table: "tag", dbh: db }).ready();
   * await tags.upsert({ name: "shy" }, { by: ["name"] });
   */
  async ready<T extends TableTypes = UntypedTable>(): Promise<
    Persister<T & { layers: InputMethods<T> }>
  > {
    return (this.#known() ?? (await this.#read())) as never;
  }

  /** @internal */
  [PERSISTER](): Promise<AnyPersister> {
    return this.ready() as never;
  }

  /**
   * Creates the table with its starting rows, unless it exists. Returns whether it did.
   *
   * @example
   * const settings = new StoredHash({ table: "setting", dbh: db, columns: ["name VARCHAR(40) PRIMARY KEY", "value TEXT"] });
   * await settings.setup([{ name: "theme", value: "light" }]);
   */
  async setup(
    defaultRows: readonly InsertValues<UntypedTable>[] = [],
  ): Promise<boolean> {
    const definition = this.#definition;
    const { session: outer } = this.#scoped;
    if (definition.columns.length === 0)
      throw new ValidationError(
        'setup needs the option `columns`, such as ["id INTEGER PRIMARY KEY", "name TEXT"]',
        { table: this.name },
      );
    const { transactional } = SETUP[outer.dialect.name];
    const { spec } = openTable(outer.dialect, definition);
    const sql = qualifiedName(outer.dialect.syntax, spec, outer.schema);
    return whileSettingUp(outer, async (session) => {
      if (await findModel(session, definition)) return false;
      const run = queryOn(session);
      await run(
        `CREATE TABLE ${sql} (${definition.columns.map(closeComment).join(", ")})`,
      );
      try {
        // Unscoped, since the starting rows are the table's and not one tenant's.
        const table = await readTable(session, definition);
        await insertMany(bareContext(table, session), defaultRows);
      } catch (error) {
        // Left in place, it would keep the next run from inserting the rows.
        if (!transactional) await run(`DROP TABLE ${sql}`);
        throw error;
      }
      return true;
    });
  }

  /**
   * A StoredHash whose every read and write is held to `filter`.
   *
   * @example
   * const mine = new StoredHash({ table: "pet", dbh: db }).scope({ owner_id: 1 });
   */
  scope<Self extends StoredHash>(
    this: Self,
    filter: Filter<UntypedTable>,
    options?: ScopeOptions,
  ): Self;
  // With two signatures, an override may return either its own class or StoredHash.
  /**
   * A StoredHash whose every read and write is held to `filter`.
   *
   * @example
   * const mine = new StoredHash({ table: "pet", dbh: db }).scope({ owner_id: 1 });
   */
  scope(filter: Filter<UntypedTable>, options?: ScopeOptions): StoredHash;
  scope(filter: Filter<UntypedTable>, options?: ScopeOptions): StoredHash {
    // Applied later, so the caller's object is copied now.
    const held = isPlainObject(filter) ? { ...filter } : filter;
    return this.#derive(this.#scoped, (persister) =>
      persister.scope(held, options),
    );
  }

  /**
   * The same table, which also reaches the rows that soft scopes hide. Its other scopes still hold.
   *
   * @example
   * await new StoredHash({ dbh: db, table: "pet" }).withoutSoftScopes().count();
   */
  withoutSoftScopes(): this {
    return this.#derive(this.#scoped, (persister) =>
      persister.withoutSoftScopes(),
    );
  }

  /**
   * The same table on another database, a transaction, or a pool or connection of the driver's.
   *
   * @example
   * const pets = new StoredHash({ table: "pet", dbh: db });
   * await db.$transaction((tx) => pets.using(tx).count());
   */
  using<Self extends StoredHash>(this: Self, dbh: object): Self;
  /**
   * The same table on another database, a transaction, or a pool or connection of the driver's.
   *
   * @example
   * const pets = new StoredHash({ table: "pet", dbh: db });
   * await db.$transaction((tx) => pets.using(tx).count());
   */
  using(dbh: object): StoredHash;
  using(dbh: object): StoredHash {
    return this.#derive(
      keepingSettings(
        this.#scoped.session,
        scopedSessionOf(this.#scoped.session.dialect, dbh ?? null),
      ),
      (persister) => persister.using(dbh),
    );
  }

  /**
   * The statement that a call would run. Until the columns have been read, it checks no names or values.
   *
   * @example
   * const { text, values } = new StoredHash({ table: "tag", dialect: "postgres" }).toSql.insert({ name: "shy" });
   */
  get toSql(): Untyped["toSql"] {
    const known = this.#known();
    if (known) return known.toSql;
    const statement =
      (name: string) =>
      (...given: unknown[]): unknown => {
        const options = given[name === "load" ? 1 : 2];
        if (isPlainObject(options) && options.omit !== undefined)
          throw this.#unread("omit needs the table's columns; use attrs");
        const { toSql } = this.#unreadPersister();
        const build = (toSql as unknown as Methods)[name];
        if (build) return build(...given);
        throw this.#unread(`${name} needs the table's key; give pkey`);
      };
    return Object.fromEntries(
      STATEMENTS.map((name) => [name, statement(name)]),
    ) as unknown as Untyped["toSql"];
  }

  /**
   * Returns a row's key. Until the columns have been read, it needs the option `pkey`.
   *
   * @example
   * new StoredHash({ table: "tag", pkey: "id", dbh: db }).pkeyvals({ id: 1, name: "shy" }); // [1]
   */
  pkeyvals(row: Readonly<Record<string, unknown>>): unknown[] {
    return this.#callNow("pkeyvals", row) as unknown[];
  }

  /**
   * Returns the condition that finds the row. Until the columns have been read, it needs the option `pkey`.
   *
   * @example
   * const condition = new StoredHash({ table: "tag", pkey: "id", dbh: db }).whereid([1]);
   */
  whereid(key: readonly unknown[]): Sql {
    return this.#callNow("whereid", key) as Sql;
  }

  async *#stream(given: []): AsyncGenerator<object, void> {
    yield* (await this.ready()).stream(...given);
  }

  async #cols(options?: { full?: boolean }): Promise<unknown> {
    const { session } = this.#scoped;
    const schema = await schemaOf(session, this.#definition);
    const table = openTable(session.dialect, { ...this.#definition, schema });
    return cols(bareContext(table, session), options);
  }

  #callNow(name: "pkeyvals" | "whereid", given: unknown): unknown {
    const known = this.#known();
    if (!known && !this.#definition.pkey)
      throw this.#unread(`${name} needs the table's key; give pkey`);
    return call(known ?? this.#unreadPersister(), name, [given]);
  }

  #known(): Untyped | undefined {
    const { read } = this.#definition;
    return read && (this.#persister ??= this.#persisterOf(read));
  }

  #unreadPersister(): Untyped {
    const { dialect } = this.#home.session;
    return this.#persisterOf(openTable(dialect, this.#definition));
  }

  #persisterOf(table: Table): Untyped {
    const context = contextFor(table, { ...this.#home, resolver: undefined });
    return this.#steps.reduce(
      (persister, step) => step(persister),
      this.#wiring.persisterOn(context) as unknown as Untyped,
    );
  }

  /** Of the same class. A subclass's constructor is not run, since its arguments are unknown. */
  #derive(scoped: ScopedSession, step: Step): this {
    const options = { table: this.name, dialect: scoped.session.dialect.name };
    const derived = Reflect.construct(
      StoredHash,
      [options, this.#wiring],
      this.constructor,
    ) as this;
    copyFields(this, derived);
    derived.#definition = this.#definition;
    derived.#home = this.#home;
    derived.#scoped = scoped;
    derived.#steps = [...this.#steps, step];
    return derived;
  }

  #unread(problem: string): ValidationError {
    return new ValidationError(`${problem}, or await ready() first`, {
      table: this.name,
    });
  }
}

/** A function that uses `this` may be tied to the original, where it would run outside the new scope or transaction. */
function copyFields(from: StoredHash, to: StoredHash): void {
  const fields = to as unknown as Record<PropertyKey, unknown>;
  for (const name of Reflect.ownKeys(from)) {
    if (Object.hasOwn(to, name)) continue;
    const value: unknown = Reflect.get(from, name);
    if (
      typeof value !== "function" ||
      !/this\b|\[native code]/.test(String(value))
    )
      fields[name] = value;
    else if (!(name in to))
      fields[name] = (): never => {
        throw new ValidationError(
          `the field ${String(name)} is tied to the StoredHash that it was made for, so it cannot follow scope or using; make it a method`,
          { table: to.name },
        );
      };
  }
}

const STATEMENTS = [
  "load",
  "loadset",
  "count",
  "exists",
  "insert",
  "update",
  "updateWhere",
  "delete",
];

function call(
  persister: Untyped,
  name: PropertyKey,
  given: unknown[],
): unknown {
  const method = (persister as unknown as Methods)[name as string];
  if (method) return method.apply(persister, given);
  const why = persister.readonly
    ? "a view is only read, and by key only with pkey"
    : "it has no primary key, unless pkey gives it one";
  throw new ValidationError(`has no ${String(name)}: ${why}`, {
    table: persister.name,
  });
}
