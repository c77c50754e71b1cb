/** Parses what operators act on: literals, names, calls, casts and CASE. */

import { ExpressionParser, operator } from "./expressions.js";
import { lowerAscii, NOT_UNDERSTOOD, wordSet } from "./tokens.js";
import {
  NULL,
  type Call,
  type Expression,
  type Literal,
  type Path,
  type Window,
} from "./tree.js";

/** Never a column's name, unless it is quoted. */
const RESERVED = wordSet(`
  select from where group having order limit union intersect except and or not in is between when then else as on
  distinct all join using into`);

const CLOCK = "current_date current_time current_timestamp";
/** Functions that need no parentheses. */
const BARE_FUNCTIONS = {
  sqlite: wordSet(CLOCK),
  mysql: wordSet(
    `${CLOCK} localtime localtimestamp utc_date utc_time utc_timestamp current_user current_role`,
  ),
  postgres: wordSet(
    `${CLOCK} localtime localtimestamp current_user current_role session_user system_user user current_schema current_catalog`,
  ),
};

const TYPE_WORDS = wordSet(
  "precision varying unsigned signed integer int year month day hour minute second to",
);
const TAKES_UNIT = wordSet("extract timestampdiff timestampadd");

const string = (text: string): Literal => ({
  is: "literal",
  of: "string",
  text,
});

export abstract class OperandParser extends ExpressionParser {
  protected operand(): Expression {
    let value = this.primary();
    while (this.dialect === "postgres") {
      if (this.accept("::")) value = { is: "cast", value, type: this.type() };
      else if (this.at("[")) {
        this.skip();
        value = operator("subscript", value);
      } else break;
    }
    return value;
  }

  private primary(): Expression {
    const { type, text, keyword } = this.peek();
    if (keyword === "(") return this.parenthesized();
    if (type === "name") return this.named();
    if (type === "word") return this.special() ?? this.named();
    this.next();
    if (type === "parameter") return { is: "parameter", name: text };
    if (keyword === "*") return { is: "star", path: [] };
    if (type === "ambiguous")
      return { is: "unknown", parameters: [], hasCall: false };
    if (type !== "string" && type !== "number" && type !== "bytes")
      throw NOT_UNDERSTOOD;
    // Adjacent strings are one, or the second is an alias.
    if (type === "string" && this.peek().type === "string")
      throw NOT_UNDERSTOOD;
    return { is: "literal", of: type, text };
  }

  private parenthesized(): Expression {
    const query = this.subquery();
    if (query) return { is: "subquery", form: "scalar", query };
    const elements = this.tuple(() => this.expressionOrUnknown());
    const [only] = elements;
    return only && elements.length === 1 ? only : { is: "row", elements };
  }

  /** What starts with a keyword. */
  private special(): Expression | undefined {
    const { keyword } = this.peek();
    const { dialect } = this;
    if (RESERVED.has(keyword)) throw NOT_UNDERSTOOD;
    if (this.accept("null")) return NULL;
    if (this.acceptOneOf("true", "false"))
      return { is: "literal", of: "boolean", text: keyword };
    if (this.accept("case")) return this.case();
    if (this.accept("exists")) return this.subqueryAs("exists");
    if (this.at("cast", "(")) return this.cast("as");
    if (BARE_FUNCTIONS[dialect].has(keyword) && this.peek(1).keyword !== "(")
      return { is: "call", name: this.next().keyword, args: [] };
    if (dialect === "sqlite") return undefined;
    if (this.accept("row", "(")) {
      this.position--;
      return { is: "row", elements: this.tuple(() => this.expression()) };
    }
    return dialect === "mysql" ? this.mysqlSpecial() : this.postgresSpecial();
  }

  private postgresSpecial(): Expression | undefined {
    if (this.accept("array"))
      return this.at("[") ? this.array() : this.subqueryAs("array");
    const following = this.peek(1);
    if (following.type !== "string" && !this.at("timestamp", "with"))
      return undefined;
    const type = this.type();
    const value = string(this.next().text);
    while (type === "interval" && TYPE_WORDS.has(this.peek().keyword))
      this.next();
    return { is: "cast", value, type };
  }

  private mysqlSpecial(): Expression | undefined {
    const { keyword } = this.peek();
    if (this.peek(1).type === "string") {
      if (/^_(utf8|latin1|ascii)/.test(keyword)) {
        this.next();
        return this.primary();
      }
      if (/^(_|date$|time$|timestamp$)/.test(keyword)) throw NOT_UNDERSTOOD;
    }
    if (this.at("convert", "("))
      return this.attempt(() => this.cast(",")) ?? this.cast("using");
    if (this.accept("interval")) {
      const count = this.arithmetic();
      return operator("interval", count, string(lowerAscii(this.name())));
    }
    if (!this.accept("match")) return undefined;
    this.skip();
    this.expect("against", "(");
    const search = this.arithmetic();
    while (!this.accept(")")) this.name();
    return operator("against", search);
  }

  private subqueryAs(form: "exists" | "array"): Expression {
    const query = this.subquery();
    if (!query) throw NOT_UNDERSTOOD;
    return { is: "subquery", form, query };
  }

  private array(): Expression {
    this.expect("[");
    const elements = this.at("]")
      ? []
      : this.list(() => (this.at("[") ? this.array() : this.expression()));
    this.expect("]");
    return operator("array", ...elements);
  }

