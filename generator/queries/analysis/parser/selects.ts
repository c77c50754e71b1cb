/** Parses queries: SELECT, its FROM clause, set operations and WITH. */

import { CLAUSE_WORDS } from "./expressions.js";
import { OperandParser } from "./operands.js";
import { NOT_UNDERSTOOD, wordSet } from "./tokens.js";
import type {
  Alias,
  Expression,
  FromItem,
  Grouping,
  Join,
  Paging,
  Select,
  SelectItem,
  Statement,
  Window,
} from "./tree.js";

const NOT_ALIASES = wordSet(`
  set values select default use force ignore partition tablesample indexed not outer overriding
  and or is in like between end minus qualify`);

const MYSQL_MODIFIERS = wordSet(`
  distinctrow high_priority straight_join sql_small_result sql_big_result sql_buffer_result sql_cache sql_no_cache
  sql_calc_found_rows`);

export abstract class SelectParser extends OperandParser {
  /** An INSERT, UPDATE or DELETE, if one comes next. */
  protected abstract write(): Statement | undefined;

  protected statement(): Statement {
    if (!this.accept("with")) return this.write() ?? this.query();
    const recursive = this.accept("recursive");
    const tables = this.list(() => {
      const name = this.name();
      const columns = this.names();
      this.expect("as");
      this.accept("not");
      this.accept("materialized");
      const query = this.inParentheses(() => this.statement());
      return { name, columns, query };
    });
    return { is: "with", recursive, tables, body: this.statement() };
  }

  protected subquery(): Statement | undefined {
    let depth = 0;
    while (this.peek(depth).keyword === "(") depth++;
    if (depth === 0 || !/^(select|with|values)$/.test(this.peek(depth).keyword))
      return undefined;
    const parse = (): Statement => this.inParentheses(() => this.statement());
    // `((SELECT …) + 1)` is an expression, and so is MySQL's `(VALUES(a) + 1)`.
    return depth === 1 && !this.at("(", "values")
      ? parse()
      : this.attempt(parse);
  }

  private query(): Statement {
    const body = this.setOperation(["union", "except"]);
    const start = this.position;
    const paging = this.paging();
    this.locking();
    return this.position === start ? body : { is: "paged", body, paging };
  }

  /** INTERSECT binds tighter than the others, except on SQLite. */
  private setOperation(
    words: readonly ("union" | "except" | "intersect")[],
  ): Statement {
    const flat = this.dialect === "sqlite";
    const operand = (): Statement =>
      flat || words.includes("intersect")
        ? this.simpleQuery()
        : this.setOperation(["intersect"]);
    const accepted = flat ? [...words, "intersect" as const] : words;
    let left = operand();
    for (let is; (is = this.acceptOneOf(...accepted));) {
      this.acceptOneOf("all", "distinct");
      left = { is, left, right: operand() };
    }
    return left;
  }

  private simpleQuery(): Statement {
    if (this.at("(")) return this.inParentheses(() => this.statement());
    if (!this.acceptOneOf("values", "value")) return this.select();
    const rows = this.list(() => {
      this.accept("row");
      return this.tuple(() => this.expressionOrUnknown());
    });
    return { is: "values", rows };
  }

  private select(): Select {
    this.expect("select");
    const distinctOn = this.accept("distinct", "on")
      ? this.tuple(() => this.expressionOrUnknown())
      : [];
    while (
      this.at("distinct") ||
      this.at("all") ||
      (this.dialect === "mysql" && MYSQL_MODIFIERS.has(this.peek().keyword))
    )
      this.next();
    const items = this.at("from") ? [] : this.selectItems();
    const hasFrom =
      !(this.dialect === "mysql" && this.accept("from", "dual")) &&
      this.accept("from");
    const from = hasFrom ? this.from() : undefined;
    const where = this.condition("where");
    const groupBy = this.accept("group", "by") ? this.groupBy() : undefined;
    const having = this.condition("having");
    const windows = new Map<string, Window>();
    if (this.accept("window"))
      this.list(() => {
        const name = this.name();
        this.expect("as");
        windows.set(name, this.window());
      });
    return {
      is: "select",
      items,
      distinctOn,
      from,
      where,
      groupBy,
      having,
      windows,
    };
  }

  protected condition(keyword: string): Expression | undefined {
    return this.accept(keyword) ? this.expressionOrUnknown() : undefined;
  }

  protected selectItems(): SelectItem[] {
    return this.list(() => {
      const item = this.whole(() => ({
        value: this.expression(),
        alias: this.alias(),
      }));
      if (item) return item;
      const value = this.unknown();
      const named = this.peek(-2).keyword === "as";
      return { value, alias: named ? this.peek(-1).text : undefined };
    });
  }

  protected alias(): string | undefined {
    if (this.accept("as")) return this.next().text;
    const { type, keyword } = this.peek();
    const bare =
      type === "word" &&
      !CLAUSE_WORDS.has(keyword) &&
      !NOT_ALIASES.has(keyword);
    return bare || type === "name" ? this.next().text : undefined;
  }

