import type { ColumnModel } from "../core/schema.js";
import type { CallOptions } from "../core/session/settings.js";
import type { StreamOptions } from "../core/session/stream.js";
import type { Sql } from "../core/statements/sql.js";
import type {
  AggregateOptions,
  Group,
  NumericColumn,
  OrderedColumn,
} from "./aggregate.js";
import type { Lock, SoftOption, SqlText } from "./options.js";
import type {
  Filter,
  FixedBy,
  KeyOrFilter,
  Loaded,
  NoStrayColumns,
  PageSort,
  Scoped,
  SelectOptions,
  Sort,
  With,
} from "./query.js";
import type {
  RelatedValues,
  RelationReads,
  RelationWrites,
} from "./relations.js";
import type {
  ColumnOf,
  InsertValues,
  KeyOf,
  KeyTupleOrUniqueColumns,
  KeyValues,
  Member,
  RelationsOf,
  RequiredColumn,
  SaveValues,
  TableTypes,
  WritableColumn,
} from "./table.js";
import type { Uninferred } from "./uninferred.js";
import type {
  Changes,
  Returning,
  ReturningUpdate,
  ReturningWrites,
  UpdateOptions,
  Upserts,
  UpsertStatement,
} from "./writes.js";

declare const TYPES: unique symbol;

/** The table's types of a persister: `TypesOf<typeof db.pet>["row"]`. */
export type TypesOf<P> = P extends {
  readonly [TYPES]: infer T extends TableTypes;
}
  ? T
  : never;

type When<T, Names, Members> = [Extract<keyof T, Names>] extends [never]
  ? unknown
  : Members;

/** The calls on one table. Views have none that write, and keyless tables none that take a key. */
export type Persister<T extends TableTypes> = Reads<T> &
  When<T, "key" | "unique", Loads<T>> &
  When<T, "key", KeyReads<T> & When<T, "related", RelationReads<T>>> &
  When<
    T,
    "insert",
    ReturningWrites<T> &
      Writes<T> &
      When<T, "key" | "unique", ReturningUpdate<T> & BulkSaves<T>> &
      When<T, "key" | "unique" | "partialUnique", Upserts<T>> &
      ("key" extends keyof T
        ? KeyWrites<T> &
            GeneralUpdate<T> &
            When<T, "related", RelationWrites<T>>
        : When<T, "unique", UniqueWrites<T>>)
  > &
  Member<T, "layers", unknown>;

export interface TableInfo {
  /** As `db` spells it. */
  readonly name: string;
  /** The primary key's properties in key order; empty for a keyless table. */
  readonly pkey: readonly string[];
  readonly readonly: boolean;
}

interface LockOption {
  /** Inside a transaction only. */
  readonly lock?: Lock | undefined;
}

export interface LoadsetOptions<
  T extends TableTypes,
  Attr,
  Omitted,
  Request,
  Counted extends PropertyKey = never,
>
  extends SelectOptions<T, Attr, Omitted, Request, Counted>, LockOption {
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  readonly distinct?: boolean | undefined;
}

interface LoadFirstOptions<
  T extends TableTypes,
  Attr,
  Omitted,
  Request,
  Counted extends PropertyKey,
>
  extends SelectOptions<T, Attr, Omitted, Request, Counted>, LockOption {
  readonly offset?: number | undefined;
}