  private case(): Expression {
    const subject = this.at("when") ? undefined : this.expression();
    const branches = [];
    while (this.accept("when")) {
      const test = this.expression();
      this.expect("then");
      const when = subject ? operator("=", subject, test) : test;
      branches.push({ when, then: this.expression() });
    }
    const otherwise = this.accept("else") ? this.expression() : NULL;
    this.expect("end");
    return { is: "case", branches, otherwise };
  }

  private cast(separator: string): Expression {
    this.next();
    return this.inParentheses(() => {
      const value = this.expression();
      this.expect(separator);
      const type = this.type();
      return { is: "cast", value, type: separator === "using" ? "char" : type };
    });
  }

  private type(): string {
    let type = lowerAscii(this.path().join("."));
    for (;;) {
      if (this.at("(") || this.at("["))
        type += this.skip()
          .map(({ text }) => text)
          .join("");
      else if (this.accept("with", "time", "zone"))
        type = type.replace(/^\w+/, "$&tz");
      else if (this.accept("charset") || this.accept("character", "set")) {
        if (lowerAscii(this.name()) === "binary") type = "binary";
      } else if (TYPE_WORDS.has(this.peek().keyword))
        type += ` ${this.next().keyword}`;
      else if (!this.accept("without", "time", "zone")) return type;
    }
  }

  private named(): Expression {
    const quoted = this.peek().type === "name";
    const path = this.path();
    if (this.accept(".", "*")) return { is: "star", path };
    return this.at("(") ? this.call(path, quoted) : { is: "column", path };
  }

  protected call(path: Path, quoted = false): Call {
    const written = path.join(".");
    // A quoted name is a user's function, except that PostgreSQL prints `"left"(…)`.
    const name =
      this.dialect === "postgres"
        ? written.replace(/^pg_catalog\./, "")
        : lowerAscii(written);
    const own =
      quoted && /^(coalesce|nullif|greatest|least|grouping)$/.test(name);
    this.expect("(");
    const distinct = this.acceptOneOf("distinct", "all") === "distinct";
    const args = this.at(")") ? [] : this.arguments(name);
    let order = this.orderBy();
    if (this.accept("separator")) this.next();
    this.expect(")");
    if (this.accept("within", "group"))
      order = this.inParentheses(() => this.orderBy());
    let filter;
    if (this.accept("filter", "(", "where")) {
      filter = this.expressionOrUnknown();
      this.expect(")");
    }
    const over = this.accept("over") ? this.window() : undefined;
    const key = own ? `"${name}"` : name;
    return { is: "call", name: key, args, distinct, order, filter, over };
  }

  private arguments(name: string): Expression[] {
    const args: Expression[] = [];
    if (TAKES_UNIT.has(name)) {
      args.push(string(lowerAscii(this.next().text)));
      if (!this.acceptOneOf("from", ",")) throw NOT_UNDERSTOOD;
    } else if (name === "trim") {
      this.acceptOneOf("both", "leading", "trailing");
      this.accept("from");
    } else if (name === "position") {
      args.push(this.arithmetic());
      if (!this.acceptOneOf("in", ",")) throw NOT_UNDERSTOOD;
    }
    do {
      if (this.peek(1).keyword === "=>") this.position += 2;
      args.push(
        name === "group_concat"
          ? this.expression()
          : this.expressionOrUnknown(),
      );
    } while (this.acceptOneOf(",", "from", "for"));
    return args;
  }

  protected orderBy(): Expression[] {
    if (!this.accept("order", "by")) return [];
    return this.list(() => {
      const key = this.attempt(() => {
        const value = this.expression();
        this.acceptOneOf("asc", "desc");
        if (this.accept("nulls")) this.next();
        const ends = /^(rows|range|groups|separator)$/.test(
          this.peek().keyword,
        );
        if (!ends && !this.atBoundary()) throw NOT_UNDERSTOOD;
        return value;
      });
      if (key) return key;
      const start = this.position;
      const skipped = this.unknown();
      // A window's frame must not be lost with its last key.
      for (let back = start - this.position; back < 0; back++)
        if (/^(rows|range|groups)$/.test(this.peek(back).keyword))
          throw NOT_UNDERSTOOD;
      return skipped;
    });
  }

  protected window(): Window {
    if (!this.at("("))
      return { base: this.name(), mayBeEmpty: false, keys: [], offsets: [] };
    return this.inParentheses(() => {
      const unnamed = /^(partition|order|rows|range|groups|\))$/;
      const base = unnamed.test(this.peek().keyword) ? undefined : this.name();
      const partition = this.accept("partition", "by")
        ? this.list(() => this.expression())
        : [];
      const keys = [...partition, ...this.orderBy()];
      return { base, keys, ...this.frame() };
    });
  }

  private frame(): Pick<Window, "mayBeEmpty" | "offsets"> {
    const offsets: Expression[] = [];
    const unit = this.acceptOneOf("rows", "range", "groups");
    if (!unit) return { mayBeEmpty: false, offsets };
    const bound = (): string => {
      if (this.accept("current", "row")) return "current";
      if (!this.accept("unbounded")) offsets.push(this.arithmetic());
      return this.next().keyword;
    };
    const between = this.accept("between");
    const start = bound();
    if (between) this.expect("and");
    const end = between ? bound() : "current";
    let mayBeEmpty = start === "following" || end === "preceding";
    if (this.accept("exclude")) {
      mayBeEmpty ||= !this.at("ties") && !this.at("no");
      while (!this.at(")")) this.name();
    }
    return { mayBeEmpty, offsets };
  }
}
