/** Loads every row through generated code and writes it back, watching the stored values through the bare driver. */

import assert from "node:assert/strict";
import { ValueError } from "storedhash-gen/runtime";
import type { SchemaModel, TableModel } from "../../runtime/core/schema.js";
import type { Engine, TestDatabase, Untyped } from "../support/engines.js";
import { generateFor } from "../support/generated.js";
import { CLIENTS } from "./clients.js";

export interface Subject {
  readonly engine: Engine;
  readonly database: TestDatabase;
  readonly model: SchemaModel;
  readonly db: Untyped;
}

function nameOf({ schema = "public", name }: TableModel): string {
  return schema === "public" ? name : `${schema}.${name}`;
}

function sqlName(engine: Engine, { schema, name }: TableModel): string {
  return (schema ? [schema, name] : [name]).map(engine.quote).join(".");
}

interface Loaded {
  readonly db: Untyped;
  readonly persister: Untyped;
  readonly rows: Untyped[];
}

async function load(db: Untyped, table: TableModel): Promise<Loaded> {
  const persister = db.$tables.find(
    ({ name }: Untyped) => name === nameOf(table),
  );
  assert.ok(persister, `${nameOf(table)} has no persister`);
  return { db, persister, rows: await persister.loadset() };
}

/** By design an integer past 2^53 is an error that names a setting, so such a table is tried again with it. */
async function loadTable(
  { db, database }: Subject,
  table: TableModel,
): Promise<Loaded> {
  try {
    return await load(db, table);
  } catch (error) {
    if (!(error instanceof ValueError && error.message.includes("int64")))
      throw error;
    const config = { include: [nameOf(table)], int64: "bigint" };
    return load((await generateFor(database, config)).db, table);
  }
}

/** Gives the number of rows in tables, and a note on each table or view that did not simply load. */
export async function loadAll(
  subject: Subject,
): Promise<{ rows: number; notes: string[] }> {
  const { engine, database, model } = subject;
  for (const table of model.tables.filter(({ view }) => !view))
    await database.exec(
      `${CLIENTS[engine.name].analyze} ${sqlName(engine, table)}`,
    );
  const notes: string[] = [];
  let rows = 0;
  for (const table of model.tables) {
    const name = nameOf(table);
    const [stored] = await database
      .query(`SELECT count(*) AS n FROM ${sqlName(engine, table)}`)
      .catch((error: unknown) => (table.view ? [] : Promise.reject(error)));
    if (!stored) {
      notes.push(`not ${name}, which the bare driver cannot read either`);
      continue;
    }
    const loaded = await loadTable(subject, table);
    if (loaded.db !== subject.db)
      notes.push(`${name} only with int64: "bigint"`);
    const { length } = loaded.rows;
    assert.equal(
      length,
      stored.n,
      `${name}: loaded ${length} rows of ${stored.n}`,
    );
    if (!table.view) rows += length;
  }
  return { rows, notes };
}

/** Each column's values, as one text, in an order that only the key decides where there is one. */
async function snapshot({
  engine,
  database,
  model,
}: Subject): Promise<Map<string, string>> {
  const columns = new Map<string, string>();
  for (const table of model.tables.filter(({ view }) => !view)) {
    const list = table.columns.map(
      (column, i) =>
        `${CLIENTS[engine.name].stored(engine.quote(column.name), column)} AS c${i}`,
    );
    const found = await database.query(
      `SELECT ${list.join(", ")} FROM ${sqlName(engine, table)}`,
    );
    const keyAt = table.primaryKey.map((name) =>
      table.columns.findIndex((c) => c.name === name),
    );
    const rows = found
      .map((row) =>
        JSON.stringify([keyAt.map((i) => row[`c${i}`]), Object.values(row)]),
      )
      .sort()
      .map((text) => (JSON.parse(text) as [unknown, unknown[]])[1]);
    for (const [i, { name }] of table.columns.entries())
      columns.set(
        `${nameOf(table)}.${name}`,
        JSON.stringify(rows.map((row) => row[i])),
      );
  }
  return columns;
}

/** Writes each row of each keyed table back whole, by `update` and `save` in turn. Gives the columns that changed. */
export async function writeBack(
  subject: Subject,
): Promise<{ rows: number; changed: string[] }> {
  const before = await snapshot(subject);
  let rows = 0;
  for (const table of subject.model.tables) {
    if (table.view || table.primaryKey.length === 0) continue;
    const loaded = await loadTable(subject, table);
    await loaded.db.$transaction(async (tx: Untyped) => {
      const persister = loaded.persister.using(tx);
      for (const row of loaded.rows) {
        // SQLite allows NULL in a key, and no write by key reaches such a row.
        if (table.primaryKey.some((name) => row[name] === null)) continue;
        const existed =
          rows++ % 2
            ? await persister.update(row)
            : (await persister.save(row)).existed;
        assert.equal(
          existed,
          true,
          `${nameOf(table)}: a loaded row was not found by its key`,
        );
      }
    });
  }
  const after = await snapshot(subject);
  return {
    rows,
    changed: [...before.keys()].filter(
      (name) => before.get(name) !== after.get(name),
    ),
  };
}
