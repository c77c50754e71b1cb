/** Drizzle, building each query anew or with its prepared statements. On SQLite it uses its synchronous calls. */

import { between, eq, sql } from "drizzle-orm";
import type { EngineName, Untyped } from "../../support/job.js";
import {
  batchesOf,
  closeDriver,
  jsonParser,
  openDriver,
  type Contender,
  type Table,
  type Target,
} from "../contender.js";
import { DRIVER_INPUT, type Row, type Shape } from "../shapes.js";
import { chinookSchema, tableOf } from "./drizzle-schema.js";

const ENTRIES = {
  sqlite: "drizzle-orm/better-sqlite3",
  postgres: "drizzle-orm/node-postgres",
  mysql: "drizzle-orm/mysql2",
};
const EAGER = { with: { albums: { with: { tracks: true } } } };

function callsOf(
  db: Untyped,
  engine: EngineName,
  shape: Shape,
  prepared: boolean,
): Table {
  const table = tableOf(engine, shape);
  const [sync, parse] = [engine === "sqlite", jsonParser(shape)];
  const build = {
    load: (id: Untyped) => db.select().from(table).where(eq(table.id, id)),
    loadset: (first: Untyped, last: Untyped) =>
      db
        .select()
        .from(table)
        .where(between(table.id, first, last))
        .orderBy(table.id),
    insert: (row: Row) =>
      engine === "postgres"
        ? db.insert(table).values(row).returning({ id: table.id })
        : db.insert(table).values(row),
    update: (id: Untyped, row: Row) =>
      db.update(table).set(row).where(eq(table.id, id)),
  };
  const one = (query: Untyped, values?: Row): Untyped =>
    sync
      ? query.get(values)
      : query.execute(values).then((rows: Row[]) => parse(rows[0] as Row));
  const all = (query: Untyped, values?: Row): Untyped =>
    sync
      ? query.all(values)
      : query.execute(values).then((rows: Row[]) => rows.map(parse));
  const run = (query: Untyped, values?: Row): Untyped =>
    sync ? query.run(values) : query.execute(values);
  const keyOf = (result: Untyped): unknown =>
    sync ? result.lastInsertRowid : (result[0].id ?? result[0].insertId);

  if (!prepared)
    return {
      load: (id) => one(build.load(id)),
      loadset: (first, last) => all(build.loadset(first, last)),
      insert: (row) => run(build.insert(row)),
      keyOf,
      update: (id, row) => run(build.update(id, row)),
      insertMany: (rows) =>
        db.transaction(
          sync
            ? (transaction: Untyped) =>
                batchesOf(rows).forEach((some) =>
                  transaction.insert(table).values(some).run(),
                )
            : async (transaction: Untyped) => {
                for (const some of batchesOf(rows))
                  await transaction.insert(table).values(some);
              },
        ),
    };

  const { placeholder } = sql;
  const marks = Object.fromEntries(
    shape.columns.map(({ name }) => [name, placeholder(name)]),
  );
  const load = build.load(placeholder("id")).prepare(`${shape.name}_load`);
  const loadset = build
    .loadset(placeholder("first"), placeholder("last"))
    .prepare(`${shape.name}_loadset`);
  const insert = build.insert(marks).prepare(`${shape.name}_insert`);
  const update = build
    .update(placeholder("id"), marks)
    .prepare(`${shape.name}_update`);
  return {
    load: (id) => one(load, { id }),
    loadset: (first, last) => all(loadset, { first, last }),
    insert: (row) => run(insert, row),
    keyOf,
    update: (id, row) => run(update, { ...row, id }),
    // A statement that was prepared on a pool cannot join a transaction.
    insertMany: sync
      ? (rows) => db.transaction(() => rows.forEach((row) => insert.run(row)))
      : undefined,
  };
}

export async function open(
  target: Target,
  prepared: boolean,
): Promise<Contender> {
  const { engine } = target;
  const handle = openDriver(target);
  const { drizzle } = await import(ENTRIES[engine]);
  const db = drizzle(handle, {
    schema: chinookSchema(engine),
    mode: "default",
  });
  const eager = (): (() => unknown) => {
    if (!prepared) return () => db.query.artist.findMany(EAGER).execute();
    const query = db.query.artist.findMany(EAGER).prepare("eager");
    return () => query.execute();
  };
  return {
    sync: engine === "sqlite",
    input: engine === "mysql" ? DRIVER_INPUT.mysql : {},
    table: (shape) => callsOf(db, engine, shape, prepared),
    // Its relational queries need lateral joins or correlated derived tables, and MariaDB has neither.
    eager: target.server === "mariadb" ? undefined : eager,
    close: () => closeDriver(target, handle),
  };
}