export interface Queries<T extends TableTypes> {
  /**
   * Returns the rows that match the filter, or all of them.
   *
   * @example
   * const pets = await db.pet.loadset({ size: "large" }, ["name"], { limit: 10, with: { owner: true } });
   */
  loadset<
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
    const Request extends With<T> = object,
    Counted extends keyof RelationsOf<T> = never,
  >(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadsetOptions<T, Attr, Omitted, Request, Counted>,
  ): Promise<Loaded<T, Attr, Omitted, Request, Counted>[]>;
  /**
   * Returns the rows of `loadset` one by one, in constant memory.
   *
   * @example
   * for await (const pet of db.pet.stream({ vaccinated: false }, ["id"])) console.log(pet.name);
   */
  stream<
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
    const Request extends With<T> = object,
    Counted extends keyof RelationsOf<T> = never,
  >(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadsetOptions<T, Attr, Omitted, Request, Counted> &
      StreamOptions,
  ): AsyncGenerator<Loaded<T, Attr, Omitted, Request, Counted>, void>;
  /**
   * Returns the number of rows that match the filter, or of all rows.
   *
   * @example
   * const due = await db.pet.count({ vaccinated: false });
   */
  count(filter?: Filter<T>, options?: CallOptions): Promise<number>;
  /**
   * Returns whether a row has this key, or matches this filter.
   *
   * @example
   * const taken = await db.person.exists({ email: "day@example.com" });
   */
  exists(which: KeyOrFilter<T>, options?: CallOptions): Promise<boolean>;
  /**
   * Returns counts, sums, averages, minimums and maximums: for each group of `by`, or for all matching rows as one group.
   *
   * @example
   * const groups = await db.pet.aggregate({}, { by: ["size"], count: true, avg: ["weight_kg"] });
   */
  aggregate<
    By extends ColumnOf<T> = never,
    Count extends boolean = false,
    Sum extends NumericColumn<T> = never,
    Avg extends NumericColumn<T> = never,
    Min extends OrderedColumn<T> = never,
    Max extends OrderedColumn<T> = never,
  >(
    filter: Filter<T>,
    options: AggregateOptions<By, Count, Sum, Avg, Min, Max>,
  ): Promise<Group<T, By, Count, Sum, Avg, Min, Max>[]>;
  /**
   * Returns the names of the columns that the database has now, as it spells them.
   *
   * @example
   * const names = await db.pet.cols();
   */
  cols(options?: { readonly full?: false }): Promise<string[]>;
  /**
   * Returns the columns that the database has now, with their types and defaults.
   *
   * @example
   * const columns = await db.pet.cols({ full: true });
   */
  cols(options: { readonly full: true }): Promise<ColumnModel[]>;
}

export interface Scopes<T extends TableTypes> {
  /**
   * A persister whose every read and write is held to `filter`. Its equalities fill in on insert.
   *
   * @example
   * const mine = db.pet.scope({ owner_id: 1 });
   * await mine.insert({ name: "Pip", speciesid: 3 }); // owner_id is 1
   */
  scope<const Given extends Filter<T>, Soft extends boolean = false>(
    filter: Given & Uninferred<NoStrayColumns<T, Given>>,
    options?: { readonly sort?: Sort<T> } & SoftOption<Soft>,
  ): Narrowed<this, Scoped<T, FixedBy<Given, Soft>>>;
}

/**
 * A scoped persister is the wider one too. Its own signatures come last, since the compiler explains a mistake by the
 * last one, and the wider one's would ask for the scope's columns. Its `scope` comes first, so that scopes add up.
 */
export type Narrowed<Wider, T extends TableTypes> = Scopes<T> &
  Wider &
  Persister<T>;

export interface Reads<T extends TableTypes>
  extends TableInfo, Queries<T>, Scopes<T> {
  readonly [TYPES]: T;
  /**
   * The first row that `loadset` would return, or undefined.
   *
   * @example
   * const youngest = await db.pet.loadFirst({ vaccinated: true }, [desc("born_on")]);
   */
  loadFirst<
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
    const Request extends With<T> = object,
    Counted extends keyof RelationsOf<T> = never,
  >(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadFirstOptions<T, Attr, Omitted, Request, Counted>,
  ): Promise<Loaded<T, Attr, Omitted, Request, Counted> | undefined>;
  /**
   * The same persister, which also reaches the rows that soft scopes hide. Its other scopes still hold.
   *
   * @example
   * const small = db.pet.scope({ size: "small" }, { soft: true });
   * await small.withoutSoftScopes().count();
   */
  withoutSoftScopes(): this;
  /**
   * The same persister on another database, a transaction, or a pool or connection of the driver's.
   *
   * @example
   * await db.$transaction((tx) => db.pet.using(tx).count());
   */
  using(dbh: object): this;
  /**
   * The statement that a call would run.
   *
   * @example
   * const { text, values } = db.pet.toSql.loadset({ size: "large" });
   */
  readonly toSql: ReadStatements<T> &
    When<T, "key" | "unique", LoadStatement<T>> &
    When<
      T,
      "insert",
      WriteStatements<T> &
        When<T, "key" | "unique", UpdateStatement<T>> &
        When<T, "key" | "unique" | "partialUnique", UpsertStatement<T>>
    >;
}

