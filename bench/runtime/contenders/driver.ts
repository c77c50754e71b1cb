/** The baseline: each driver's own prepared statements and object rows, with all SQL text made beforehand. */

import type { Untyped } from "../../support/job.js";
import {
  BATCH_ROWS,
  batchesOf,
  chinookName,
  closeDriver,
  jsonParser,
  openDriver,
  type Contender,
  type Table,
  type Target,
} from "../contender.js";
import { DRIVER_INPUT, jsonColumns, type Row, type Shape } from "../shapes.js";

type Statements = Record<
  "load" | "loadset" | "insert" | "update" | "batch",
  string
>;

function statementsOf(
  { name, columns }: Shape,
  mark: (place: number) => string,
): Statements {
  const names = columns.map((column) => column.name);
  const select = `SELECT id, ${names.join(", ")} FROM ${name}`;
  const insert = (rows: number): string =>
    `INSERT INTO ${name} (${names.join(", ")}) VALUES ` +
    Array.from(
      { length: rows },
      (_, row) =>
        `(${names.map((_, i) => mark(row * names.length + i + 1)).join(", ")})`,
    ).join(", ");
  return {
    load: `${select} WHERE id = ${mark(1)}`,
    loadset: `${select} WHERE id BETWEEN ${mark(1)} AND ${mark(2)} ORDER BY id`,
    insert: insert(1),
    batch: insert(BATCH_ROWS),
    update: `UPDATE ${name} SET ${names.map((name, i) => `${name} = ${mark(i + 1)}`).join(", ")} WHERE id = ${mark(names.length + 1)}`,
  };
}

/** Compiles the array literal that one would write by hand, which a loop over names is slower than. */
function valuesOf(
  { columns }: Shape,
  last = "",
): (row: Row, id?: number) => unknown[] {
  const values = columns.map(({ name, kind }) =>
    kind === "json" ? `JSON.stringify(row.${name})` : `row.${name}`,
  );
  return new Function(
    "row",
    "id",
    `return [${values.join(", ")}, ${last}]`,
  ) as Untyped;
}

function batchValues(
  rows: readonly Row[],
  values: (row: Row) => unknown[],
): unknown[] {
  const all: unknown[] = [];
  for (const row of rows) all.push(...values(row));
  return all;
}

function sqliteTable(handle: Untyped, shape: Shape): Table {
  const text = statementsOf(shape, () => "?");
  const [load, loadset, insert, update] = [
    text.load,
    text.loadset,
    text.insert,
    text.update,
  ].map((sql) => handle.prepare(sql));
  const [values, valuesAndKey, parse] = [
    valuesOf(shape),
    valuesOf(shape, "id"),
    jsonParser(shape),
  ];
  const hasJson = jsonColumns(shape).length > 0;
  return {
    load: hasJson ? (id) => parse(load.get(id)) : (id) => load.get(id),
    loadset: (first, last) =>
      hasJson ? loadset.all(first, last).map(parse) : loadset.all(first, last),
    insert: (row) => insert.run(...values(row)),
    keyOf: (result) => result.lastInsertRowid,
    update: (id, row) => update.run(...valuesAndKey(row, id)),
    insertMany: handle.transaction((rows: Row[]) => {
      for (const row of rows) insert.run(...values(row));
    }),
  };
}

function postgresTable(pool: Untyped, shape: Shape): Table {
  const text = statementsOf(shape, (place) => `$${place}`);
  text.insert += " RETURNING id";
  const named = (key: keyof Statements) => {
    const name = `${shape.name}_${key}`;
    return (values: unknown[], on = pool): Untyped =>
      on.query({ name, text: text[key], values });
  };
  const [load, loadset, insert, update, batch] = [
    named("load"),
    named("loadset"),
    named("insert"),
    named("update"),
    named("batch"),
  ];
  const [values, valuesAndKey] = [valuesOf(shape), valuesOf(shape, "id")];
  return {
    load: async (id) => (await load([id])).rows[0],
    loadset: async (first, last) => (await loadset([first, last])).rows,
    insert: (row) => insert(values(row)),
    keyOf: (result) => result.rows[0].id,
    update: (id, row) => update(valuesAndKey(row, id)),
    async insertMany(rows) {
      const client = await pool.connect();
      await client.query("BEGIN");
      for (const some of batchesOf(rows))
        await batch(batchValues(some, values), client);
      await client.query("COMMIT");
      client.release();
    },
  };
}

function mysqlTable(handle: Untyped, shape: Shape): Table {
  const pool = handle.promise();
  const text = statementsOf(shape, () => "?");
  const [values, valuesAndKey, parse] = [
    valuesOf(shape),
    valuesOf(shape, "id"),
    jsonParser(shape),
  ];
  return {
    load: async (id) => parse((await pool.execute(text.load, [id]))[0][0]),
    loadset: async (first, last) =>
      (await pool.execute(text.loadset, [first, last]))[0].map(parse),
    insert: (row) => pool.execute(text.insert, values(row)),
    keyOf: ([result]) => result.insertId,
    update: (id, row) => pool.execute(text.update, valuesAndKey(row, id)),
    async insertMany(rows) {
      const connection = await pool.getConnection();
      await connection.beginTransaction();
      for (const some of batchesOf(rows))
        await connection.execute(text.batch, batchValues(some, values));
      await connection.commit();
      connection.release();
    },
  };
}

function attach(
  parents: Row[],
  name: string,
  children: Row[],
  key: string,
): Row[] {
  const lists = new Map<unknown, Row[]>();
  for (const parent of parents) lists.set(parent[key], (parent[name] = []));
  for (const child of children) lists.get(child[key])?.push(child);
  return parents;
}

function eager({ engine }: Target, handle: Untyped): () => Promise<Row[]> {
  const reader = (name: string): (() => Untyped) => {
    const text = `SELECT * FROM ${chinookName(engine, name)}`;
    if (engine === "postgres")
      return async () => (await handle.query({ name, text })).rows;
    if (engine === "mysql")
      return async () => (await handle.promise().execute(text))[0];
    const statement = handle.prepare(text);
    return () => statement.all();
  };
  const [artists, albums, tracks] = [
    reader("artist"),
    reader("album"),
    reader("track"),
  ];
  const [artistId, albumId] = [
    chinookName(engine, "artist_id"),
    chinookName(engine, "album_id"),
  ];
  return async () =>
    attach(
      await artists(),
      "albums",
      attach(await albums(), "tracks", await tracks(), albumId),
      artistId,
    );
}

export function open(target: Target): Contender {
  const handle = openDriver(target);
  const table = {
    sqlite: sqliteTable,
    postgres: postgresTable,
    mysql: mysqlTable,
  }[target.engine];
  return {
    sync: target.engine === "sqlite",
    input: DRIVER_INPUT[target.engine],
    table: (shape) => table(handle, shape),
    eager: () => eager(target, handle),
    close: () => closeDriver(target, handle),
  };
}
