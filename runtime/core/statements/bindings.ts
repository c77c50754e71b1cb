import type {
  Bind,
  Dialect,
  NamedTable,
  Statement,
  ValueUse,
} from "../dialect.js";
import { ValidationError } from "../errors.js";
import { qualifiedName } from "./names.js";

/** Renders as SQL, binding its values in the order of the text. */
export type Expression = (out: Bindings) => string;

/** An expression that is safe beside AND as it stands. */
export type Condition = Expression;

export type Traits = Pick<
  Statement,
  | "needsBigInt"
  | "single"
  | "owner"
  | "verb"
  | "skipsDuplicates"
  | "returnsRows"
>;

/** Collects the values of one statement while its text is built. */
export class Bindings {
  readonly dialect: Dialect;
  readonly values: unknown[] = [];
  readonly bind: Bind;
  /** How a subquery names the table whose condition is being rendered, if not by its own name. */
  alias: string | undefined;
  /** The scope of the WHERE clause that is being rendered, for a subquery on that same table. */
  scope:
    { readonly table: NamedTable; readonly condition: Condition } | undefined;
  filterFrom: number | undefined;
  private aliases = 0;
  private uses: ValueUse[] | undefined;

  /** With `bind`, the values go to a statement that is being built elsewhere. */
  constructor(dialect: Dialect, bind?: Bind) {
    this.dialect = dialect;
    this.bind =
      bind ??
      ((value, use) => {
        if (use) (this.uses ??= [])[this.values.length] = use;
        return dialect.syntax.placeholder(this.values.push(value));
      });
  }

  /** Quoted, with its schema. */
  tableName(table: NamedTable): string {
    (this.bind.tables ??= []).push(table);
    const { schema } = this.bind;
    return schema === undefined
      ? table.sql
      : qualifiedName(this.dialect.syntax, table.spec, schema);
  }

  newAlias(): string {
    return `storedhash_${++this.aliases}`;
  }

  statement(
    text: string,
    effect: Statement["effect"],
    traits: Traits = {},
  ): Statement {
    const { maxParameters } = this.dialect.syntax;
    if (this.values.length > maxParameters) {
      throw new ValidationError(
        `a statement can bind ${maxParameters} values at most; use oneOf for a list, or split the call`,
      );
    }
    return {
      text,
      values: this.values,
      effect,
      needsBigInt: traits.needsBigInt ?? effect === "raw",
      single: traits.single ?? false,
      owner: traits.owner,
      verb: traits.verb,
      skipsDuplicates: traits.skipsDuplicates,
      returnsRows: traits.returnsRows,
      filterFrom: this.filterFrom,
      uses: this.uses,
      tables: this.bind.tables,
      schema: this.bind.schema,
    };
  }
}

export const ALWAYS: Condition = () => "1 = 1";
export const NEVER: Condition = () => "1 = 0";

/** Long lists are halved into parentheses, since SQLite limits the depth of an expression. */
function join(
  word: string,
  parts: readonly Condition[],
  out: Bindings,
): string {
  if (parts.length <= 16) return parts.map((part) => part(out)).join(word);
  const half = parts.length >> 1;
  return `(${join(word, parts.slice(0, half), out)})${word}(${join(word, parts.slice(half), out)})`;
}

/** Absent parts are left out. */
export function allOf(parts: readonly (Condition | undefined)[]): Condition {
  const real = parts.filter(
    (part): part is Condition => part !== undefined && part !== ALWAYS,
  );
  return real.length > 1
    ? (out) => join(" AND ", real, out)
    : (real[0] ?? ALWAYS);
}

export function anyOf(parts: readonly Condition[]): Condition {
  if (parts.includes(ALWAYS)) return ALWAYS;
  const real = parts.filter((part) => part !== NEVER);
  return real.length > 1
    ? (out) => `(${join(" OR ", real, out)})`
    : (real[0] ?? NEVER);
}