export interface Loads<T extends TableTypes> {
  /**
   * Returns the row with this key or these unique columns, or undefined.
   *
   * @example
   * const rex = await db.pet.load([1], { with: { tags: true } });
   * const cat = await db.animals.load({ name: "Cat" });
   */
  load<
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
    const Request extends With<T> = object,
    Counted extends keyof RelationsOf<T> = never,
  >(
    key: KeyTupleOrUniqueColumns<T>,
    options?: SelectOptions<T, Attr, Omitted, Request, Counted> & LockOption,
  ): Promise<Loaded<T, Attr, Omitted, Request, Counted> | undefined>;
  /**
   * Like `load`, but a missing row is a NotFoundError.
   *
   * @example
   * const { name } = await db.pet.loadOrThrow([1], { attrs: ["name"] });
   */
  loadOrThrow<
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
    const Request extends With<T> = object,
    Counted extends keyof RelationsOf<T> = never,
  >(
    key: KeyTupleOrUniqueColumns<T>,
    options?: SelectOptions<T, Attr, Omitted, Request, Counted> & LockOption,
  ): Promise<Loaded<T, Attr, Omitted, Request, Counted>>;
}

export interface Page<Row> {
  rows: Row[];
  /** The `after` of the next page; absent on the last. */
  next?: string;
}

export interface KeyReads<T extends TableTypes> {
  /**
   * Returns a page of rows and the cursor of the next one (keyset pagination). The key breaks ties in the sort.
   *
   * @example
   * const { rows, next } = await db.pet.page({}, ["name"], { limit: 20 });
   * if (next) await db.pet.page({}, ["name"], { limit: 20, after: next });
   */
  page<
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
    const Request extends With<T> = object,
    Counted extends keyof RelationsOf<T> = never,
  >(
    filter: Filter<T>,
    sort: PageSort<T>,
    options: SelectOptions<T, Attr, Omitted, Request, Counted> & {
      readonly limit: number;
      readonly after?: string | null | undefined;
    },
  ): Promise<Page<Loaded<T, Attr, Omitted, Request, Counted>>>;
  /**
   * Returns a row's key.
   *
   * @example
   * const key = db.pet_tag.pkeyvals({ pet_id: 1, tag_id: 2 }); // [1, 2]
   */
  pkeyvals(row: KeyHolder<T>): KeyOf<T>;
  /**
   * Returns the condition that finds the row, for use in `$sql` or a filter.
   *
   * @example
   * await db.$sql`SELECT name FROM pet WHERE ${db.pet.whereid([1])}`.one();
   */
  whereid(key: Readonly<KeyOf<T>>): Sql;
}

/** An object with the key's columns, less those that a scope fixes. A nullable one is checked at run time. */
type KeyHolder<
  T extends TableTypes,
  Values = KeyValues<
    T,
    Exclude<Member<T, "keyColumns">, keyof Member<T, "filled", object>>
  >,
> = {
  [Name in keyof Values]:
    Values[Name] | Extract<T["row"][Name & keyof T["row"]], null>;
};

interface InsertOptions<T extends TableTypes, Attr> extends CallOptions {
  /** The only properties to write. Any others are ignored. */
  readonly attrs?: readonly Attr[] &
    Uninferred<
      [RequiredColumn<T>] extends [Attr]
        ? unknown
        : { "lacks the required column": Exclude<RequiredColumn<T>, Attr> }
    >;
}

type Many<Row> = readonly Row[] | Iterable<Row> | AsyncIterable<Row>;