  protected names(): string[] {
    return this.at("(") ? this.tuple(() => this.name()) : [];
  }

  private groupBy(): Grouping {
    this.accept("distinct");
    const parts = this.list(() => this.grouping());
    const form = this.accept("with", "rollup") ? "rollup" : "all";
    return { is: "grouping", form, parts };
  }

  private grouping(): Grouping {
    const sets = this.accept("grouping", "sets");
    if (sets || this.at("rollup", "(") || this.at("cube", "(")) {
      if (!sets) this.next();
      const parts = this.tuple(() => this.grouping());
      return { is: "grouping", form: sets ? "sets" : "rollup", parts };
    }
    const key = this.expressionOrUnknown();
    const flatten = (part: Expression): Grouping =>
      part.is === "row"
        ? { is: "grouping", form: "all", parts: part.elements.map(flatten) }
        : part;
    return flatten(key);
  }

  protected paging(): Paging {
    const order = this.orderBy();
    const counts: Expression[] = [];
    let offset = false;
    for (let word; (word = this.acceptOneOf("limit", "offset", "fetch"));) {
      offset ||= word === "offset";
      if (word === "fetch") this.next();
      if (!/^(all|rows?)$/.test(this.peek().keyword))
        counts.push(...this.list(() => this.arithmetic()));
      this.acceptOneOf("all", "row", "rows");
      if (!this.accept("only")) this.accept("with", "ties");
    }
    const keepsOne = counts.every(
      (count) => count.is === "literal" && Number(count.text) >= 1,
    );
    return {
      order,
      counts,
      mayDropAll: offset || counts.length > 1 || !keepsOne,
    };
  }

  private locking(): void {
    if (this.accept("lock", "in", "share", "mode")) return;
    while (this.accept("for")) {
      this.accept("no");
      this.accept("key");
      if (!this.acceptOneOf("update", "share")) throw NOT_UNDERSTOOD;
      if (this.accept("of")) this.list(() => this.path());
      if (!this.accept("nowait")) this.accept("skip", "locked");
    }
  }

  protected from(): FromItem {
    return this.list(() => this.joins()).reduce((left, right) => ({
      is: "join",
      type: "inner",
      left,
      right,
    }));
  }

  private joins(): FromItem {
    let item = this.fromItem();
    for (let join; (join = this.join(item));) item = join;
    return item;
  }

  private join(left: FromItem): Join | undefined {
    const sqlite = this.dialect === "sqlite";
    const natural = this.accept("natural");
    const side = this.acceptOneOf("left", "right", "full");
    const word = this.acceptOneOf("outer", "inner", "cross");
    // On SQLite a comma binds as tightly as JOIN.
    if (!this.acceptOneOf("join", "straight_join", ...(sqlite ? [","] : []))) {
      if (natural || side || word) throw NOT_UNDERSTOOD;
      return undefined;
    }
    // FULL is an alias on MySQL.
    if (side === "full" && this.dialect === "mysql") throw NOT_UNDERSTOOD;
    // In `a LEFT JOIN b JOIN c ON … ON …` the second join is inside the first.
    const needsCondition =
      !natural &&
      (this.dialect === "postgres" ? word !== "cross" : !sqlite && side);
    const right = needsCondition ? this.joins() : this.fromItem();
    const join = { is: "join", type: side ?? "inner", left, right } as const;
    if (natural) return { ...join, using: "natural" };
    if (this.dialect === "postgres" && word === "cross") return join;
    if (this.accept("using")) return { ...join, using: this.names() };
    const on = this.condition("on");
    return on ? { ...join, on } : join;
  }

  private fromItem(): FromItem {
    const lateral = this.dialect !== "sqlite" && this.accept("lateral");
    const query = this.subquery();
    if (query) return { is: "derived", query, lateral, ...this.tableAlias() };
    if (this.at("(")) return this.inParentheses(() => this.from());
    if (this.dialect === "postgres") this.accept("only");
    const path = this.path();
    if (this.at("(")) {
      const call = this.attempt(() => this.call(path));
      if (!call) this.skip();
      const ordinality = this.accept("with", "ordinality");
      return {
        is: "function",
        call: call ?? { is: "call", name: "", args: [] },
        ordinality,
        ...this.tableAlias(),
      };
    }
    if (this.accept("partition")) this.skip();
    const alias = this.tableAlias();
    this.tableHints();
    return { is: "table", path, ...alias };
  }

  private tableAlias(): Alias {
    const alias = this.alias();
    if (alias === undefined || !this.at("(")) return { alias, columns: [] };
    const columns = this.tuple(() => {
      const name = this.name();
      // A function's columns may have types.
      while (!this.at(",") && !this.at(")")) this.skip();
      return name;
    });
    return { alias, columns };
  }

  private tableHints(): void {
    if (this.accept("indexed", "by")) this.name();
    this.accept("not", "indexed");
    while (this.acceptOneOf("use", "force", "ignore", "tablesample")) {
      while (!this.at("(")) this.name();
      this.skip();
    }
  }
}
