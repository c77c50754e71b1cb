/** The calls that a StoredHash hands to its table's persister. They are typed as methods, so that a subclass can override them. */

import type {
  AggregateOptions,
  Group,
  NumericColumn,
  OrderedColumn,
} from "../../types/aggregate.js";
import type {
  BulkSaves,
  KeyReads,
  KeyWrites,
  Loads,
  LoadsetOptions,
  Writes,
} from "../../types/persister.js";
import type {
  Filter,
  KeyOrFilter,
  Loaded,
  Sort,
  With,
} from "../../types/query.js";
import type { UntypedTable as T } from "../../types/table.js";
import type { ColumnModel } from "../../core/schema.js";
import type { CallOptions } from "../../core/session/settings.js";
import type { StreamOptions } from "../../core/session/stream.js";

/** Those that give a promise, and need only the persister. */
export const FORWARDED = [
  "loadset",
  "count",
  "exists",
  "aggregate",
  "load",
  "loadOrThrow",
  "page",
  "insert",
  "create",
  "insertMany",
  "createMany",
  "update",
  "updateWhere",
  "save",
  "saveMany",
  "delete",
  "deleteAll",
] as const;

export interface StoredHashCalls
  extends Loads<T>, KeyReads<T>, Writes<T>, KeyWrites<T>, BulkSaves<T> {
  loadset<
    Attr extends string = string,
    Omitted extends string = never,
    const Request extends With<T> = object,
  >(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadsetOptions<T, Attr, Omitted, Request>,
  ): Promise<Loaded<T, Attr, Omitted, Request>[]>;
  stream<
    Attr extends string = string,
    Omitted extends string = never,
    const Request extends With<T> = object,
  >(
    filter?: Filter<T>,
    sort?: Sort<T>,
    options?: LoadsetOptions<T, Attr, Omitted, Request> & StreamOptions,
  ): AsyncGenerator<Loaded<T, Attr, Omitted, Request>, void>;
  count(filter?: Filter<T>, options?: CallOptions): Promise<number>;
  exists(which: KeyOrFilter<T>, options?: CallOptions): Promise<boolean>;
  aggregate<
    By extends string = never,
    Count extends boolean = false,
    Sum extends NumericColumn<T> = never,
    Avg extends NumericColumn<T> = never,
    Min extends OrderedColumn<T> = never,
    Max extends OrderedColumn<T> = never,
  >(
    filter: Filter<T>,
    options: AggregateOptions<By, Count, Sum, Avg, Min, Max>,
  ): Promise<Group<T, By, Count, Sum, Avg, Min, Max>[]>;
  cols(options?: { readonly full?: false }): Promise<string[]>;
  cols(options: { readonly full: true }): Promise<ColumnModel[]>;
}
