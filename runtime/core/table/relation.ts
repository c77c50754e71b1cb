import type { DeleteRule } from "../choices.js";
import type { Column } from "../values/column.js";
import type { Table } from "./table.js";

/** One step along a foreign key, in either direction. */
export interface JoinStep {
  readonly source: Table;
  readonly from: readonly Column[];
  readonly target: Table;
  readonly to: readonly Column[];
  /** The source holds the foreign key. */
  readonly toParent: boolean;
}

export interface Relation {
  readonly name: string;
  readonly many: boolean;
  readonly optional: boolean;
  /** The step to a junction table, if the relation goes through one. */
  readonly through: JoinStep | undefined;
  /** The step that arrives at the related table. */
  readonly step: JoinStep;
  readonly onDelete: DeleteRule;
  /** The columns that unlinking clears, where the foreign key names them. */
  readonly clears: readonly Column[] | undefined;
}
