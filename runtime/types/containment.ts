/** Conditions on what an array, a set or JSON holds. */

import type { Operator, Skip } from "../core/statements/operators.js";
import type { JsonInput } from "../core/values/json.js";

/** What `at` can ask of a member. */
export type JsonCondition =
  | JsonInput
  | Skip
  | Operator<"equality" | "item" | "path", JsonInput>
  | Operator<"order" | "text", string | number>
  | JsonLogic;

// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the recursion is lazy
interface JsonLogic extends Operator<"logic", JsonCondition, unknown> {}

type Flat = string | number | bigint | boolean | Date | Uint8Array | null;

/** `has` and `at`, for the columns that take them. In an array of several dimensions, `has` looks at the innermost values. */
export type Containment<Value> = unknown extends Value
  ? Operator<"item" | "path">
  : Value extends Flat
    ? never
    : Value extends readonly (infer Item)[]
      ? ItemCondition<Item>
      : Operator<"path", never>;

type ItemCondition<Item> =
  | Operator<
      "item",
      Item | null | (Item extends readonly (infer Inner)[] ? Inner : never)
    >
  | (Item extends Flat | readonly Flat[] ? never : Operator<"path", never>);
