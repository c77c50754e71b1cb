import type { Lock } from "../../types/options.js";
import type { TypesOf } from "../../types/persister.js";
import type {
  Filter,
  Loaded,
  NoStrays,
  SelectOptions,
  Sort,
  With,
} from "../../types/query.js";
import type {
  LinkOptions,
  PurgeOptions,
  PurgeReport,
} from "../../types/relations.js";
import type {
  KeyTupleOrUniqueColumns,
  ColumnOf,
  InsertValues,
  KeyOf,
  Member,
  RelatedTable,
  RelationsOf,
  TableTypes,
  UpdateValues,
  Uninferred,
} from "../../types/table.js";
import type { CallOptions } from "../../core/session/settings.js";
import type { StreamOptions } from "../../core/session/stream.js";

/** The persister of a table that has a primary key. */
export interface KeyedPersister {
  save(values: never): unknown;
}

/** The columns of a later table that are no properties of the entity. */
type Taken<A extends TableTypes, B> =
  keyof A["row"] | (Member<B, "keyColumns"> & string);

type Joined<A extends TableTypes, B extends TableTypes> = {
  row: A["row"] & Omit<B["row"], Taken<A, B>>;
  insert: Member<A, "insert"> & Omit<Member<B, "insert">, Taken<A, B>>;
  key: KeyOf<A>;
  keyColumns: Member<A, "keyColumns">;
  unique: Member<A, "unique">;
  decimals: Member<A, "decimals"> | Exclude<Member<B, "decimals">, Taken<A, B>>;
  times: Member<A, "times"> | Exclude<Member<B, "times">, Taken<A, B>>;
  filled: Member<A, "filled", object> & Member<B, "filled", object>;
};

type JoinedWith<T extends TableTypes, Rest> = Rest extends readonly [
  infer Next,
  ...infer Later,
]
  ? Joined<T, TypesOf<Next>> extends infer Both extends TableTypes
    ? JoinedWith<Both, Later>
    : never
  : T;

type RelationsIn<Persisters> = Persisters extends readonly [
  infer First,
  ...infer Rest,
]
  ? RelationsOf<TypesOf<First>> &
      Omit<RelationsIn<Rest>, keyof RelationsOf<TypesOf<First>>>
  : object;

export type EntityClassOf<Persisters> = Persisters extends readonly [
  infer First,
  ...infer Rest,
]
  ? EntityClass<
      JoinedWith<TypesOf<First>, Rest>,
      { related: RelationsIn<Persisters> },
      Rest extends readonly [] ? Lock : never
    >
  : never;

type Reserved =
  | keyof EntityMethods<TableTypes, object>
  // eslint-disable-next-line @typescript-eslint/no-wrapper-object-types -- the members of Object are what is meant
  | keyof Object
  | "__proto__";

/** Columns that the database computes are read-only. */
type Properties<
  T extends TableTypes,
  Row = Omit<T["row"], Reserved>,
  Writable = keyof Member<T, "insert">,
> = string extends keyof Row
  ? Record<string, unknown>
  : Pick<Row, Writable & keyof Row> & Readonly<Omit<Row, Writable & keyof Row>>;

/** An instance of `entity(…)`. `R` holds its relations. */
export type Entity<T extends TableTypes, R = T> = Properties<T> &
  EntityMethods<T, R>;

type RelationName<R> = keyof RelationsOf<R> & string;

export interface EntityMethods<T extends TableTypes, R> {
  /** Runs before `insert`, `update` and `save`. Override it, and throw to refuse the write. */
  validate(): void | Promise<void>;
  /** Inserts the row, and takes its id and defaults. Returns the key. */
  insert(options?: CallOptions): Promise<KeyOf<T>>;
  /** Writes the columns that have changed, and returns whether the row exists. */
  update(options?: CallOptions): Promise<boolean>;
  /** Updates the row, or else inserts it. */
  save(options?: CallOptions): Promise<{ key: KeyOf<T>; existed: boolean }>;
  /** Returns whether the row existed. The entity keeps its values. */
  delete(options?: CallOptions): Promise<boolean>;
  /** Reads its row again, or the one with `key`, in place of its own values. Returns whether that row exists. */
  restore(
    key?: KeyTupleOrUniqueColumns<T>,
    options?: CallOptions,
  ): Promise<boolean>;
  /** Deletes the row and applies each relation's rule, in one transaction. */
  purge(options?: PurgeOptions<RelationName<R>>): Promise<PurgeReport>;
  /** The columns as a plain row, with those that are named like a method. */
  data(): T["row"];
  /** Sets columns, also those that are named like a method. */
  assign(values: UpdateValues<T>): this;
  /** Forgets every column's value, and the row. */
  clear(): this;
  /** Moves this entity to another database, or into a transaction until that ends. */
  using(dbh: object): this;
  listRelated<
    Name extends RelationName<R>,
    Attr extends ColumnOf<RelatedTable<R, Name>> = ColumnOf<
      RelatedTable<R, Name>
    >,
    Omitted extends ColumnOf<RelatedTable<R, Name>> = never,
    const Request extends With<RelatedTable<R, Name>> = object,
  >(
    name: Name,
    filter?: Filter<RelatedTable<R, Name>>,
    sort?: Sort<RelatedTable<R, Name>>,
    options?: SelectOptions<RelatedTable<R, Name>, Attr, Omitted, Request> &
      Slice,
  ): Promise<Loaded<RelatedTable<R, Name>, Attr, Omitted, Request>[]>;
  countRelated<Name extends RelationName<R>>(
    name: Name,
    filter?: Filter<RelatedTable<R, Name>>,
    options?: CallOptions,
  ): Promise<number>;
  /** Returns false if the rows were related already. */
  addRelated<Name extends RelationName<R>>(
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<R, Name>>>,
    options?: LinkOptions,
  ): Promise<boolean>;
  removeRelated<Name extends RelationName<R>>(
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<R, Name>>>,
    options?: CallOptions,
  ): Promise<void>;
}

