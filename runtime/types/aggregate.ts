import type { Order } from "../core/statements/order.js";
import type { Sql } from "../core/statements/sql.js";
import type { CallOptions } from "../core/session/settings.js";
import type { Json } from "../core/values/json.js";
import type { ColumnOf, Member, TableTypes } from "./table.js";
import type { Uninferred } from "./uninferred.js";

type Holding<T extends TableTypes, Value> = {
  [Name in ColumnOf<T>]: unknown extends T["row"][Name]
    ? Name
    : Json extends T["row"][Name]
      ? never
      : [Extract<T["row"][Name], Value>] extends [never]
        ? never
        : Name;
}[ColumnOf<T>];

export type NumericColumn<T extends TableTypes> =
  Holding<T, number | bigint> | (Member<T, "decimals"> & ColumnOf<T>);
export type OrderedColumn<T extends TableTypes> = Holding<
  T,
  string | number | bigint | boolean | Date
>;

export interface AggregateOptions<
  By,
  Count,
  Sum,
  Avg,
  Min,
  Max,
> extends CallOptions {
  /** Without it, all the rows are one group. */
  readonly by?: readonly By[];
  readonly count?: Count;
  readonly sum?: readonly Sum[];
  readonly avg?: readonly Avg[];
  readonly min?: readonly Min[];
  readonly max?: readonly Max[];
  /** Groups that tie here are in the order of `by`. */
  readonly sort?: readonly (
    Uninferred<By> | Sql | Order<Uninferred<By> | Sql>
  )[];
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

type Total<Value> = unknown extends Value
  ? unknown
  : [Extract<Value, number>] extends [never]
    ? [Extract<Value, bigint>] extends [never]
      ? string
      : bigint
    : number;

type Figure<Name extends string, Columns, Values> = [Columns] extends [never]
  ? unknown
  : Record<Name, Values>;

/** A figure over no values is null. */
export type Group<
  T extends TableTypes,
  By,
  Count,
  Sum,
  Avg,
  Min,
  Max,
  Row = T["row"],
> = Pick<Row, By & keyof Row> &
  ([Count] extends [true] ? { count: number } : unknown) &
  Figure<"sum", Sum, { [Name in Sum & keyof Row]: Total<Row[Name]> | null }> &
  Figure<"avg", Avg, Record<Avg & keyof Row, number | null>> &
  Figure<"min", Min, { [Name in Min & keyof Row]: Row[Name] | null }> &
  Figure<"max", Max, { [Name in Max & keyof Row]: Row[Name] | null }>;
