/** Works out a statement's result from those of its parts: set operations, VALUES and WITH. */

import type { DialectName } from "../../../runtime/core/schema.js";
import { evaluate } from "./expressions.js";
import { expectAlike } from "./parameters.js";
import { NOT_UNDERSTOOD } from "./parser/tokens.js";
import type { CommonTable, Statement, With } from "./parser/tree.js";
import {
  foldName,
  inside,
  NO_TABLES,
  type Context,
  type Result,
} from "./scope.js";
import { readPaging, selectResult } from "./select.js";
import { oneOf, type Output } from "./values.js";
import { writeResult } from "./writes.js";

const UNKNOWN_RESULT: Result = { columns: undefined, hasRow: false };
const MOST_ROUNDS = 20;

export function resultOf(statement: Statement, context: Context): Result {
  const { dialect } = context.pass;
  switch (statement.is) {
    case "select":
      return selectResult(statement, undefined, context);
    case "paged": {
      const { body, paging } = statement;
      if (body.is === "select") return selectResult(body, paging, context);
      const { columns, hasRow } = resultOf(body, context);
      readPaging(paging, inside(context, { ...NO_TABLES, partial: true }));
      return { columns, hasRow: hasRow && !paging.mayDropAll };
    }
    case "values": {
      const own = inside(context, NO_TABLES);
      return statement.rows
        .map((row): Result => ({
          columns: row.map((cell, at) => ({
            ...evaluate(cell, own),
            name: dialect === "mysql" ? undefined : `column${at + 1}`,
          })),
          hasRow: true,
        }))
        .reduce((left, right) => union(left, right, dialect));
    }
    case "union":
      return union(
        resultOf(statement.left, context),
        resultOf(statement.right, context),
        dialect,
      );
    case "intersect":
    case "except": {
      const left = resultOf(statement.left, context);
      const right = resultOf(statement.right, context);
      const columns = union(left, right, dialect).columns?.map(
        (column, at) => ({
          ...column,
          nullable:
            left.columns?.[at]?.nullable !== false &&
            (statement.is === "except" ||
              right.columns?.[at]?.nullable !== false),
        }),
      );
      return { columns, hasRow: false };
    }
    case "with":
      return resultOf(statement.body, withCommonTables(statement, context));
    default:
      return writeResult(statement, context);
  }
}

function union(left: Result, right: Result, dialect: DialectName): Result {
  const hasRow = left.hasRow || right.hasRow;
  if (left.columns?.length !== right.columns?.length)
    return { columns: undefined, hasRow };
  const columns = left.columns?.map((column, at): Output => {
    const both = [column, right.columns?.[at] ?? column];
    expectAlike(both);
    return { ...oneOf(both, dialect), name: column.name };
  });
  return { columns, hasRow };
}

function withCommonTables(
  { tables, recursive }: With,
  outer: Context,
): Context {
  const { dialect, catalog } = outer.pass;
  const results = new Map<CommonTable, Result>();
  /** The tables being worked out, innermost last, each with what it is assumed to return. */
  const open: { table: CommonTable; assumed: Result; read: boolean }[] = [];

  /** The context that sees the tables before `end`, and where WITH is recursive the rest. */
  const seeing = (end: number): Context => ({
    ...outer,
    commonTable(name) {
      const at = tables.findIndex(
        (t) => foldName(t.name, dialect) === foldName(name, dialect),
      );
      const table = tables[at];
      if (!table || (at >= end && !recursive && dialect !== "sqlite"))
        return outer.commonTable(name);
      // MySQL and MariaDB differ on these.
      if (
        dialect === "mysql" &&
        (table.name !== name || (at > end && !catalog.facts.mariadb))
      )
        return UNKNOWN_RESULT;
      return resultFor(table);
    },
  });

  function resultFor(table: CommonTable): Result {
    const known = results.get(table);
    if (known) return known;
    const current = open.find((entry) => entry.table === table);
    if (current) {
      if (current !== open.at(-1)) throw NOT_UNDERSTOOD;
      current.read = true;
      return { ...current.assumed, hasRow: false };
    }
    const own = seeing(tables.indexOf(table));
    // SQLite looks for a WITH query's outer names where it is used.
    const context = dialect === "sqlite" ? { ...own, scope: undefined } : own;
    const named = (query: Statement): Result => {
      const { columns, hasRow } = resultOf(query, context);
      return {
        columns: columns?.map((column, at) => ({
          ...column,
          name: table.columns[at] ?? column.name,
        })),
        hasRow,
      };
    };
    const entry = { table, assumed: UNKNOWN_RESULT, read: false };
    open.push(entry);
    let result = named(table.query);
    if (entry.read) {
      // Start from the part that does not recurse, and widen until another round changes nothing.
      result = named(firstPart(table.query));
      for (let round = 0; summary(result) !== summary(entry.assumed); round++) {
        if (round === MOST_ROUNDS) throw NOT_UNDERSTOOD;
        entry.assumed = result;
        result = union(result, named(table.query), dialect);
      }
    }
    open.pop();
    results.set(table, result);
    return result;
  }

  tables.forEach(resultFor);
  return seeing(tables.length);
}

function firstPart(query: Statement): Statement {
  if (query.is === "union") return firstPart(query.left);
  if (query.is === "with") return { ...query, body: firstPart(query.body) };
  return query.is === "paged" ? firstPart(query.body) : query;
}

function summary({ columns }: Result): string | undefined {
  return JSON.stringify(
    columns?.map((c) => [
      c.nullable,
      c.type,
      c.source?.column.name,
      c.ordinary,
      c.nonZero,
      c.volatile,
      c.untyped,
    ]),
  );
}
