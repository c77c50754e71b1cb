import { dialectNamed } from "../dialects/registry.js";
import { ValidationError } from "../errors.js";
import { inputLayer } from "../input/layer.js";
import type { InputMethods } from "../input/types.js";
import { bareContext } from "../persister/context.js";
import { handleOf, type Handle } from "../persister/handle.js";
import { insertMany } from "../persister/insert-many.js";
import { cols } from "../persister/live-columns.js";
import { persisterFactory, type AnyPersister } from "../persister/persister.js";
import { contextFor } from "../persister/scope.js";
import type { Table } from "../persister/table.js";
import type { Persister } from "../persister/types/persister.js";
import type { Filter, Sort } from "../persister/types/query.js";
import type {
  InsertValues,
  TableTypes,
  UntypedTable,
} from "../persister/types/table.js";
import { closeComment, type Sql } from "../query/sql.js";
import { queryOn } from "../session/plain-sql.js";
import { PERSISTER } from "../sync/stand-in.js";
import { isPlainObject } from "../values/refusal.js";
import { anyHandle } from "./any-handle.js";
import { findModel, readTable, schemaOf } from "./live-table.js";
import { openTable } from "./open-table.js";
import { checkSource, type Source, type StoredHashOptions } from "./options.js";
import { whileSettingUp } from "./setup.js";

type Untyped = Persister<UntypedTable>;
type Methods = Record<string, ((...given: unknown[]) => unknown) | undefined>;

const persisterOn = /* @__PURE__ */ persisterFactory([inputLayer]);

/** A step from the table's own persister to this one. */
type Step = (persister: Untyped) => Untyped;

/** The persister of a table that is known only at run time. It reads the table's columns on first use. */
export class StoredHash {
  readonly name: string;
  #source: Source;
  /** Where the table's persister is made. */
  #home: Handle;
  /** Where the calls go, after any `using`. */
  #handle: Handle;
  #steps: readonly Step[] = [];
  #persister: Untyped | undefined;
  #reading: Promise<Untyped> | undefined;

  constructor(options: StoredHashOptions) {
    this.#source = checkSource(options);
    this.name = this.#source.table;
    const { dbh, dialect } = options;
    if (dbh === undefined && dialect === undefined)
      throw new ValidationError(
        "StoredHash needs `dbh`, or a `dialect` if it is only to give SQL text",
      );
    this.#home = this.#handle =
      dialect === undefined
        ? anyHandle(dbh)
        : handleOf(dialectNamed(dialect), dbh);
  }

  /** Until the columns have been read, the `pkey` that was given. */
  get pkey(): readonly string[] {
    return this.#source.read?.pkey ?? this.#source.pkey ?? [];
  }

  /** Whether it is a view; false until the columns have been read. */
  get readonly(): boolean {
    return this.#source.read?.spec.view === true;
  }

  /** Reads the columns now, and gives the table's persister. `T` is the caller's word, and is not checked. */
  async ready<T extends TableTypes = UntypedTable>(): Promise<
    Persister<T & { layers: InputMethods<T> }>
  > {
    return (await this.#resolve()) as never;
  }

  /** @internal */
  [PERSISTER](): Promise<AnyPersister> {
    return this.ready() as never;
  }

  /** Creates the table with its starting rows, unless it exists. Gives whether it did. */
  async setup(
    defaultRows: readonly InsertValues<UntypedTable>[] = [],
  ): Promise<boolean> {
    const source = this.#source;
    const { session: outer } = this.#handle;
    if (source.columns.length === 0)
      throw new ValidationError(
        'setup needs the option `columns`, such as ["id INTEGER PRIMARY KEY", "name TEXT"]',
        { table: this.name },
      );
    const { transactional } = await outer.dialect.ddl();
    const { sql } = openTable(outer.dialect, source);
    return whileSettingUp(outer, async (session) => {
      if (await findModel(session, source)) return false;
      const run = queryOn(session);
      await run(
        `CREATE TABLE ${sql} (${source.columns.map(closeComment).join(", ")})`,
      );
      try {
        // Unscoped, since the starting rows are the table's and not one tenant's.
        const table = await readTable(session, source);
        await insertMany(bareContext(table, session), defaultRows);
      } catch (error) {
        // Left in place, it would keep the next run from inserting the rows.
        if (!transactional) await run(`DROP TABLE ${sql}`);
        throw error;
      }
      return true;
    });
  }

  /** A StoredHash whose every read and write is held to `filter`. */
  scope(
    filter: Filter<UntypedTable>,
    options?: { readonly sort?: Sort<UntypedTable> },
  ): StoredHash {
    // Applied later, so the caller's object is copied now.
    const held = isPlainObject(filter) ? { ...filter } : filter;
    return this.#derive(this.#handle, (persister) =>
      persister.scope(held, options),
    );
  }

