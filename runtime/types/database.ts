import type { ConnectOptions, Source } from "../core/session/settings.js";
import type { TransactionOptions } from "../core/session/transaction.js";
import type { Sql, SqlValue } from "../core/statements/sql.js";
import type { InputMethods } from "./input.js";
import type { SoftOption } from "./options.js";
import type { Narrowed, Persister } from "./persister.js";
import type { Filter, FixedBy, Scoped } from "./query.js";
import type { SqlQuery, View } from "./sql.js";
import type { Member, Operand, TableTypes, UntypedTable } from "./table.js";
import type { Uninferred } from "./uninferred.js";
import type { VerifyOptions, VerifyReport } from "./verify.js";

/** A persister whose table is known only at run time. */
export type UntypedPersister = Persister<
  UntypedTable & { layers: InputMethods<UntypedTable> }
>;

/** What a database and a transaction share. `Tx` is what its `$transaction` hands out. */
interface Calls<Tx> {
  /**
   * Commits when `work` resolves and rolls back when it rejects. Inside a transaction it is a savepoint.
   *
   * @example
   * await db.$transaction(async (tx) => {
   *   const [owner_id] = await tx.person.insert({ name: "Ann" });
   *   await tx.pet.update({ owner_id }, [1]);
   * });
   */
  $transaction<Value>(
    work: (tx: Tx) => Value | Promise<Value>,
    options?: TransactionOptions,
  ): Promise<Value>;
  /**
   * On PostgreSQL, the same with every statement run under these settings, as row-level security needs. They cost no
   * round trip, and none stays on the connection.
   *
   * @example
   * const mine = db.$settings({ "app.org": "7", role: "web" });
   */
  $settings(settings: Readonly<Record<string, string>>): this;
  /**
   * The same, with the default schema's tables in another schema: on MySQL, another database. It costs no round trip,
   * and nothing stays on the connection.
   *
   * @example
   * const tenant = db.$schema("tenant_7");
   */
  $schema(name: string): this;
  /**
   * Plain SQL, whose values are bound. No scope applies to it.
   *
   * @example
   * const rows = await db.$sql<{ name: string }>`SELECT name FROM pet WHERE owner_id = ${1}`.all();
   */
  $sql<Row extends object = Record<string, unknown>>(
    strings: TemplateStringsArray,
    ...values: readonly (SqlValue | Sql)[]
  ): SqlQuery<Row>;
  /**
   * A query made from a fragment. No scope applies to it.
   *
   * @example
   * const rows = await db.$sql(sql`SELECT name FROM ${sql.id("pet")}`).all();
   */
  $sql<Row extends object = Record<string, unknown>>(
    fragment: Sql,
  ): SqlQuery<Row>;
  /**
   * Returns a read-only persister over a SELECT. It learns its columns on first use, so keep it.
   *
   * @example
   * const sizes = db.$view<{ size: string; n: number }>(sql`SELECT size, count(*) AS n FROM pet GROUP BY size`);
   * await sizes.loadset({ n: gt(1) }, ["size"]);
   */
  $view<Row extends object = Record<string, unknown>>(select: Sql): View<Row>;
  /**
   * Returns a literal that means the same in every escaping mode of the server, for where nothing can be bound.
   *
   * @example
   * const literal = db.$quote("it's");
   */
  $quote(value: SqlValue): string;
  /**
   * Compares the running code with the live schema, and reports what would break it.
   *
   * @example
   * const { ok, problems } = await db.$verify();
   */
  $verify(options?: VerifyOptions): Promise<VerifyReport>;
  /**
   * Every persister. Each has the methods that its `pkey` and `readonly` allow.
   *
   * @example
   * for (const table of db.$tables) console.log(table.name, await table.count());
   */
  readonly $tables: readonly UntypedPersister[];
  /**
   * The same, with its reads on the primary too.
   *
   * @example
   * const key = await db.tag.insert({ name: "shy" });
   * await db.$primary.tag.load(key); // a replica might not have it yet
   */
  readonly $primary: this;
}

interface Closes {
  /**
   * Closes what was opened from a URL or a path, once the work under way has ended.
   *
   * @example
   * process.once("SIGTERM", () => void db.$close());
   */
  $close(): Promise<void>;
}

/** A database with no generated tables. */
export interface Database extends Calls<Transaction>, Closes {}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that it can name itself
export interface Transaction extends Calls<Transaction> {}

interface AnySchema {
  tables: object;
  relations: object;
  queries?: object;
  /** The columns that a `$scope` fills in. */
  fixed: string;
}

/** An interface, so that the compiler's messages show it by name. */
export interface Schema<Tables, Relations, Queries> {
  tables: Tables;
  relations: Relations;
  queries: Queries;
  fixed: never;
}

type Target<Relation> = Relation[keyof Relation];

type Cardinality = "one" | "maybe" | "many";

