import type { DeleteRule } from "../core/choices.js";
import type { CallOptions } from "../core/session/settings.js";
import type { Filter, Loaded, SelectOptions, Sort, With } from "./query.js";
import type {
  ColumnOf,
  InsertValues,
  KeyOf,
  RelatedTable,
  RelationsOf,
  TableTypes,
  UniqueValues,
} from "./table.js";

type RelationName<T> = keyof RelationsOf<T> & string;

type ToManyName<T> = {
  [Name in RelationName<T>]: RelationsOf<T>[Name] extends {
    cardinality: "many";
  }
    ? Name
    : never;
}[RelationName<T>];

type ChildValues<T extends TableTypes, ForeignKey> = Omit<
  InsertValues<T>,
  ForeignKey & string
>;

/** A key, the columns of a unique key, or a new row. */
type LinkedRow<T extends TableTypes> =
  | ("key" extends keyof T ? Readonly<KeyOf<T>> : never)
  | ((InsertValues<T> | UniqueValues<T>) & {
      readonly [Symbol.iterator]?: never;
    });

type NewRelated<Relation, T extends TableTypes> = Relation extends {
  declared: { through: string };
}
  ? readonly LinkedRow<T>[]
  : Relation extends { declared: { foreignKey: infer Columns } }
    ? Relation extends { cardinality: "many" }
      ? readonly ChildValues<T, Columns>[]
      : ChildValues<T, Columns>
    : "for a parent, set the foreign key; otherwise run storedhash-gen again";

/** The rows to write with a new one, by relation. */
export type RelatedValues<T> = [keyof RelationsOf<T>] extends [never]
  ? never
  : {
      readonly [Name in keyof RelationsOf<T>]?:
        NewRelated<RelationsOf<T>[Name], RelatedTable<T, Name>> | undefined;
    };

export interface PurgeOptions<
  Name extends string = string,
> extends CallOptions {
  /** Rules for this table's relations by name, and for those further on as `"table.relation"`. */
  readonly onDelete?:
    | Readonly<Partial<Record<Name | `${string}.${string}`, DeleteRule>>>
    | undefined;
  /** Reports what would happen, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

/** Numbers of rows by table. Both are empty if the row did not exist. */
export interface PurgeReport {
  readonly deleted: Record<string, number>;
  /** Rows whose foreign key was set to null. */
  readonly unlinked: Record<string, number>;
}

export interface RelationReads<T extends TableTypes> {
  /**
   * Returns the rows related to the one with this key; none if that does not exist.
   *
   * @example
   * const tags = await db.pet.listRelated([1], "tags", {}, ["name"]);
   */
  listRelated<
    Name extends RelationName<T>,
    Attr extends ColumnOf<RelatedTable<T, Name>> = ColumnOf<
      RelatedTable<T, Name>
    >,
    Omitted extends ColumnOf<RelatedTable<T, Name>> = never,
    const Request extends With<RelatedTable<T, Name>> = object,
    Counted extends keyof RelationsOf<RelatedTable<T, Name>> = never,
  >(
    key: Readonly<KeyOf<T>>,
    name: Name,
    filter?: Filter<RelatedTable<T, Name>>,
    sort?: Sort<RelatedTable<T, Name>>,
    options?: SelectOptions<
      RelatedTable<T, Name>,
      Attr,
      Omitted,
      Request,
      Counted
    > & {
      readonly limit?: number | undefined;
      readonly offset?: number | undefined;
    },
  ): Promise<Loaded<RelatedTable<T, Name>, Attr, Omitted, Request, Counted>[]>;
  /**
   * Returns the number of rows related to the one with this key.
   *
   * @example
   * const due = await db.person.countRelated([1], "pets", { vaccinated: false });
   */
  countRelated<Name extends RelationName<T>>(
    key: Readonly<KeyOf<T>>,
    name: Name,
    filter?: Filter<RelatedTable<T, Name>>,
    options?: CallOptions,
  ): Promise<number>;
}

export interface LinkOptions extends CallOptions {
  /** Further columns of the row that holds the link, such as a junction's timestamps. They are checked at run time. */
  readonly values?: Readonly<Record<string, unknown>> | undefined;
}

export interface RelationWrites<T extends TableTypes> {
  /**
   * Relates two existing rows. Returns false if they were related already.
   *
   * @example
   * await db.pet.addRelated([1], "tags", [2]);
   */
  addRelated<Name extends RelationName<T>>(
    key: Readonly<KeyOf<T>>,
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<T, Name>>>,
    options?: LinkOptions,
  ): Promise<boolean>;
  /**
   * Unlinks two rows and deletes neither. Raises NotFoundError if they are not related.
   *
   * @example
   * await db.pet.removeRelated([1], "tags", [2]);
   */
  removeRelated<Name extends RelationName<T>>(
    key: Readonly<KeyOf<T>>,
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<T, Name>>>,
    options?: CallOptions,
  ): Promise<void>;
  /**
   * Makes these the only related rows, all or nothing. A link that stays is not written.
   *
   * @example
   * await db.pet.setRelated([1], "tags", [[1], [2]]);
   */
  setRelated<Name extends ToManyName<T>>(
    key: Readonly<KeyOf<T>>,
    name: Name,
    otherKeys: readonly Readonly<KeyOf<RelatedTable<T, Name>>>[],
    options?: LinkOptions,
  ): Promise<{ added: number; removed: number }>;
  /**
   * Deletes a row and applies each relation's rule, in one transaction.
   *
   * @example
   * const { deleted } = await db.person.purge([1], { onDelete: { pets: "cascade" } });
   */
  purge(
    key: Readonly<KeyOf<T>>,
    options?: PurgeOptions<RelationName<T>>,
  ): Promise<PurgeReport>;
}
