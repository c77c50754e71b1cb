/** Parses operators, by each engine's precedence. */

import type { DialectName } from "../../../../runtime/core/schema.js";
import { NOT_UNDERSTOOD, TokenReader, wordSet, type Token } from "./tokens.js";
import type { Call, Expression, Quantified, Statement } from "./tree.js";

/** Words that end an expression. Skipped text never runs past one, so no join or ROLLUP is lost in it. */
export const CLAUSE_WORDS = wordSet(`
  from where group having window order limit offset fetch for union intersect except into returning with on using
  join inner left right full cross natural straight_join lock do`);

const COMPARISONS = wordSet("= == <> != < <= > >=");
const SYNONYMS = new Map([
  ["==", "="],
  ["!=", "<>"],
  ["mod", "%"],
  ["rlike", "regexp"],
  ["~~", "like"],
  ["~~*", "ilike"],
]);

/** The operators that bind tighter than comparisons, loosest first. PostgreSQL's others all come before these. */
const LEVELS: Record<DialectName, readonly ReadonlySet<string>[]> = {
  postgres: ["+ -", "* / %", "^"].map(wordSet),
  mysql: ["|", "&", "<< >>", "+ -", "* / % div mod", "^", "-> ->>"].map(
    wordSet,
  ),
  sqlite: ["& | << >>", "+ -", "* / %", "|| -> ->>"].map(wordSet),
};

const PATTERN_OPERATORS: Record<DialectName, readonly string[]> = {
  postgres: ["like", "ilike"],
  mysql: ["like", "regexp", "rlike"],
  sqlite: ["like", "glob", "regexp", "match"],
};

export function operator(name: string, ...args: Expression[]): Call {
  return { is: "call", name: SYNONYMS.get(name) ?? name, args, operator: true };
}

const negated = (not: boolean, value: Expression): Expression =>
  not ? operator("not", value) : value;

export abstract class ExpressionParser extends TokenReader {
  protected abstract operand(): Expression;
  /** A query in parentheses, if one comes next. */
  protected abstract subquery(): Statement | undefined;

  /** An expression up to the next comma, bracket or clause. One that is not understood is skipped. */
  protected expressionOrUnknown(): Expression {
    return this.whole(() => this.expression()) ?? this.unknown();
  }

  protected whole<T>(parse: () => T): T | undefined {
    return this.attempt(() => {
      const result = parse();
      if (!this.atBoundary()) throw NOT_UNDERSTOOD;
      return result;
    });
  }

  protected unknown(): Expression {
    const skipped: Token[] = [];
    while (!this.atBoundary()) {
      // `(value).*` is any number of columns.
      if (this.at(".", "*")) throw NOT_UNDERSTOOD;
      skipped.push(...this.skip());
    }
    if (skipped.length === 0) throw NOT_UNDERSTOOD;
    return {
      is: "unknown",
      parameters: skipped.flatMap((t) =>
        t.type === "parameter" ? t.text : [],
      ),
      hasCall: skipped.some(({ keyword }) => keyword === "("),
    };
  }

