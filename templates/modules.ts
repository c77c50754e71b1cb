/** What the templates are given: plain data with every name and type decided, so that it can be hashed. */

import type { QuerySpec } from "../runtime/features/queries/spec.js";
import type { RelationSpec } from "../runtime/features/relations/spec.js";
import type { TableSpec } from "../runtime/core/spec.js";

/** Raise this whenever a template's output changes, since files made from equal data are not written again. */
export const TEMPLATE_REVISION = 1;

export interface Member {
  readonly name: string;
  readonly type: string;
  readonly optional?: boolean;
  readonly comment?: string | undefined;
}

export interface TypeImport {
  readonly from: string;
  readonly name: string;
  readonly alias: string;
}

export interface TableModule {
  readonly template: "table";
  /** The dialect's entry in this package. */
  readonly entry: string;
  readonly entryTypes: readonly string[];
  readonly imports: readonly TypeImport[];
  /** Begins the name of each exported type. */
  readonly typePrefix: string;
  readonly functionName: string;
  readonly comment: string | undefined;
  /** The exported arrays of labels, each with the property of its column. */
  readonly labels: readonly { property: string; constant: string }[];
  readonly row: readonly Member[];
  /** Absent for a view. */
  readonly insert: readonly Member[] | undefined;
  /** Named by tuple labels. */
  readonly key: readonly Member[];
  readonly decimals: readonly string[];
  readonly times: readonly string[];
  readonly spec: TableSpec;
}

export interface IndexModule {
  readonly template: "index";
  readonly entry: string;
  readonly relationsFrom: string;
  /** The settings that plain SQL needs in order to decode as the tables do. */
  readonly int64: string | undefined;
  readonly timestamps: string | undefined;
  readonly tables: readonly {
    readonly property: string;
    readonly from: string;
    readonly typePrefix: string;
    readonly functionName: string;
  }[];
  readonly queries?:
    | readonly {
        readonly from: string;
        readonly typeName: string;
        readonly constant: string;
      }[]
    | undefined;
}

/** The typed queries of one `.sql` file. */
export interface QueriesModule {
  readonly template: "queries";
  readonly entry: string;
  readonly entryTypes: readonly string[];
  readonly imports: readonly TypeImport[];
  /** The interface of its functions. */
  readonly typeName: string;
  /** The descriptors. */
  readonly constant: string;
  readonly queries: readonly {
    readonly name: string;
    readonly comment: string | undefined;
    /** Absent with no parameters, as `rowType` is with no columns. */
    readonly paramsType: string | undefined;
    readonly params: readonly Member[];
    readonly rowType: string | undefined;
    readonly row: readonly Member[];
    readonly spec: QuerySpec;
  }[];
}

export interface Relation {
  readonly name: string;
  readonly yields: "one" | "maybe" | "many";
  /** The other table's properties that refer to this one, which a related row leaves out. */
  readonly foreignKey?: readonly string[];
  /** The junction's property on `db`. */
  readonly through?: string;
  readonly spec: RelationSpec;
}

export interface RelationsModule {
  readonly template: "relations";
  readonly entry: string;
  readonly tables: readonly {
    readonly property: string;
    readonly relations: readonly Relation[];
  }[];
}

export type Module =
  TableModule | IndexModule | RelationsModule | QueriesModule;