interface Slice {
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

interface ReadOptions<
  T extends TableTypes,
  Request,
  Locks,
  Attr,
  Omitted,
> extends CallOptions {
  /** The only columns to load, beside the key and the version. */
  readonly attrs?: readonly Attr[];
  /** Columns to leave out. */
  readonly omit?: readonly Omitted[];
  /** Relations to load with each entity, as plain rows. */
  readonly with?: Request & Uninferred<NoStrays<T, Request>>;
  /** Inside a transaction only. */
  readonly lock?: Locks | undefined;
}

/** Declared again, since `Omit` would have them return the whole entity. */
interface PartialMethods<T extends TableTypes, Missing extends string> {
  data(): Omit<T["row"], Missing>;
  assign(values: UpdateValues<T>): this;
  clear(): this;
  using(dbh: object): this;
}

type PartlyLoaded<
  Self,
  T extends TableTypes,
  Attr,
  Omitted extends string,
  Missing extends string = Exclude<
    Exclude<ColumnOf<T>, Attr> | Omitted,
    Member<T, "keyColumns">
  >,
> = [Missing] extends [never]
  ? Self
  : string extends ColumnOf<T>
    ? Self
    : Omit<
        Self,
        Exclude<Missing, Reserved> | keyof PartialMethods<T, Missing>
      > &
        PartialMethods<T, Missing>;

type WithRelations<Self, T extends TableTypes, Request> = [
  keyof Request,
] extends [never]
  ? Self
  : Self & Loaded<T, never, never, Request>;

export interface EntityClass<T extends TableTypes, R = T, Locks = Lock> {
  /** An entity with no row yet. A column that is not given is undefined until it is written or restored. */
  new (values?: UpdateValues<T>): Entity<T, R>;
  /** Makes an entity and inserts it. */
  create<Self>(
    this: new () => Self,
    values: InsertValues<T>,
    options?: CallOptions,
  ): Promise<Self>;
  load<
    Self,
    const Request extends With<T> = object,
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
  >(
    this: new () => Self,
    key: KeyTupleOrUniqueColumns<T>,
    options?: ReadOptions<T, Request, Locks, Attr, Omitted>,
  ): Promise<
    WithRelations<PartlyLoaded<Self, T, Attr, Omitted>, T, Request> | undefined
  >;
  loadOrThrow<
    Self,
    const Request extends With<T> = object,
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
  >(
    this: new () => Self,
    key: KeyTupleOrUniqueColumns<T>,
    options?: ReadOptions<T, Request, Locks, Attr, Omitted>,
  ): Promise<WithRelations<PartlyLoaded<Self, T, Attr, Omitted>, T, Request>>;
  loadset<
    Self,
    const Request extends With<T> = object,
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
  >(
    this: new () => Self,
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: ReadOptions<T, Request, Locks, Attr, Omitted> & Slice,
  ): Promise<WithRelations<PartlyLoaded<Self, T, Attr, Omitted>, T, Request>[]>;
  stream<
    Self,
    const Request extends With<T> = object,
    Attr extends ColumnOf<T> = ColumnOf<T>,
    Omitted extends ColumnOf<T> = never,
  >(
    this: new () => Self,
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: ReadOptions<T, Request, Locks, Attr, Omitted> &
      Slice &
      StreamOptions,
  ): AsyncGenerator<
    WithRelations<PartlyLoaded<Self, T, Attr, Omitted>, T, Request>,
    void
  >;
  count(filter?: Filter<T>, options?: CallOptions): Promise<number>;
  /**
   * Deletes the row with this key without loading it, and returns whether it existed. The `$` keeps it apart from a subclass's own `delete`.
   *
   * @example
   * await entity(db.pet).$delete([1]);
   */
  $delete(key: Readonly<KeyOf<T>>, options?: CallOptions): Promise<boolean>;
  /** The same class on another database or a transaction. */
  using<Class>(this: Class, dbh: object): Class;
}
