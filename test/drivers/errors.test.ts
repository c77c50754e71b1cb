import assert from "node:assert/strict";
import {
  CheckError,
  ConflictError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  sql,
  UniqueError,
  ValidationError,
  type StoredHashError,
} from "storedhash-gen/runtime";
import {
  forEachEngine,
  rejects,
  type Generated,
  type Untyped,
} from "../support/engines.js";

const SECRET = "hunter2";

const MORE = {
  sqlite: "CREATE VIRTUAL TABLE words USING fts5(body)",
  postgres: `
    CREATE TABLE visit (id integer PRIMARY KEY, note_id integer REFERENCES note, nights integer NOT NULL CHECK (nights > 0)) PARTITION BY RANGE (id);
    CREATE TABLE visit_low PARTITION OF visit FOR VALUES FROM (0) TO (100);
    CREATE TABLE audit (id integer PRIMARY KEY);
    CREATE TABLE watched (id integer PRIMARY KEY);
    CREATE FUNCTION watch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF NEW.id = 9 THEN DELETE FROM watched_gone; END IF;
      INSERT INTO audit VALUES (1);
      RETURN NEW;
    END $$;
    CREATE TRIGGER watch BEFORE INSERT ON watched FOR EACH ROW EXECUTE FUNCTION watch()`,
  mysql: `
    CREATE TABLE area (id integer PRIMARY KEY, code integer UNIQUE);
    CREATE TABLE spot (id integer PRIMARY KEY, code integer, FOREIGN KEY (code) REFERENCES area (code) ON UPDATE CASCADE);
    CREATE TABLE visit (id integer PRIMARY KEY) PARTITION BY LIST (id) (PARTITION low VALUES IN (1))`,
};

