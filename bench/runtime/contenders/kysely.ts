import { Kysely, MysqlDialect, PostgresDialect, SqliteDialect } from "kysely";
import type { Untyped } from "../../support/job.js";
import {
  batchesOf,
  jsonParser,
  openDriver,
  type Contender,
  type Table,
  type Target,
} from "../contender.js";
import { DRIVER_INPUT, jsonColumns, type Row, type Shape } from "../shapes.js";

function tableOf(db: Kysely<Untyped>, shape: Shape, returning: boolean): Table {
  const name: string = shape.name;
  const [json, parse] = [jsonColumns(shape), jsonParser(shape)];
  const write = (row: Row): Row => {
    if (json.length === 0) return row;
    const copy = { ...row };
    for (const column of json) copy[column] = JSON.stringify(row[column]);
    return copy;
  };
  return {
    load: async (id) =>
      parse(
        (await db
          .selectFrom(name)
          .selectAll()
          .where("id", "=", id)
          .executeTakeFirst()) as Row,
      ),
    loadset: async (first, last) =>
      (
        await db
          .selectFrom(name)
          .selectAll()
          .where((eb) => eb.between("id", first, last))
          .orderBy("id")
          .execute()
      ).map(parse),
    insert(row) {
      const query = db.insertInto(name).values(write(row));
      return (returning ? query.returning("id") : query).executeTakeFirst();
    },
    keyOf: (result) => (returning ? result.id : result.insertId),
    update: (id, row) =>
      db.updateTable(name).set(write(row)).where("id", "=", id).execute(),
    insertMany: (rows) =>
      db.transaction().execute(async (transaction) => {
        for (const some of batchesOf(rows))
          await transaction.insertInto(name).values(some.map(write)).execute();
      }),
  };
}

export function open(target: Target): Contender {
  const { engine } = target;
  const pool = openDriver(target);
  const dialect =
    engine === "sqlite"
      ? new SqliteDialect({ database: pool })
      : engine === "postgres"
        ? new PostgresDialect({ pool })
        : new MysqlDialect({ pool });
  const db = new Kysely<Untyped>({ dialect });
  return {
    input: DRIVER_INPUT[engine],
    table: (shape) => tableOf(db, shape, engine === "postgres"),
    close: () => db.destroy(),
  };
}
