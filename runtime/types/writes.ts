/** The values that update a row, and the calls that take them. */

import type { CallOptions } from "../core/session/settings.js";
import type { Increment } from "../core/statements/increment.js";
import type { Json } from "../core/values/json.js";
import type { SqlText } from "./options.js";
import type { Filter, KeyOrFilter } from "./query.js";
import type {
  ColumnOf,
  KeyTupleOrUniqueColumns,
  Member,
  SaveValues,
  TableTypes,
  UpdateValues,
  WritableColumn,
} from "./table.js";

type IncrementOf<
  T extends TableTypes,
  Name,
  Value = T["row"][Name & keyof T["row"]],
> =
  Name extends Member<T, "decimals">
    ? Increment
    : Json extends Value
      ? never
      : Value extends number | bigint
        ? Increment<number | bigint>
        : never;

/** What an update takes: `UpdateValues`, and an `increment` for a column of numbers. */
export type Changes<T extends TableTypes> = {
  [Name in keyof UpdateValues<T>]: UpdateValues<T>[Name] | IncrementOf<T, Name>;
};

export interface UpdateOptions<T extends TableTypes> extends CallOptions {
  /** The only properties to write. Any others are ignored. */
  readonly attrs?: readonly WritableColumn<T>[] | undefined;
}

export interface Returning<Name> {
  /** Returns the rows that were written: whole, or only these columns. */
  readonly returning: true | readonly Name[];
}

type Returned<T extends TableTypes, Name extends ColumnOf<T>> =
  ColumnOf<T> extends Name ? T["row"] : Pick<T["row"], Name>;

/** Apart from the plain forms, so that a subclass of StoredHash which overrides one of those need not match these too. */
export interface ReturningWrites<T extends TableTypes> {
  /**
   * Returns the updated rows as stored, in no set order.
   *
   * @example
   * await db.pet.updateWhere({ size: "large" }, { name: "Rex" }, { returning: ["id"] });
   */
  updateWhere<Name extends ColumnOf<T> = ColumnOf<T>>(
    values: Changes<T>,
    filter: Filter<T>,
    options: UpdateOptions<T> & Returning<Name>,
  ): Promise<Returned<T, Name>[]>;
  /**
   * Returns the deleted rows, in no set order.
   *
   * @example
   * const [pet] = await db.pet.delete([1], { returning: true });
   */
  delete<Name extends ColumnOf<T> = ColumnOf<T>>(
    which: KeyOrFilter<T>,
    options: CallOptions & Returning<Name>,
  ): Promise<Returned<T, Name>[]>;
}

export interface ReturningUpdate<T extends TableTypes> {
  /**
   * Returns the row as stored, or undefined if it does not exist.
   *
   * @example
   * await db.animals.update({ limbcnt: increment(1) }, { name: "Cat" }, { returning: true });
   */
  update<Name extends ColumnOf<T> = ColumnOf<T>>(
    values: Changes<T>,
    key: KeyTupleOrUniqueColumns<T>,
    options: UpdateOptions<T> & Returning<Name>,
  ): Promise<Returned<T, Name> | undefined>;
}

/** As many of `Names` as `Key` has parts. */
type InAnyOrder<Key, Names> = { readonly [At in keyof Key]: Names };

type UpsertKey<
  T extends TableTypes,
  Key = Member<T, "unique"> | Member<T, "partialUnique">,
> =
  | (Key extends readonly (infer Name)[] ? InAnyOrder<Key, Name> : never)
  | InAnyOrder<Member<T, "key">, Member<T, "keyColumns">>;

interface UpsertOptions<T extends TableTypes> extends CallOptions {
  /** The columns of the unique key that finds the row. Default: the primary key. */
  readonly by?: UpsertKey<T> | undefined;
  /**
   * What to write to a row that is found. Default: the values, less `by` and the primary key. With `{}`, nothing is.
   * A version to compare goes here too, since the values are then only for a new row.
   */
  readonly update?: Changes<T> | undefined;
}

type UpsertRest<T extends TableTypes> = "key" extends keyof T
  ? [options?: UpsertOptions<T>]
  : [options: UpsertOptions<T> & { readonly by: UpsertKey<T> }];

export interface Upserts<T extends TableTypes> {
  /**
   * Updates the row that `by` finds, or else inserts `values`, and returns the row as stored. A clash with any other row
   * is a UniqueError.
   *
   * @example
   * await db.animals.upsert({ name: "Yak", limbcnt: 4 }, { by: ["name"] });
   * await db.tag.upsert({ name: "shy" }, { by: ["name"], update: {} }); // find or create
   */
  upsert(values: SaveValues<T>, ...options: UpsertRest<T>): Promise<T["row"]>;
}

export interface UpsertStatement<T extends TableTypes> {
  /**
   * Returns the statement of `upsert`, without running it. On PostgreSQL only.
   *
   * @example
   * const { text, values } = db.tag.toSql.upsert({ name: "shy" }, { by: ["name"] });
   */
  upsert(values: SaveValues<T>, ...options: UpsertRest<T>): SqlText;
}
