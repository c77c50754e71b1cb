/** The syntax tree. It keeps only what bears on a value's type or nullability. */

/** PostgreSQL's unquoted names are in lower case. All others are as written. */
export type Path = readonly string[];

export interface Literal {
  readonly is: "literal";
  readonly of: "null" | "number" | "string" | "boolean" | "bytes";
  readonly text: string;
}

/** A function or an operator. `x NOT LIKE y` is `not` of `like`. */
export interface Call {
  readonly is: "call";
  /** In lower case. A function of a user's schema keeps its qualifier, and so matches no built-in one. */
  readonly name: string;
  readonly args: readonly Expression[];
  readonly operator?: boolean;
  readonly distinct?: boolean;
  readonly filter?: Expression | undefined;
  /** An aggregate's ORDER BY, or its WITHIN GROUP. */
  readonly order?: readonly Expression[];
  readonly over?: Window | undefined;
}

export interface Window {
  readonly base: string | undefined;
  /** The frame may leave out the current row, and so be empty. */
  readonly mayBeEmpty: boolean;
  readonly keys: readonly Expression[];
  readonly offsets: readonly Expression[];
}

export interface Case {
  readonly is: "case";
  readonly branches: readonly { when: Expression; then: Expression }[];
  readonly otherwise: Expression;
}

/** `IN` is `= ANY`. */
export interface Quantified {
  readonly is: "quantified";
  readonly operator: string;
  readonly all: boolean;
  readonly left: Expression;
  readonly right:
    | { readonly query: Statement }
    | { readonly list: readonly Expression[] }
    | { readonly array: Expression };
}

export type Expression =
  | Literal
  | Call
  | Case
  | Quantified
  | { readonly is: "parameter"; readonly name: string }
  | { readonly is: "column"; readonly path: Path }
  | { readonly is: "star"; readonly path: Path }
  | { readonly is: "cast"; readonly value: Expression; readonly type: string }
  | { readonly is: "row"; readonly elements: readonly Expression[] }
  | {
      readonly is: "subquery";
      readonly form: "scalar" | "exists" | "array";
      readonly query: Statement;
    }
  /** Text that was skipped. */
  | {
      readonly is: "unknown";
      readonly parameters: readonly string[];
      readonly hasCall: boolean;
    };

export interface SelectItem {
  readonly value: Expression;
  readonly alias: string | undefined;
}

export interface Alias {
  readonly alias: string | undefined;
  readonly columns: readonly string[];
}

export interface TableReference extends Alias {
  readonly is: "table";
  readonly path: Path;
}

export interface Join {
  readonly is: "join";
  readonly type: "inner" | "left" | "right" | "full";
  readonly left: FromItem;
  readonly right: FromItem;
  readonly on?: Expression;
  readonly using?: readonly string[] | "natural";
}

export type FromItem =
  | TableReference
  | Join
  | (Alias & {
      readonly is: "derived";
      readonly query: Statement;
      readonly lateral: boolean;
    })
  | (Alias & {
      readonly is: "function";
      readonly call: Call;
      readonly ordinality: boolean;
    });

/** `all` groups by each of its parts, `sets` by one at a time, and `rollup` (or CUBE) by some or none. */
export type Grouping =
  | Expression
  | {
      readonly is: "grouping";
      readonly form: "all" | "sets" | "rollup";
      readonly parts: readonly Grouping[];
    };

/** ORDER BY, LIMIT and OFFSET. */
export interface Paging {
  readonly order: readonly Expression[];
  readonly counts: readonly Expression[];
  readonly mayDropAll: boolean;
}

export interface Select {
  readonly is: "select";
  readonly items: readonly SelectItem[];
  readonly distinctOn: readonly Expression[];
  readonly from: FromItem | undefined;
  readonly where: Expression | undefined;
  readonly groupBy: Grouping | undefined;
  readonly having: Expression | undefined;
  readonly windows: ReadonlyMap<string, Window>;
}

export interface Assignment {
  readonly columns: readonly Path[];
  readonly value: Expression;
}

export interface Write {
  readonly is: "insert" | "update" | "delete";
  /** A join, in MySQL's UPDATE and DELETE of several tables. */
  readonly target: FromItem;
  readonly from?: FromItem | undefined;
  readonly columns?: readonly string[] | undefined;
  readonly rows?: Statement | undefined;
  /** Also those of an upsert. */
  readonly assignments: readonly Assignment[];
  readonly conditions: readonly Expression[];
  readonly paging?: Paging;
  readonly returning: readonly SelectItem[];
}

export interface CommonTable {
  readonly name: string;
  readonly columns: readonly string[];
  readonly query: Statement;
}

export interface With {
  readonly is: "with";
  readonly recursive: boolean;
  readonly tables: readonly CommonTable[];
  readonly body: Statement;
}

export type Statement =
  | Select
  | Write
  | With
  | { readonly is: "values"; readonly rows: readonly (readonly Expression[])[] }
  | { readonly is: "paged"; readonly body: Statement; readonly paging: Paging }
  | {
      readonly is: "union" | "intersect" | "except";
      readonly left: Statement;
      readonly right: Statement;
    };

export const NULL: Literal = { is: "literal", of: "null", text: "null" };

/** The expressions directly inside one, without those of its subqueries. */
export function childrenOf(node: Expression): readonly Expression[] {
  switch (node.is) {
    case "call":
      return [
        ...node.args,
        ...(node.order ?? []),
        ...(node.over?.keys ?? []),
        ...(node.filter ? [node.filter] : []),
      ];
    case "case":
      return [
        ...node.branches.flatMap(({ when, then }) => [when, then]),
        node.otherwise,
      ];
    case "quantified":
      if ("list" in node.right) return [node.left, ...node.right.list];
      return "array" in node.right
        ? [node.left, node.right.array]
        : [node.left];
    case "cast":
      return [node.value];
    case "row":
      return node.elements;
    default:
      return [];
  }
}

export function contains(
  node: Expression,
  test: (part: Expression) => boolean,
): boolean {
  return test(node) || childrenOf(node).some((child) => contains(child, test));
}