  /** The same table on another database, a transaction, or a pool or connection of the driver's. */
  using(dbh: object): StoredHash {
    return this.#derive(
      handleOf(this.#handle.session.dialect, dbh ?? null),
      (persister) => persister.using(dbh),
    );
  }

  /** The statement that a call would run. Until the columns have been read, it checks no names or values. */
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

  pkeyvals(row: Readonly<Record<string, unknown>>): unknown[] {
    return this.#callNow("pkeyvals", row) as unknown[];
  }

  whereid(key: readonly unknown[]): Sql {
    return this.#callNow("whereid", key) as Sql;
  }

  readonly stream = async function* (this: StoredHash, ...given: []) {
    yield* (await this.ready()).stream(...given);
  }.bind(this) as Untyped["stream"];

  readonly cols = (async (options?: { full?: boolean }) => {
    const { session } = this.#handle;
    const schema = await schemaOf(session, this.#source);
    const table = openTable(session.dialect, { ...this.#source, schema });
    return cols(bareContext(table, session), options);
  }) as Untyped["cols"];

  readonly loadset: Untyped["loadset"] = this.#forward("loadset");
  readonly count: Untyped["count"] = this.#forward("count");
  readonly exists: Untyped["exists"] = this.#forward("exists");
  readonly aggregate: Untyped["aggregate"] = this.#forward("aggregate");
  readonly load: Untyped["load"] = this.#forward("load");
  readonly loadOrThrow: Untyped["loadOrThrow"] = this.#forward("loadOrThrow");
  readonly page: Untyped["page"] = this.#forward("page");
  readonly insert: Untyped["insert"] = this.#forward("insert");
  readonly create: Untyped["create"] = this.#forward("create");
  readonly insertMany: Untyped["insertMany"] = this.#forward("insertMany");
  readonly createMany: Untyped["createMany"] = this.#forward("createMany");
  readonly update: Untyped["update"] = this.#forward("update");
  readonly updateWhere: Untyped["updateWhere"] = this.#forward("updateWhere");
  readonly save: Untyped["save"] = this.#forward("save");
  readonly saveMany: Untyped["saveMany"] = this.#forward("saveMany");
  readonly delete: Untyped["delete"] = this.#forward("delete");
  readonly deleteAll: Untyped["deleteAll"] = this.#forward("deleteAll");

  #forward<Name extends keyof Untyped>(name: Name): Untyped[Name] {
    return (async (...given: unknown[]) =>
      call(this.#known() ?? (await this.#resolve()), name, given)) as never;
  }

  #callNow(name: "pkeyvals" | "whereid", given: unknown): unknown {
    const known = this.#known();
    if (!known && !this.#source.pkey)
      throw this.#unread(`${name} needs the table's key; give pkey`);
    return call(known ?? this.#unreadPersister(), name, [given]);
  }

  #resolve(): Untyped | Promise<Untyped> {
    return this.#known() ?? (this.#reading ??= this.#read());
  }

  #known(): Untyped | undefined {
    const { read } = this.#source;
    return read && (this.#persister ??= this.#persisterOf(read));
  }

  /** A failure is not kept, as the table may be created later. */
  async #read(): Promise<Untyped> {
    try {
      const table = await readTable(this.#handle.session, this.#source);
      return (this.#persister = this.#persisterOf(
        (this.#source.read ??= table),
      ));
    } finally {
      this.#reading = undefined;
    }
  }

  #unreadPersister(): Untyped {
    const { dialect } = this.#home.session;
    return this.#persisterOf(openTable(dialect, this.#source));
  }

  #persisterOf(table: Table): Untyped {
    const context = contextFor(table, { ...this.#home, links: undefined });
    return this.#steps.reduce(
      (persister, step) => step(persister),
      persisterOn(context) as unknown as Untyped,
    );
  }

  #derive(handle: Handle, step: Step): StoredHash {
    const derived = new StoredHash({
      table: this.name,
      dialect: handle.session.dialect.name,
    });
    derived.#source = this.#source;
    derived.#home = this.#home;
    derived.#handle = handle;
    derived.#steps = [...this.#steps, step];
    return derived;
  }

  #unread(problem: string): ValidationError {
    return new ValidationError(`${problem}, or await ready() first`, {
      table: this.name,
    });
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
