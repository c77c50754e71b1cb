/**
 * Parses whole statements. The engine has accepted the text already, so the parser need not refuse bad SQL, but it
 * must never read good SQL in another way than the engine: where they might differ, it throws or skips.
 */

import { SelectParser } from "./selects.js";
import { NOT_UNDERSTOOD, type Grammar } from "./tokens.js";
import type {
  Assignment,
  Expression,
  SelectItem,
  Statement,
  TableReference,
  Write,
} from "./tree.js";

class StatementParser extends SelectParser {
  toEnd(): Statement {
    // SQLite keeps a view as its CREATE VIEW statement.
    if (this.dialect === "sqlite" && this.accept("create", "view"))
      while (!this.accept("as")) this.skip();
    const statement = this.statement();
    if (this.peek().type !== "end") throw NOT_UNDERSTOOD;
    return statement;
  }

  protected write(): Write | undefined {
    const verb = this.acceptOneOf("insert", "replace", "update", "delete");
    if (!verb) return undefined;
    if (this.accept("or")) this.next();
    if (this.dialect === "mysql")
      while (
        this.acceptOneOf("low_priority", "high_priority", "quick", "ignore")
      );
    if (verb === "update") return this.update();
    return verb === "delete" ? this.delete() : this.insert();
  }

  private insert(): Write {
    this.accept("into");
    const path = this.path();
    const alias = this.accept("as") ? this.name() : undefined;
    const target: TableReference = { is: "table", path, alias, columns: [] };
    const columns =
      this.at("(") && !this.at("(", "select") ? this.names() : undefined;
    if (this.accept("overriding")) this.position += 2;
    const assignments = this.accept("set") ? this.assignments() : [];
    const hasRows =
      assignments.length === 0 && !this.accept("default", "values");
    const rows = hasRows ? this.statement() : undefined;
    if (this.accept("as")) {
      this.name();
      this.names();
    }
    if (this.accept("on", "duplicate", "key", "update"))
      assignments.push(...this.assignments());
    const conditions: Expression[] = [];
    while (this.accept("on", "conflict")) {
      while (!this.accept("do")) this.skip();
      if (this.accept("nothing")) continue;
      this.expect("update", "set");
      assignments.push(...this.assignments());
      conditions.push(...this.where());
    }
    return {
      is: "insert",
      target,
      columns,
      rows,
      assignments,
      conditions,
      returning: this.returning(),
    };
  }

  private update(): Write {
    const target = this.from();
    this.expect("set");
    const assignments = this.assignments();
    const from = this.accept("from") ? this.from() : undefined;
    return { is: "update", target, assignments, from, ...this.ending() };
  }

  private delete(): Write {
    // MySQL names the tables to delete from before the join that holds them.
    while (!this.accept("from")) this.next();
    const first = this.from();
    const using = this.accept("using") ? this.from() : undefined;
    const tables =
      this.dialect === "mysql"
        ? { target: using ?? first }
        : { target: first, from: using };
    return { is: "delete", ...tables, assignments: [], ...this.ending() };
  }

  /** SQLite has ORDER BY and LIMIT after RETURNING, and MariaDB before it. */
  private ending(): Pick<Write, "conditions" | "paging" | "returning"> {
    const conditions = this.where();
    const early = this.returning();
    const paging = this.paging();
    return { conditions, paging, returning: [...early, ...this.returning()] };
  }

  private where(): Expression[] {
    const condition = this.condition("where");
    return condition ? [condition] : [];
  }

  private assignments(): Assignment[] {
    return this.list(() => {
      const columns = this.at("(")
        ? this.tuple(() => this.path())
        : [this.path()];
      this.expect("=");
      return { columns, value: this.expressionOrUnknown() };
    });
  }

  private returning(): SelectItem[] {
    return this.accept("returning") ? this.selectItems() : [];
  }
}

/** Throws NOT_UNDERSTOOD. */
export function parse(sql: string, grammar: Grammar): Statement {
  // These MariaDB modes change the grammar, and make NULL of empty text.
  if (/ORACLE|EMPTY_STRING_IS_NULL/.test(grammar.sqlMode)) throw NOT_UNDERSTOOD;
  return new StatementParser(sql, grammar).toEnd();
}