export interface Writes<T extends TableTypes> {
  /**
   * Inserts a row and returns its key, generated or given.
   *
   * @example
   * const [id] = await db.pet.insert({ name: "Pip", speciesid: 3 });
   */
  insert<Attr extends WritableColumn<T> = WritableColumn<T>>(
    values: InsertValues<T>,
    options?: InsertOptions<T, Attr>,
  ): Promise<KeyOf<T>>;
  /**
   * Inserts a row and returns it as stored, with its defaults and the effects of triggers.
   *
   * @example
   * const pet = await db.pet.create({ name: "Pip", speciesid: 3 }); // pet.size is "medium"
   */
  create<Attr extends WritableColumn<T> = WritableColumn<T>>(
    values: InsertValues<T>,
    options?: InsertOptions<T, Attr> & {
      /**
       * Children to insert and rows to link, all or nothing with the new row.
       *
       * @example
       * await db.pet.create({ name: "Rex", speciesid: 1 }, { related: { tags: [[1], { name: "shy" }] } });
       */
      readonly related?: RelatedValues<T> | undefined;
    },
  ): Promise<T["row"]>;
  /**
   * Inserts any number of rows, all or nothing. Returns the number inserted.
   *
   * @example
   * await db.tag.insertMany([{ name: "shy" }, { name: "loud" }]); // 2
   */
  insertMany<Attr extends WritableColumn<T> = WritableColumn<T>>(
    rows: Many<InsertValues<T>>,
    options?: InsertOptions<T, Attr> & {
      /**
       * Leaves out each row that would repeat a unique value. Any other fault still fails the call.
       *
       * @example
       * await db.tag.insertMany([{ name: "shy" }], { skipDuplicates: true });
       */
      readonly skipDuplicates?: boolean | undefined;
    },
  ): Promise<number>;
  /**
   * Inserts any number of rows, all or nothing. Returns them as stored, in the order given.
   *
   * @example
   * const tags = await db.tag.createMany([{ name: "shy" }, { name: "loud" }]);
   */
  createMany<Attr extends WritableColumn<T> = WritableColumn<T>>(
    rows: Many<InsertValues<T>>,
    options?: InsertOptions<T, Attr>,
  ): Promise<T["row"][]>;
  /**
   * Updates the rows that match, and returns their number. An empty filter is refused.
   *
   * @example
   * await db.pet.updateWhere({ vaccinated: true }, { owner_id: 1 });
   */
  updateWhere(
    values: Changes<T>,
    filter: Filter<T>,
    options?: UpdateOptions<T>,
  ): Promise<number>;
  /**
   * Deletes by key or by filter, and returns the number of rows deleted. An empty filter is refused.
   *
   * @example
   * await db.pet.delete([1]);
   * await db.pet.delete({ owner_id: null });
   */
  delete(which: KeyOrFilter<T>, options?: CallOptions): Promise<number>;
  /**
   * Deletes every row in the scope, and returns their number.
   *
   * @example
   * await db.tag.deleteAll();
   */
  deleteAll(options?: CallOptions): Promise<number>;
}

/** For a table with a unique key and no primary one. */
export interface UniqueWrites<T extends TableTypes> {
  /**
   * Updates the row with these unique columns, and returns whether it exists.
   *
   * @example
   * await db.animals.update({ limbcnt: 4 }, { name: "Cat" });
   */
  update(
    values: Changes<T>,
    key: KeyTupleOrUniqueColumns<T>,
    options?: UpdateOptions<T>,
  ): Promise<boolean>;
}

export interface KeyWrites<T extends TableTypes> {
  /**
   * Updates the row with this key or these unique columns, and returns whether it exists. Another key in `values` re-keys it.
   *
   * @example
   * await db.pet.update({ vaccinated: true }, [1]);
   * await db.animals.update({ limbcnt: 4 }, { name: "Cat" });
   */
  update(
    values: Changes<T>,
    key: KeyTupleOrUniqueColumns<T>,
    options?: UpdateOptions<T>,
  ): Promise<boolean>;
  /**
   * Updates the row whose key is in `values`, and returns whether it exists.
   *
   * @example
   * await db.pet.update({ id: 1, vaccinated: true });
   */
  update(
    values: Changes<T> & KeyHolder<T>,
    key?: undefined,
    options?: UpdateOptions<T>,
  ): Promise<boolean>;
  /**
   * Updates the row with this primary key, or else inserts it. Returns the key, and whether the row existed.
   *
   * @example
   * const { key, existed } = await db.animals.save({ speciesid: 40, name: "Newt" });
   */
  save(
    values: SaveValues<T>,
    options?: CallOptions,
  ): Promise<{ key: KeyOf<T>; existed: boolean }>;
}

/** In `ReturnType`, which reads the last signature and takes `Unused` for unknown, it is the plain form's boolean. */
type Updated<T extends TableTypes, Unused> =
  boolean | (unknown extends Unused ? never : Partial<T["row"]> | undefined);

/**
 * For a `returning` that may be absent. Of four signatures or more the compiler explains only the last one's failure, so
 * these also keep its message short.
 */
