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
} from "../../types/table.js";
import type { Uninferred } from "../../types/uninferred.js";
import type { Changes } from "../../types/writes.js";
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
  /**
   * Runs before `insert`, `update` and `save`. Override it, and throw to refuse the write.
   *
   * @example
   * class Pet extends entity(db.pet) {
   *   override validate() {
   *     if (this.name.trim() === "") throw new ValidationError("name is blank");
   *   }
   * }
   */
  validate(): void | Promise<void>;
  /**
   * Inserts the row, and takes its id and defaults. Returns the key.
   *
   * @example
   * const [id] = await new Pet({ name: "Pip", speciesid: 3 }).insert();
   */
  insert(options?: CallOptions): Promise<KeyOf<T>>;
  /**
   * Writes the columns that have changed, and returns whether the row exists.
   *
   * @example
   * rex.vaccinated = true;
   * await rex.update();
   */
  update(options?: CallOptions): Promise<boolean>;
  /**
   * Updates the row, or else inserts it.
   *
   * @example
   * const { existed } = await rex.assign({ size: "large" }).save();
   */
  save(options?: CallOptions): Promise<{ key: KeyOf<T>; existed: boolean }>;
  /**
   * Deletes the row, and returns whether it existed. The entity keeps its values.
   *
   * @example
   * await rex.delete();
   */
  delete(options?: CallOptions): Promise<boolean>;
  /**
   * Reads its row again, or the one with `key`, in place of its own values. Returns whether that row exists.
   *
   * @example
   * rex.name = "Typo";
   * await rex.restore(); // the name is as stored again
   */
  restore(
    key?: KeyTupleOrUniqueColumns<T>,
    options?: CallOptions,
  ): Promise<boolean>;
  /**
   * Deletes the row and applies each relation's rule, in one transaction.
   *
   * @example
   * const { deleted } = await rex.purge({ onDelete: { tags: "cascade" } });
   */
  purge(options?: PurgeOptions<RelationName<R>>): Promise<PurgeReport>;
  /**
   * Returns the columns as a plain row, with those that are named like a method.
   *
   * @example
   * const row = rex.data();
   */
  data(): T["row"];
  /**
   * Sets columns, also those that are named like a method. A fragment or an `increment` is read back after the write.
   *
   * @example
   * await rex.assign({ size: "large", vaccinated: true }).save();
   */
  assign(values: Changes<T>): this;
  /**
   * Forgets every column's value, and the row.
   *
   * @example
   * await rex.clear().assign({ name: "Pip", speciesid: 3 }).insert();
   */
  clear(): this;
  /**
   * Moves this entity to another database, or into a transaction until that ends.
   *
   * @example
   * await db.$transaction((tx) => rex.using(tx).save());
   */
  using(dbh: object): this;
  /**
   * Returns the related rows, as plain objects.
   *
   * @example
   * const tags = await rex.listRelated("tags", {}, ["name"]);
   */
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
  /**
   * Returns the number of related rows.
   *
   * @example
   * const count = await rex.countRelated("tags");
   */
  countRelated<Name extends RelationName<R>>(
    name: Name,
    filter?: Filter<RelatedTable<R, Name>>,
    options?: CallOptions,
  ): Promise<number>;
  /**
   * Relates an existing row to this one. Returns false if they were related already.
   *
   * @example
   * await rex.addRelated("tags", [2]);
   */
  addRelated<Name extends RelationName<R>>(
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<R, Name>>>,
    options?: LinkOptions,
  ): Promise<boolean>;
  /**
   * Unlinks a row from this one, and deletes neither. Raises NotFoundError if they are not related.
   *
   * @example
   * await rex.removeRelated("tags", [2]);
   */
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
export interface PartialMethods<T extends TableTypes, Missing extends string> {
  /**
   * Returns the loaded columns as a plain row.
   *
   * @example
   * const row = (await Pet.loadOrThrow([1], { omit: ["notes"] })).data();
   */
  data(): Omit<T["row"], Missing>;
  /**
   * Sets columns, also those that were not loaded.
   *
   * @example
   * await (await Pet.loadOrThrow([1], { omit: ["notes"] })).assign({ notes: "shy" }).save();
   */
  assign(values: Changes<T>): this;
  /**
   * Forgets every column's value, and the row.
   *
   * @example
   * (await Pet.loadOrThrow([1], { omit: ["notes"] })).clear();
   */
  clear(): this;
  /**
   * Moves this entity to another database, or into a transaction until that ends.
   *
   * @example
   * const pet = await Pet.loadOrThrow([1], { omit: ["notes"] });
   * await db.$transaction((tx) => pet.using(tx).save());
   */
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
  /**
   * An entity with no row yet. A column that is not given is undefined until it is written or restored.
   *
   * @example
   * const pip = new Pet({ name: "Pip", speciesid: 3 });
   */
  new (values?: UpdateValues<T>): Entity<T, R>;
  /**
   * Makes an entity and inserts it.
   *
   * @example
   * const pip = await Pet.create({ name: "Pip", speciesid: 3 });
   */
  create<Self>(
    this: new () => Self,
    values: InsertValues<T>,
    options?: CallOptions,
  ): Promise<Self>;
  /**
   * Returns the entity with this key or these unique columns, or undefined.
   *
   * @example
   * const rex = await Pet.load([1], { with: { tags: true } });
   */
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
  /**
   * Like `load`, but a missing row is a NotFoundError.
   *
   * @example
   * const rex = await Pet.loadOrThrow([1]);
   */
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
  /**
   * Returns the entities that match the filter, or all of them.
   *
   * @example
   * const pets = await Pet.loadset({ size: "large" }, ["name"], { limit: 10 });
   */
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
  /**
   * Returns the entities of `loadset` one by one, in constant memory.
   *
   * @example
   * for await (const pet of Pet.stream({ vaccinated: false })) await pet.assign({ notes: "due" }).save();
   */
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
  /**
   * Returns the number of rows that match the filter, or of all rows.
   *
   * @example
   * const due = await Pet.count({ vaccinated: false });
   */
  count(filter?: Filter<T>, options?: CallOptions): Promise<number>;
  /**
   * Deletes the row with this key without loading it, and returns whether it existed. The `$` keeps it apart from a subclass's own `delete`.
   *
   * @example
   * await entity(db.pet).$delete([1]);
   */
  $delete(key: Readonly<KeyOf<T>>, options?: CallOptions): Promise<boolean>;
  /**
   * The same class on another database or a transaction.
   *
   * @example
   * await db.$transaction((tx) => Pet.using(tx).loadOrThrow([1], { lock: "update" }));
   */
  using<Class>(this: Class, dbh: object): Class;
}
