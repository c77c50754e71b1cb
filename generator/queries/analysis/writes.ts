/** Works out the parameters and the RETURNING columns of an INSERT, UPDATE or DELETE. */

import { evaluate, factsOf } from "./expressions.js";
import { relationOf, tableRelation } from "./joins.js";
import { assign } from "./parameters.js";
import type { Path, Write } from "./parser/tree.js";
import {
  assuming,
  inside,
  NO_TABLES,
  resolve,
  type Context,
  type Relation,
  type Result,
} from "./scope.js";
import { outputsOf, readPaging } from "./select.js";
import { UNKNOWN, type Traits } from "./values.js";

export function writeResult(write: Write, outer: Context): Result {
  const { catalog } = outer.pass;
  const { target } = write;
  const table = target.is === "table" ? catalog.table(target.path) : undefined;
  const own = (alias?: string, unproved?: boolean): Relation =>
    target.is === "table"
      ? tableRelation(
          table,
          { alias: alias ?? target.alias ?? target.path.at(-1), columns: [] },
          outer,
          unproved,
        )
      : relationOf(target, outer);
  // A trigger or rule may answer for a view, and a row written to it need not pass its WHERE.
  const unproved =
    table && (table.view ?? catalog.isAmong("rewrittenTables", table));
  const before = own(undefined, unproved);
  const others = write.from ? relationOf(write.from, outer) : NO_TABLES;
  const beside = (relation: Relation): Relation => ({
    fields: [...relation.fields, ...others.fields],
    partial: relation.partial || others.partial,
    tables: [...relation.tables, ...others.tables],
    facts: others.facts,
  });
  const columnAt = (path: Path): Traits =>
    resolve(path, inside(outer, before))?.field?.traits ?? UNKNOWN;

  if (write.rows) {
    const columns =
      write.columns?.map((name) => columnAt([name])) ??
      before.fields
        .map(({ traits }) => traits)
        .filter(
          ({ source }) =>
            outer.pass.dialect !== "sqlite" || !source?.column.generated,
        );
    const values = outer.pass.resultOf(write.rows, outer).columns;
    columns.forEach((column, at) => assign(values?.[at], column));
  }
  const excluded = write.is === "insert" ? own("excluded").tables : [];
  const visible = beside(before);
  const context = inside(outer, {
    ...visible,
    tables: [...visible.tables, ...excluded],
  });
  for (const { columns, value } of write.assignments) {
    const result = evaluate(value, context);
    columns.forEach((path, at) =>
      assign(
        columns.length > 1 ? result.elements?.[at] : result,
        columnAt(path),
      ),
    );
  }
  const facts = write.conditions.flatMap((test) => factsOf(test, context));
  if (write.paging) readPaging(write.paging, context);

  // A trigger can change any column, so the WHERE proves nothing of the row that is written.
  const after = write.is === "delete" ? before : own(undefined, unproved);
  const proved = write.is === "insert" || unproved ? [] : facts;
  const returned = assuming(inside(outer, beside(after)), proved);
  const replaced = table && catalog.isAmong("rewrittenTables", table);
  const columns = outputsOf(write.returning, returned);
  return {
    columns: replaced
      ? columns?.map((c) => ({ ...c, nullable: true }))
      : columns,
    hasRow: false,
  };
}
