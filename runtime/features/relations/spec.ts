/** The relations that the generator writes beside the table modules. */

import type { DeleteRule } from "../../core/choices.js";

export interface RelationSpec {
  /** `parent`: this table holds the foreign key. `child`, `children`: the other does. `linked`: a junction does. */
  readonly kind: "parent" | "child" | "children" | "linked";
  /** The other table's property on `db`. */
  readonly table: string;
  /** Properties of this table. */
  readonly from: readonly string[];
  /** Properties of the other table. */
  readonly to: readonly string[];
  /** The junction's `from` pairs with this table's, and its `to` with the other's. */
  readonly through?: {
    readonly table: string;
    readonly from: readonly string[];
    readonly to: readonly string[];
  };
  /** The `parent` may be missing though the columns are NOT NULL, since no foreign key holds it. */
  readonly optional?: boolean;
  /** What `purge` does to a `child` or `children`. Default: `restrict`. */
  readonly onDelete?: DeleteRule;
  /** The properties of `to` that the foreign key's own SET NULL clears, where it lists only some. */
  readonly clears?: readonly string[];
}

/** By table property, then by relation name. */
export type RelationSpecs = Readonly<
  Record<string, Readonly<Record<string, RelationSpec>>>
>;
