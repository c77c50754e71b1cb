import type { DeleteRule } from "../core/choices.js";
import type { CallOptions } from "../core/session/settings.js";
import type { Filter, Loaded, SelectOptions, Sort, With } from "./query.js";
import type {
  ColumnOf,
  KeyOf,
  RelatedTable,
  RelationsOf,
  TableTypes,
} from "./table.js";

type RelationName<T> = keyof RelationsOf<T> & string;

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
  /** The rows related to the one with this key; none if that does not exist. */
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
  /** Relates two existing rows. Gives false if they were related already. */
  addRelated<Name extends RelationName<T>>(
    key: Readonly<KeyOf<T>>,
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<T, Name>>>,
    options?: LinkOptions,
  ): Promise<boolean>;
  /** Unlinks two rows and deletes neither. Raises NotFoundError if they are not related. */
  removeRelated<Name extends RelationName<T>>(
    key: Readonly<KeyOf<T>>,
    name: Name,
    otherKey: Readonly<KeyOf<RelatedTable<T, Name>>>,
    options?: CallOptions,
  ): Promise<void>;
  /** Deletes a row and applies each relation's rule, in one transaction. */
  purge(
    key: Readonly<KeyOf<T>>,
    options?: PurgeOptions<RelationName<T>>,
  ): Promise<PurgeReport>;
}