  protected atBoundary(): boolean {
    const { type, keyword } = this.peek();
    if (type === "end" || /^[,)\];]$/.test(keyword)) return true;
    if (this.at("left", "(") || this.at("right", "(")) return false;
    const before = this.peek(-1).keyword;
    if (keyword === "from" && before === "distinct") return false;
    return CLAUSE_WORDS.has(keyword) && before !== "within" && before !== ".";
  }

  // MySQL's || is OR or concatenation by the session's mode, so no rule takes it.
  protected expression(): Expression {
    let left = this.exclusiveOr();
    while (this.accept("or")) left = operator("or", left, this.exclusiveOr());
    return left;
  }

  private exclusiveOr(): Expression {
    let left = this.conjunction();
    while (this.dialect === "mysql" && this.accept("xor"))
      left = operator("xor", left, this.conjunction());
    return left;
  }

  private conjunction(): Expression {
    let left = this.negation();
    while (
      this.accept("and") ||
      (this.dialect === "mysql" && this.accept("&&"))
    )
      left = operator("and", left, this.negation());
    return left;
  }

  private negation(): Expression {
    if (!this.accept("not")) return this.comparison();
    if (this.sqlMode.includes("HIGH_NOT_PRECEDENCE")) throw NOT_UNDERSTOOD;
    return operator("not", this.negation());
  }

  /** At most one: engines and their versions disagree on a chain such as `a = b IS NULL`. */
  private comparison(): Expression {
    const left = this.arithmetic();
    const { keyword } = this.peek();
    if (COMPARISONS.has(keyword)) return this.binary(left, 0);
    if (this.accept("is")) return this.test(left);
    if (this.dialect === "mysql") {
      if (this.accept("<=>"))
        return operator("is not distinct", left, this.arithmetic());
    } else {
      if (this.accept("isnull")) return operator("is null", left);
      if (this.accept("notnull") || this.accept("not", "null"))
        return negated(true, operator("is null", left));
    }
    const not = this.accept("not");
    const predicate = this.predicate(left);
    if (not && !predicate) throw NOT_UNDERSTOOD;
    return negated(not, predicate ?? left);
  }

  private test(left: Expression): Expression {
    const not = this.accept("not");
    const value = this.acceptOneOf("null", "true", "false");
    if (value) return negated(not, operator(`is ${value}`, left));
    const distinct = this.accept("distinct", "from");
    if (!distinct && this.dialect !== "sqlite") throw NOT_UNDERSTOOD;
    const same = operator("is not distinct", left, this.arithmetic());
    return negated(not !== distinct, same);
  }

  private predicate(left: Expression): Expression | undefined {
    if (this.accept("between")) {
      if (this.at("symmetric")) throw NOT_UNDERSTOOD;
      const low = this.arithmetic();
      this.expect("and");
      return operator("between", left, low, this.arithmetic());
    }
    if (this.accept("in")) {
      const query = this.subquery();
      const right = query
        ? { query }
        : { list: this.tuple(() => this.expressionOrUnknown()) };
      return { is: "quantified", operator: "=", all: false, left, right };
    }
    const name = this.accept("similar", "to")
      ? "~"
      : this.acceptOneOf(...PATTERN_OPERATORS[this.dialect]);
    if (!name) return undefined;
    const quantified = this.quantified(name, left);
    // NOT LIKE ANY is not the negation of LIKE ANY, so this is an operator of which nothing is known.
    if (quantified) return { ...quantified, operator: "pattern" };
    const pattern = this.arithmetic();
    return this.accept("escape")
      ? operator(name, left, pattern, this.arithmetic())
      : operator(name, left, pattern);
  }

  private quantified(name: string, left: Expression): Quantified | undefined {
    if (this.dialect === "sqlite" || this.peek(1).keyword !== "(")
      return undefined;
    const word = this.acceptOneOf("any", "some", "all");
    if (!word) return undefined;
    const query = this.subquery();
    return {
      is: "quantified",
      operator: SYNONYMS.get(name) ?? name,
      all: word === "all",
      left,
      right: query
        ? { query }
        : { array: this.inParentheses(() => this.expressionOrUnknown()) },
    };
  }

  private binary(left: Expression, level: number): Expression {
    const { keyword } = this.next();
    return (
      this.quantified(keyword, left) ??
      operator(keyword, left, this.arithmetic(level))
    );
  }

  /** Takes the operators of this level and those that bind tighter. */
  protected arithmetic(level = 0): Expression {
    let left = this.unary();
    for (let found; (found = this.levelOfNext()) >= level;)
      left = this.binary(left, found + 1);
    return left;
  }

  private levelOfNext(): number {
    const { keyword } = this.peek();
    const index = LEVELS[this.dialect].findIndex((set) => set.has(keyword));
    if (index >= 0) return index + 1;
    const other =
      this.dialect === "postgres" &&
      /^[-+*/<>=~!@#%^&|`?]+$/.test(keyword) &&
      !COMPARISONS.has(keyword);
    return other ? 0 : -1;
  }

  private unary(): Expression {
    const sign = this.acceptOneOf("-", "+");
    if (sign) return operator(`unary ${sign}`, this.unary());
    if (this.dialect === "mysql" && this.accept("!"))
      return operator("not", this.unary());
    if (this.dialect === "mysql" && this.accept("binary"))
      return { is: "cast", value: this.unary(), type: "binary" };
    let value = this.operand();
    for (;;) {
      if (this.accept("collate")) {
        this.path();
        value = operator("collate", value);
      } else if (this.accept("at", "time", "zone"))
        value = operator("timezone", this.operand(), value);
      else return value;
    }
  }
}