export interface GeneralUpdate<T extends TableTypes> {
  /**
   * Updates the row whose key is in `values`. Returns whether it exists or, with `returning`, the row.
   *
   * @example
   * await db.pet.update({ id: 1, vaccinated: true }, undefined, { returning: ["name"] });
   */
  update(
    values: Changes<T> & KeyHolder<T>,
    key: undefined,
    options?: UpdateOptions<T> & Partial<Returning<ColumnOf<T>>>,
  ): Promise<Updated<T, never>>;
  /**
   * Updates the row with this key or these unique columns. Returns whether it exists or, with `returning`, the row.
   *
   * @example
   * await db.pet.update({ vaccinated: true }, [1]);
   */
  update<Unused = never>(
    values: Changes<T>,
    key: KeyTupleOrUniqueColumns<T>,
    options?: UpdateOptions<T> & Partial<Returning<ColumnOf<T>>>,
  ): Promise<Updated<T, Unused>>;
}

type SaveBy<T extends TableTypes> =
  Readonly<Member<T, "unique">> | readonly Member<T, "keyColumns">[];

export interface BulkSaves<T extends TableTypes> {
  /**
   * Upserts each row by the primary key, or by the unique key in `by`, all or nothing. Returns the number saved.
   *
   * @example
   * await db.animals.saveMany([{ name: "Dog", family: "canine" }, { name: "Yak" }], { by: ["name"] });
   */
  saveMany(
    rows: Many<SaveValues<T>>,
    ...options: "key" extends keyof T
      ? [options?: CallOptions & { readonly by?: SaveBy<T> }]
      : [options: CallOptions & { readonly by: SaveBy<T> }]
  ): Promise<number>;
}

interface ReadStatements<T extends TableTypes> {
  /**
   * Returns the statement of `loadset`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.loadset({ size: "large" }, ["name"]);
   */
  loadset<Counted extends keyof RelationsOf<T> = never>(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadsetOptions<T, ColumnOf<T>, ColumnOf<T>, never, Counted>,
  ): SqlText;
  /**
   * Returns the statement of `loadFirst`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.loadFirst({ size: "large" }, ["name"]);
   */
  loadFirst<Counted extends keyof RelationsOf<T> = never>(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadFirstOptions<T, ColumnOf<T>, ColumnOf<T>, never, Counted>,
  ): SqlText;
  /**
   * Returns the statement of `count`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.count({ size: "large" });
   */
  count(filter?: Filter<T>): SqlText;
  /**
   * Returns the statement of `exists`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.exists([1]);
   */
  exists(which: KeyOrFilter<T>): SqlText;
}

interface LoadStatement<T extends TableTypes> {
  /**
   * Returns the statement of `load`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.load([1]);
   */
  load<Counted extends keyof RelationsOf<T> = never>(
    key: KeyTupleOrUniqueColumns<T>,
    options?: SelectOptions<T, ColumnOf<T>, ColumnOf<T>, never, Counted> &
      LockOption,
  ): SqlText;
}

interface WriteStatements<T extends TableTypes> {
  /**
   * Returns the statement of `insert`, without running it.
   *
   * @example
   * const { text, values } = db.tag.toSql.insert({ name: "shy" });
   */
  insert(values: InsertValues<T>, options?: UpdateOptions<T>): SqlText;
  /**
   * Returns the statement of `updateWhere`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.updateWhere({ vaccinated: true }, { owner_id: 1 });
   */
  updateWhere(
    values: Changes<T>,
    filter: Filter<T>,
    options?: UpdateOptions<T> & Partial<Returning<ColumnOf<T>>>,
  ): SqlText;
  /**
   * Returns the statement of `delete`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.delete([1]);
   */
  delete(
    which: KeyOrFilter<T>,
    options?: Partial<Returning<ColumnOf<T>>>,
  ): SqlText;
}

interface UpdateStatement<T extends TableTypes> {
  /**
   * Returns the statement of `update`, without running it.
   *
   * @example
   * const { text, values } = db.pet.toSql.update({ vaccinated: true }, [1]);
   */
  update(
    values: Changes<T>,
    key?: KeyTupleOrUniqueColumns<T>,
    options?: UpdateOptions<T> & Partial<Returning<ColumnOf<T>>>,
  ): SqlText;
}