/** A table's types with its relations, which are worked out only as far as a call follows them. */
export type Wired<S extends AnySchema, Name extends keyof S["tables"]> = Scoped<
  S["tables"][Name] & { row: object },
  S["fixed"]
> & {
  related: Related<S, Member<S["relations"], Name & string, object>>;
  layers: InputMethods<S["tables"][Name] & { row: object }>;
};

export type Related<S extends AnySchema, Relations> = {
  [Name in keyof Relations]: {
    cardinality: keyof Relations[Name] & Cardinality;
    table: Wired<
      S,
      Relations[Name][keyof Relations[Name] & Cardinality] & keyof S["tables"]
    >;
    declared: Relations[Name];
  };
};

type Persisters<S extends AnySchema> = {
  readonly [Name in keyof S["tables"]]: Persister<Wired<S, Name>>;
};

type ColumnValue<Table, Name> = Table extends TableTypes
  ? Name extends keyof Table["row"]
    ? Table["row"][Name] | Operand<Table, Name>
    : never
  : never;

type WithScope<S extends AnySchema, Names> = {
  tables: S["tables"];
  relations: S["relations"];
  fixed: S["fixed"] | (Names & string);
};

type OrNoColumn<Value, Name> = [Value] extends [never]
  ? { "is not a column": Name }
  : Value;

type ScopeColumns<S extends AnySchema, Columns> = Columns &
  Uninferred<{
    [Name in keyof Columns]: OrNoColumn<
      ColumnValue<Target<S["tables"]>, Name>,
      Name
    >;
  }>;

interface ScopeOptions<S extends AnySchema> {
  /** Further filters, by table. */
  readonly tables?: {
    readonly [Name in keyof S["tables"]]?: Filter<Wired<S, Name>>;
  };
}

interface TransactionCalls<S extends AnySchema, Tx, Fixed> extends Calls<Tx> {
  /**
   * The queries of the `.sql` files. No scope applies to them.
   *
   * @example
   * const counts = await db.$queries.petCounts({ families: ["mammal"] }).all();
   */
  readonly $queries: Member<S, "queries", object>;
  /**
   * Holds every table that has one of these columns to its value, in relations too.
   *
   * @example
   * const mine = db.$scope({ owner_id: 1 });
   * await mine.pet.count(); // only the pets of owner 1
   */
  $scope<const Columns extends object, Soft extends boolean = false>(
    columns: ScopeColumns<S, Columns>,
    options?: ScopeOptions<S> & SoftOption<Soft>,
  ): ScopedDatabase<S, Fixed | FixedBy<Columns, Soft>>;
  /**
   * The same database, which also reaches the rows that soft scopes hide. Its other scopes still hold.
   *
   * @example
   * const small = db.$scope({ size: "small" }, { soft: true });
   * await small.$withoutSoftScopes().pet.count();
   */
  $withoutSoftScopes(): this;
}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the recursion is lazy
interface PlainCalls<S extends AnySchema> extends TransactionCalls<
  S,
  TypedTransaction<S>,
  never
> {}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the recursion is lazy
interface ScopedCalls<S extends AnySchema, Fixed> extends TransactionCalls<
  S,
  ScopedDatabase<S, Fixed>,
  Fixed
> {}

export type TypedTransaction<S extends AnySchema> = Persisters<S> &
  PlainCalls<S>;

/** The persisters of the tables that have one of the columns. */
type Filling<S extends AnySchema, Fixed> = {
  readonly [
    Name in keyof S["tables"] as [
      Fixed & keyof Member<S["tables"][Name], "insert", object>,
    ] extends [never]
      ? never
      : Name
  ]: Narrowed<Persister<Wired<S, Name>>, Wired<WithScope<S, Fixed>, Name>>;
};

/** It is the unscoped type too, so that one function can take both. */
export type ScopedDatabase<S extends AnySchema, Fixed> = Filling<S, Fixed> &
  ScopedCalls<S, Fixed> &
  TypedTransaction<S>;

export type TypedDatabase<S extends AnySchema> = TypedTransaction<S> & Closes;

// The doc comment is on the signature, where a call of the generated `connect` shows it.
export type Connect<
  Tables extends object,
  Relations extends object,
  Queries extends object = object,
> =
  /**
   * Returns the database for a URL, an SQLite path, or a pool or connection of the driver's. It connects on first use.
   * With no source, only `toSql` works.
   *
   * @example
   * const db = connect("zoo.db", { timeout: 30_000 });
   */
  (
    source?: Source,
    options?: ConnectOptions,
  ) => TypedDatabase<Schema<Tables, Relations, Queries>>;

export type DatabaseOf<C extends () => unknown> = ReturnType<C>;

/** The `tx` of a database. The database itself fits this type too. */
export type TransactionOf<Db> = Db extends Calls<infer Tx> ? Tx : never;
