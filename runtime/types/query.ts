/** Filters, sorts, and the rows that a read's options return. */

import type { Equality, Operator, Skip } from "../core/statements/operators.js";
import type { Order, RelationTerm } from "../core/statements/order.js";
import type { Sql } from "../core/statements/sql.js";
import type { CallOptions } from "../core/session/settings.js";
import type { Json, JsonInput } from "../core/values/json.js";
import type { Containment } from "./containment.js";
import type {
  ColumnOf,
  Inherited,
  KeyOf,
  Member,
  Operand,
  PastKey,
  RelatedTable,
  RelationsOf,
  TableTypes,
} from "./table.js";
import type { Uninferred } from "./uninferred.js";

type Orderable = string | number | bigint | boolean | Date | Uint8Array;

/** `Nullable` is null where the column can be, and `Text` is "text" where a pattern can match it. */
type ColumnCondition<Value, Nullable, Text extends string> =
  | Value
  | Nullable
  | Sql
  | Skip
  | Equality<Value | Nullable>
  | Operator<
      "order" | Text,
      unknown extends Value
        ? Value
        : JsonInput extends Value | null
          ? never
          : Extract<Value, Orderable>
    >
  | Containment<Value>
  | ColumnLogic<Value, Nullable, Text>;

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the recursion is lazy
interface ColumnLogic<Value, Nullable, Text extends string> extends Operator<
  "logic",
  ColumnCondition<Value, Nullable, Text>,
  unknown
> {}

type TextFamily<
  T extends TableTypes,
  Name extends keyof T["row"],
> = Name extends Member<T, "decimals"> | Member<T, "times">
  ? never
  : unknown extends T["row"][Name]
    ? "text"
    : Json extends T["row"][Name]
      ? never
      : [Extract<T["row"][Name], string>] extends [never]
        ? never
        : "text";

/** Any column of a view takes null, since whether it can be NULL depends on what the generator could prove. */
type NullOperand<
  T extends TableTypes,
  Name extends keyof T["row"],
> = null extends T["row"][Name]
  ? null
  : "insert" extends keyof T
    ? never
    : null;

type NameOf<T extends TableTypes> = keyof T["row"] | keyof RelationsOf<T>;

export type Conditions<T extends TableTypes> = {
  readonly [Name in NameOf<T>]?: Name extends keyof T["row"]
    ? | ColumnCondition<
          Operand<T, Name>,
          NullOperand<T, Name>,
          TextFamily<T, Name>
        >
      | Inherited<Name>
    : RelationCondition<RelatedTable<T, Name>> | Skip;
};

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the recursion is lazy
interface RelationCondition<T extends TableTypes> extends Operator<
  "relation",
  Filter<T>,
  NameOf<T>
> {}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the recursion is lazy
interface FilterLogic<T extends TableTypes> extends Operator<
  "logic",
  Filter<T>,
  NameOf<T>
> {}

export type Filter<T extends TableTypes> =
  Conditions<T> | FilterLogic<T> | Sql | Skip;

/** Keeps an array from passing for a filter on a table that has a column named `length`. */
export type KeyOrFilter<T extends TableTypes> =
  | ("key" extends keyof T ? Readonly<Member<T, "key">> : never)
  | (Conditions<T> & { readonly [Symbol.iterator]?: never } & PastKey<KeyOf<T>>)
  | FilterLogic<T>
  | Sql;

export type Sort<T extends TableTypes> = readonly SortTerm<T>[];

type SortTerm<T extends TableTypes> = SortBy<T> | Order<SortBy<T>>;

type SortBy<T extends TableTypes> = ColumnOf<T> | Sql | SortByRelation<T>;

type ToOne<T, Name = keyof RelationsOf<T>> = Name extends keyof RelationsOf<T> &
  string
  ? RelationsOf<T>[Name] extends { cardinality: "many" }
    ? never
    : Name
  : never;

type RelatedColumn<T, Name = ToOne<T>> = Name extends string
  ? `${Name}.${ColumnOf<RelatedTable<T, Name>>}`
  : never;

type PagedRelatedColumn<T, Name = ToOne<T>> = Name extends string
  ? `${Name}.${PagedColumn<RelatedTable<T, Name>>}`
  : never;

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that it is worked out only where it is used
interface SortByRelation<T> extends RelationTerm<
  RelatedColumn<T> | `count(${keyof RelationsOf<T> & string})`
> {}

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that it is worked out only where it is used
interface PageByRelation<T> extends RelationTerm<PagedRelatedColumn<T>> {}

/** The columns that have an order: no JSON, array or set. */
type PagedColumn<T extends TableTypes> = {
  [Name in ColumnOf<T>]: unknown extends T["row"][Name]
    ? Name
    : [Exclude<T["row"][Name], Orderable | null>] extends [never]
      ? Name
      : never;
}[ColumnOf<T>];

/** A cursor holds the values of these columns, so there are no fragments or counts. */
export type PageSort<T extends TableTypes> = readonly (
  PagedColumn<T> | PageByRelation<T> | Order<PagedColumn<T> | PageByRelation<T>>
)[];

/** What to load with each row. */
export type With<T extends TableTypes> = {
  readonly [Name in keyof RelationsOf<T>]?:
    true | RelationRequest<RelatedTable<T, Name>>;
};