forEachEngine("a server's error", (test, engine) => {
  let generated: Generated;
  let db: Untyped;
  test.before(async () => {
    generated = await engine.generate(
      `CREATE TABLE note (id integer PRIMARY KEY, body varchar(40));
       INSERT INTO note VALUES (1, '${SECRET} &');
       ${MORE[engine.name]}`,
      { camelCase: true },
    );
    db = generated.db;
  });

  async function hides(
    query: Untyped,
    type: new (...given: never[]) => StoredHashError,
    pattern: RegExp,
  ): Promise<void> {
    const error = await rejects(query.all(), type, pattern);
    assert.match(String(error.cause), /hunter2/i);
    assert.doesNotMatch(error.message, /hunter2/i);
  }

  test("quotes no value of a row's, and none that is bound", async () => {
    if (engine.name === "postgres") {
      for (const text of [sql`${`${SECRET} &`}`, sql`body`]) {
        const query = db.$sql`SELECT to_tsquery(${text}) FROM note`;
        await hides(query, QueryError, /tsquery/);
      }
      await hides(db.$sql`SELECT ${SECRET}::regclass`, QueryError, /relation/);
      await hides(db.$sql`SELECT ${SECRET}::integer`, ValidationError, /type/);
    } else if (engine.name === "sqlite") {
      const match = (text: string) =>
        db.$sql`SELECT * FROM words WHERE words MATCH ${text}`;
      await hides(match(`a-${SECRET}`), QueryError, /no such column/);
      const path = db.$sql`SELECT json_extract('{}', body) FROM note`;
      await hides(path, QueryError, /JSON path/);
    } else {
      await hides(db.$sql`SET time_zone = ${SECRET}`, QueryError, /time zone/);
      const date = db.$sql`UPDATE note SET body = STR_TO_DATE(body, '%Y')`;
      await hides(date, ValidationError, /not valid/);
    }
  });

  test("still names what is wrong in the SQL", async () => {
    const query = db.$sql`SELECT nope FROM note WHERE body = ${"nope"}`;
    await rejects(query.all(), QueryError, "nope");
    await rejects(db.$sql`SELECT 1 FORM note`.all(), QueryError, /near.*note/);
  });

  test("does not advise generating again for a missing function or collation", async () => {
    for (const filter of [sql`note(body) = 1`, sql`body = 'a' COLLATE note`]) {
      const error = await rejects(db.note.count(filter), QueryError, "note");
      assert.doesNotMatch(error.message, /storedhash-gen/);
    }
  });

  if (engine.name === "postgres") {
    test("names the table, and not its partition", async () => {
      await db.visit.insert({ id: 1, nights: 1 });
      const cases = [
        [{ id: 1, nights: 1 }, UniqueError, ["id"]],
        [{ id: 2, nights: 1, noteId: 7 }, ForeignKeyError, ["noteId"]],
        [{ id: 2, nights: sql`NULL` }, NotNullError, ["nights"]],
        [{ id: 2, nights: 0 }, CheckError, undefined],
      ] as const;
      for (const [row, type, columns] of cases) {
        const error = await rejects(db.visit.insert(row), type, /^visit\b/);
        assert.deepEqual([error.table, error.columns], ["visit", columns]);
      }
      await rejects(db.visit.update({ nights: 0 }, [1]), CheckError, /^visit:/);
    });

    test("is not blamed on a table whose trigger met it", async () => {
      await db.watched.insert({ id: 1 });
      await rejects(db.watched.insert({ id: 2 }), UniqueError, /^audit /);
      const error = await rejects(db.watched.insert({ id: 9 }), QueryError);
      assert.match(error.message, /"watched_gone" does not exist$/);
    });

    test("keeps its code when a right is missing", async () => {
      const reader = generated.connect(await generated.database.readerUrl());
      const write = reader.note.insert({ id: 2 });
      const error = await rejects(write, QueryError, "permission denied");
      assert.equal(error.code, "42501");
    });
  }

  if (engine.name === "mysql") {
    test("calls a bad value a date only if it is one", async () => {
      const number = db.$sql`UPDATE note SET id = id + body`;
      await hides(number, ValidationError, /read as (DOUBLE|DECIMAL)/);
      const date = db.$sql`UPDATE note SET body = DATE_ADD(body, INTERVAL 1 DAY)`;
      await hides(date, ValidationError, /date or time/);
    });

    test("says that no partition takes a row", async () => {
      const insert = db.visit.insert({ id: 77 });
      const error = await rejects(insert, ValidationError, "no partition");
      assert.doesNotMatch(error.message, /77/);
    });

    test("is a UniqueError when a cascade makes a duplicate", async () => {
      await generated.database.exec(
        `ALTER TABLE spot ADD UNIQUE once (code);
         INSERT INTO area VALUES (1, 1);
         SET foreign_key_checks = 0;
         INSERT INTO spot VALUES (1, 1), (2, 2)`,
      );
      await rejects(
        db.area.update({ code: 2 }, [1]),
        UniqueError,
        /^spot.*once/,
      );
    });

    // These take a cluster or an online ALTER, so the server is asked to send their numbers.
    test("is told by its number", async () => {
      const signal = (on: Untyped, errno: number) =>
        on.$sql`SIGNAL SQLSTATE '40000' SET MYSQL_ERRNO = ${sql.raw(String(errno))}`.run();
      for (const errno of [1022, 1859])
        await rejects(signal(db, errno), UniqueError);
      let runs = 0;
      const work = (tx: Untyped) => (runs++, signal(tx, 3101));
      await rejects(db.$transaction(work, { retries: 1 }), ConflictError);
      assert.equal(runs, 2);
    });
  }

  if (engine.flavor === "oracle")
    test("is a ValidationError for a document, a geometry or a vector that does not fit", async () => {
      await generated.database.exec(
        "CREATE TABLE odd (doc JSON, place POINT SRID 4326, near VECTOR(2))",
      );
      const cases = [
        ["doc", sql`${"[".repeat(101) + "]".repeat(101)}`, /100 levels/],
        ["place", sql`POINT(1, 2)`, /^place: .*SRID/],
        ["near", sql`x'010203'`, /not a vector/],
        ["near", sql`STRING_TO_VECTOR('[1,2,3]')`, /^near: .*too long/],
      ] as const;
      for (const [column, value, pattern] of cases)
        await rejects(
          db.$sql`INSERT INTO odd (${sql.raw(column)}) VALUES (${value})`.run(),
          ValidationError,
          pattern,
        );
    });
});
