/** What a generated module says about its table, and what follows from that. */

import type { AMOUNT } from "../core/statements/increment.js";
import type { TYPES } from "../core/statements/operators.js";
import type { Sql } from "../core/statements/sql.js";
import type { Json, JsonInput } from "../core/values/json.js";

export interface TableTypes {
  row: object;
  /** Absent for a view. */
  insert?: object;
  /** Absent for a keyless table. */
  key?: readonly unknown[];
  keyColumns?: string;
  /** A union with a tuple of columns for each unique key. */
  unique?: readonly string[];
  /** The same for the unique indexes that cover only some rows. */
  partialUnique?: readonly string[];
  /** Numeric columns that read as strings. */
  decimals?: string;
  /** Columns that take a Date as well as text. */
  times?: string;
}

/** A table that is known only at run time. */
export interface UntypedTable {
  row: Record<string, unknown>;
  insert: Record<string, unknown>;
  key: unknown[];
  keyColumns: string;
  unique: string[];
}

declare const BRAND: unique symbol;

/** An id that the compiler will not mix up with another table's. */
export type Brand<Value, Name extends string> = Value & {
  readonly [BRAND]: Name;
};

/** An optional member of the table's types. */
export type Member<
  T,
  Name extends string,
  Otherwise = never,
> = Name extends keyof T ? T[Name] : Otherwise;

/** For an alias that the compiler's messages should show by what it stands for. */
type Expanded<T> = [T] extends [unknown] ? T : never;

export type ColumnOf<T extends TableTypes> = keyof T["row"] & string;

/** By name, each with its `table` and its `cardinality`: one, maybe or many. */
export type RelationsOf<T> = Member<T, "related", object>;

export type RelatedTable<T, Name> = Name extends keyof RelationsOf<T>
  ? RelationsOf<T>[Name] extends { table: infer Other extends TableTypes }
    ? Other
    : never
  : never;

/** A value as a call takes it, which may be read-only. */
export type Given<Value, AsJson = JsonInput> = unknown extends Value
  ? Value
  : [Json] extends [Value]
    ? AsJson
    : ReadonlyItems<Value>;

type ReadonlyItems<Value> = Value extends (infer Item)[]
  ? Item[] extends Value
    ? readonly ReadonlyItems<Item>[]
    : Readonly<Value>
  : Value;

type AnyObject = (typeof Object)["prototype"];

/** The compiler compares an absent `toString` or `constructor` with the one that every object inherits. */
export type Inherited<Name> = Name extends keyof AnyObject
  ? AnyObject[Name]
  : never;

/** An interface has no index signature, so its members are left to the check at run time. */
type PlainObject = object & {
  readonly [Symbol.iterator]?: never;
  readonly [Symbol.toStringTag]?: never;
  readonly [Symbol.toPrimitive]?: never;
  readonly [Symbol.hasInstance]?: never;
  readonly [AMOUNT]?: never;
  readonly [TYPES]?: never;
};

/** JSON, in which any object may have an interface for its type. */
type JsonData =
  | string
  | number
  | boolean
  | null
  | readonly JsonData[]
  | { readonly [key: string]: JsonData | undefined }
  | PlainObject;

type Writable<Shape> = {
  [Name in keyof Shape]:
    | Given<Shape[Name], JsonData>
    | Sql
    | (undefined extends Shape[Name] ? Inherited<Name> | undefined : never);
};

/** The columns that a scope fills in. */
type Filled<T> = keyof Member<T, "filled", object>;

type InsertShape<T, Shape = Member<T, "insert">> = [Filled<T>] extends [never]
  ? Shape
  : Omit<Shape, Filled<T>> & Partial<Pick<Shape, Filled<T> & keyof Shape>>;

/** Key columns that are not writable, and so serve only to find the row. */
type FixedKey<T extends TableTypes> = Pick<
  T["row"],
  Exclude<Member<T, "keyColumns">, keyof Member<T, "insert">> & keyof T["row"]
>;

export type InsertValues<T extends TableTypes> = Writable<InsertShape<T>>;
export type UpdateValues<T extends TableTypes> = Writable<
  Partial<Member<T, "insert"> & FixedKey<T>>
>;
export type SaveValues<T extends TableTypes> = Writable<
  InsertShape<T> & Partial<FixedKey<T>>
>;

export type WritableColumn<T extends TableTypes> = keyof Member<T, "insert"> &
  string;

export type RequiredColumn<
  T extends TableTypes,
  Shape = InsertShape<T>,
> = string extends keyof Shape
  ? never
  : {
      [Name in keyof Shape]-?: undefined extends Shape[Name] ? never : Name;
    }[keyof Shape];

export type KeyOf<T extends TableTypes> = Member<T, "key", []>;

/** What a column can be compared with, apart from null. */
export type Operand<
  T extends TableTypes,
  Name extends keyof T["row"],
> = Expanded<
  | Given<
      | Exclude<T["row"][Name], null>
      | (Json extends T["row"][Name] ? Json : never)
    >
  | (Name extends Member<T, "decimals"> ? number : never)
  | (Name extends Member<T, "times"> ? Date | string : never)
  | (bigint extends T["row"][Name] ? number : never)
>;

/** The columns of the primary key, or of one unique key, with their values. */
export type KeyValues<T extends TableTypes, Names = Member<T, "keyColumns">> = {
  readonly [Name in Names & keyof T["row"]]: Operand<T, Name>;
};

export type UniqueValues<
  T extends TableTypes,
  Key = Member<T, "unique">,
> = Key extends readonly (infer Name)[]
  ? { [Column in Name & keyof T["row"]]: Operand<T, Column> }
  : never;

/** Beside a key in a union, this words the compiler's message for a key that is too long. */
export type PastKey<Key> = Key extends readonly unknown[]
  ? number extends Key["length"]
    ? unknown
    : Partial<Readonly<Record<Key["length"], "the key has no more values">>>
  : unknown;

/** Its arguments are what a message shows of a key. */
type KeyOrUniqueColumns<Key, Columns> =
  Readonly<Key> | (Columns & PastKey<[Key] extends [never] ? [] : Key>);

/** A key, or the values of a unique key. */
export type KeyTupleOrUniqueColumns<T extends TableTypes> = Expanded<
  KeyOrUniqueColumns<
    Member<T, "key">,
    UniqueValues<
      T,
      | Member<T, "unique">
      | ("key" extends keyof T ? Member<T, "keyColumns">[] : never)
    >
  >
>;