export interface RelationRequest<T extends TableTypes> {
  readonly filter?: Filter<T>;
  readonly sort?: Sort<T>;
  readonly attrs?: readonly ColumnOf<T>[];
  readonly omit?: readonly ColumnOf<T>[];
  /** For each parent. */
  readonly limit?: number;
  readonly with?: With<T>;
  readonly withCount?: Partial<WithCount<T, keyof RelationsOf<T>>>;
}

/** The relations to count, each with the filter that a row must meet to be counted. */
export type WithCount<T extends TableTypes, Names extends PropertyKey> = {
  readonly [Name in Names]: true | Filter<RelatedTable<T, Name>>;
};

type NoStrayCounts<T extends TableTypes, Counts> = {
  [Name in keyof Counts]: Name extends keyof RelationsOf<T>
    ? Counts[Name] extends true
      ? unknown
      : NoStrayColumns<RelatedTable<T, Name>, Counts[Name]>
    : { "is not a relation": Name };
};

/** Excess properties go unchecked in an inferred argument, so each unknown name is made an error here. */
export type NoStrays<T extends TableTypes, Request> = {
  [Name in keyof Request]: Name extends keyof RelationsOf<T>
    ? NoStrayOptions<RelatedTable<T, Name>, Request[Name]>
    : { "is not a relation": Name };
};

type NoStrayOptions<T extends TableTypes, Options> = Options extends true
  ? unknown
  : {
      [Name in keyof Options]: Name extends "with"
        ? NoStrays<T, Options[Name]>
        : Name extends "filter"
          ? NoStrayColumns<T, Options[Name]>
          : Name extends "withCount"
            ? NoStrayCounts<T, Options[Name]>
            : Name extends keyof RelationRequest<T>
              ? unknown
              : { "is not an option": Name };
    };

export type NoStrayColumns<T extends TableTypes, Given> = Given extends
  Sql | Operator<string, unknown, unknown>
  ? unknown
  : {
      [Name in keyof Given]: Name extends NameOf<T>
        ? unknown
        : { "is not a column": Name };
    };

export interface SelectOptions<
  T extends TableTypes,
  Attr,
  Omitted,
  Request,
  Counted extends PropertyKey = never,
> extends CallOptions {
  /** The only columns to load. */
  readonly attrs?: readonly Attr[];
  /** Columns to leave out. Those of the key stay. */
  readonly omit?: readonly Omitted[];
  readonly with?: Request & Uninferred<NoStrays<T, Request>>;
  /**
   * Counts each row's related rows, in its `$count`.
   *
   * @example
   * const people = await db.person.loadset({}, [], { withCount: { pets: { vaccinated: true } } });
   * console.log(people[0]?.$count.pets);
   */
  readonly withCount?: WithCount<T, Counted>;
}

type Selected<T extends TableTypes, Attr, Omitted> = [
  ColumnOf<T>,
  Omitted,
] extends [Attr, never]
  ? T["row"]
  : Pick<
      T["row"],
      Exclude<Attr, Exclude<Omitted, Member<T, "keyColumns">>> & keyof T["row"]
    >;

/** An option that may be absent counts as given, which types the fewest columns. */
type ItemOf<Options, Name extends string, Otherwise> =
  NonNullable<
    Member<Options, Name, readonly Otherwise[]>
  > extends readonly (infer Item)[]
    ? Item
    : Otherwise;

type Nested<T extends TableTypes, Options> = Loaded<
  T,
  ItemOf<Options, "attrs", ColumnOf<T>>,
  ItemOf<Options, "omit", never>,
  Member<Options, "with", object>,
  keyof Member<Options, "withCount", object>
>;

/** A filter can hide even the row that a required foreign key points at. */
type RelatedValue<Relation, Options, Row> = Relation extends {
  cardinality: "many";
}
  ? Row[]
  : [Relation, Extract<keyof Options, "filter" | "limit">] extends [
        { cardinality: "one" },
        never,
      ]
    ? Row
    : Row | null;

/** A row as a read with these options returns it. The type that it is assigned to cannot stand in for an option. */
export type Loaded<
  T extends TableTypes,
  Attr,
  Omitted,
  Request,
  Counted extends PropertyKey = never,
> = [Counted] extends [never]
  ? WithRelated<T, Attr, Omitted, Uninferred<Request>>
  : WithRelated<T, Attr, Omitted, Uninferred<Request>> & {
      /**
       * The numbers of related rows that `withCount` asked for.
       *
       * @example
       * const { $count } = await db.person.loadOrThrow([1], { withCount: { pets: true } });
       */
      $count: Record<Uninferred<Counted>, number>;
    };

type WithRelated<T extends TableTypes, Attr, Omitted, Request> = [
  keyof Request,
] extends [never]
  ? Selected<T, Attr, Omitted>
  : Selected<T, Attr, Omitted> & {
      -readonly [Name in keyof Request]: RelatedValue<
        RelationsOf<T>[Name & keyof RelationsOf<T>],
        Request[Name],
        Nested<RelatedTable<T, Name>, Request[Name]>
      >;
    };

/** The columns that a filter fixes to one value. */
export type FixedBy<Given, Soft = false> = true extends Soft
  ? never
  : Given extends Operator<string, unknown, unknown> | Sql
    ? never
    : {
        [Name in keyof Given]-?: undefined extends Given[Name]
          ? never
          : [
                Extract<Given[Name], Operator<string, unknown, unknown> | Sql>,
              ] extends [never]
            ? Name
            : never;
      }[keyof Given];

export type Scoped<T, Names> = [Names] extends [never]
  ? T
  : T & { filled: Record<Names & string, true> };
