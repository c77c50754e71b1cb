import assert from "node:assert/strict";
import { ValidationError, ValueError } from "storedhash-gen/runtime";
import { rejects, type Engine } from "../../support/engines.js";
import {
  assertSame,
  counts,
  forEachPair,
  rowsOf,
  syncNow,
  tuples,
} from "./support.js";

const shop = ({ types }: Engine): string => `
  CREATE TABLE shelf (id ${types.autoId}, name varchar(20) NOT NULL UNIQUE);
  CREATE TABLE book (id ${types.autoId}, shelf_id int NOT NULL, title varchar(20), FOREIGN KEY (shelf_id) REFERENCES shelf (id));
  CREATE TABLE a_tag (book_id int, tag varchar(9), PRIMARY KEY (book_id, tag), FOREIGN KEY (book_id) REFERENCES book (id));
  CREATE TABLE log (line varchar(9));`;

forEachPair("sync", (test, from, to) => {
  test("inserts, updates and prunes in the order of the foreign keys", async () => {
    const a = await from.database(`${shop(from)}
      INSERT INTO shelf VALUES (3, 'top'), (7, 'low');
      INSERT INTO book VALUES ${tuples(150, (n) => `${n}, 3, 'b${n}'`)};
      INSERT INTO a_tag VALUES (1, 'x'), (1, 'y'), (2, 'x');`);
    const b = await to.database(shop(to));
    const all = ["shelf", "book", "a_tag"];

    const dry = await syncNow(a, b, { dryRun: true });
    assert.deepEqual(await rowsOf(b, "shelf"), []);
    const first = await syncNow(a, b, { batchSize: 40 });
    assert.deepEqual(first, dry);
    assert.deepEqual(Object.entries(counts(first)), [
      ["shelf", [2, 0, 0, 0]],
      ["book", [150, 0, 0, 0]],
      ["a_tag", [3, 0, 0, 0]],
    ]);
    assert.deepEqual(first.warnings, [
      "Skipped log: it has no primary key in the source.",
    ]);
    await assertSame(a, b, ...all);

    await b.exec("INSERT INTO shelf (name) VALUES ('own')");
    assert.deepEqual((await rowsOf(b, "shelf")).at(-1), [8, "own"]);
    await a.exec(`DELETE FROM a_tag WHERE book_id = 2; DELETE FROM book WHERE id = 2;
      UPDATE book SET shelf_id = 7, title = NULL WHERE id > 1; UPDATE book SET shelf_id = 7; DELETE FROM shelf WHERE id = 3`);
    const planned = await syncNow(a, b, { prune: true, dryRun: true });
    assert.deepEqual(counts(planned), {
      shelf: [0, 0, 1, 2],
      book: [0, 149, 0, 1],
      a_tag: [0, 0, 2, 1],
    });
    assert.deepEqual(counts(await syncNow(a, b))["book"], [0, 149, 0, 0]);
    assert.equal((await rowsOf(b, "book")).length, 150);
    assert.deepEqual(
      counts(await syncNow(a, b, { prune: true, batchSize: 40 })),
      { shelf: [0, 0, 1, 2], book: [0, 0, 149, 1], a_tag: [0, 0, 2, 1] },
    );
    await assertSame(a, b, ...all);
  });

  test("keeps values exact, on insert and on update", async () => {
    const ddl = ({
      name,
      types,
    }: Engine): string => `CREATE TABLE v (id bigint PRIMARY KEY,
      amount ${name === "sqlite" ? "TEXT" : "decimal(30,10)"}, ratio double precision, flag boolean, day date, clock time(6),
      moment ${types.datetime}, instant ${types.instant}, doc json, data ${types.bytes}, note text);`;
    const instant = {
      sqlite: "2024-10-27T00:30:00.000001Z",
      postgres: "2024-10-27 00:30:00.000001+00",
      mysql: "2024-10-27 00:30:00.000001",
    };
    // Oracle MySQL keeps a JSON value, and not its text.
    const doc = [from, to].some(({ flavor }) => flavor === "oracle")
      ? '{"a": [0.1, null], "b": 12345678901234567890}'
      : '{"b":  12345678901234567890.10, "a": [1e2, null]}';
    const bytes = from.name === "postgres" ? "'\\x00ff27'" : "X'00ff27'";
    const utc = {
      sqlite: "",
      postgres: "SET TIME ZONE 'UTC';",
      mysql: "SET time_zone = '+00:00';",
    };
    const a = await from.database(`${utc[from.name]} ${ddl(from)}
      INSERT INTO v (id) VALUES (-9223372036854775808);
      INSERT INTO v VALUES (9007199254740993, '12345678901234567890.0123456789', 0.30000000000000004, true, '2024-02-29',
        '23:59:59.999999', '2024-03-31 02:30:00.123456', '${instant[from.name]}', '${doc}', ${bytes}, 'ü😀 '' ');`);
    const b = await to.database(`${utc[to.name]} ${ddl(to)}`);
    const expected = [
      ["-9223372036854775808", ...Array<null>(10).fill(null)],
      [
        "9007199254740993",
        "12345678901234567890.0123456789",
        0.30000000000000004,
        to.name === "postgres" ? true : 1,
        "2024-02-29",
        "23:59:59.999999",
        "2024-03-31 02:30:00.123456",
        instant[to.name],
        doc,
        Buffer.from([0, 255, 39]),
        "ü😀 ' ",
      ],
    ];
    assert.deepEqual(counts(await syncNow(a, b)), { v: [2, 0, 0, 0] });
    assert.deepEqual(await rowsOf(b, "v"), expected);
    assert.deepEqual(counts(await syncNow(a, b)), { v: [0, 0, 2, 0] });
    await b.exec(
      "UPDATE v SET amount = '1', ratio = 1, flag = false, day = NULL, instant = NULL, doc = 'null', note = 'x'",
    );
    assert.deepEqual(counts(await syncNow(a, b)), { v: [0, 2, 0, 0] });
    assert.deepEqual(await rowsOf(b, "v"), expected);
  });

  test("refuses every column that cannot fit, and takes extra optional ones", async () => {
    const a =
      await from.database(`CREATE TABLE t (id int PRIMARY KEY, first_name text, age date, gone int);
      CREATE TABLE k (a int PRIMARY KEY, b int NOT NULL); CREATE TABLE lone (id int PRIMARY KEY);
      INSERT INTO t VALUES (1, 'Ann', '2001-01-01', 2);`);
    const b = await to.database(`CREATE TABLE k (a int, b int PRIMARY KEY);
      CREATE TABLE t (id int PRIMARY KEY, FirstName text, age int, must int NOT NULL, may int, has int NOT NULL DEFAULT 4);`);
    const { issues } = await rejects(syncNow(a, b), ValidationError);
    assert.deepEqual(
      issues.map(({ column }) => column),
      ["k.a", "lone", "t.age", "t.gone", "t.must"],
    );
    await b.exec("ALTER TABLE t DROP COLUMN must");
    await syncNow(a, b, { tables: ["t"], omit: ["age", "t.gone"] });
    assert.deepEqual(await rowsOf(b, "t"), [[1, "Ann", null, null, 4]]);
  });

  test("stops at a refused row with its key, and changes nothing", async () => {
    const a = await from.database(`CREATE TABLE t (id int PRIMARY KEY, n int);
      INSERT INTO t VALUES ${tuples(30, (n) => `${n}, ${n === 23 ? 4711 : 1}`)}`);
    const b = await to.database(
      "CREATE TABLE t (id int PRIMARY KEY, n int CHECK (n < 9))",
    );
    const error = await rejects(
      syncNow(a, b, { batchSize: 10 }),
      ValueError,
      /id = 23.*check/,
    );
    assert.deepEqual(error.key, [23]);
    assert.doesNotMatch(error.message, /4711/);
    assert.deepEqual(await rowsOf(b, "t"), []);
  });

  test("copies and prunes a cycle and a self-reference", async () => {
    const ddl = ({ name }: Engine): string => {
      const back = "FOREIGN KEY (boss) REFERENCES staff (id)";
      return `CREATE TABLE store (id int PRIMARY KEY, boss int NOT NULL ${name === "sqlite" ? `, ${back}` : ""});
        CREATE TABLE staff (id int PRIMARY KEY, store int NOT NULL, FOREIGN KEY (store) REFERENCES store (id));
        ${name === "sqlite" ? "" : `ALTER TABLE store ADD ${back};`}
        CREATE TABLE node (id int PRIMARY KEY, next int, FOREIGN KEY (next) REFERENCES node (id));`;
    };
    const a =
      await from.database(`CREATE TABLE store (id int PRIMARY KEY, boss int); CREATE TABLE staff (id int PRIMARY KEY, store int);
      CREATE TABLE node (id int PRIMARY KEY, next int);
      INSERT INTO store VALUES (1, 10), (2, 20); INSERT INTO staff VALUES (10, 1), (20, 2);
      INSERT INTO node VALUES ${tuples(1500, (n) => `${n}, ${(n % 1500) + 1}`)}`);
    const b = await to.database(ddl(to));
    const all = ["store", "staff", "node"];
    assert.deepEqual((await syncNow(a, b)).warnings, []);
    await assertSame(a, b, ...all);
    await assert.rejects(b.exec("INSERT INTO store VALUES (3, 99)"));

    await a.exec("INSERT INTO store VALUES (3, 99)");
    const error = await rejects(
      syncNow(a, b),
      ValueError,
      /store.boss.*no row of staff/,
    );
    assert.deepEqual(error.key, [3]);

    await a.exec(
      "DELETE FROM store WHERE id > 1; DELETE FROM staff WHERE id = 20; DELETE FROM node",
    );
    assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
      store: [0, 0, 1, 1],
      staff: [0, 0, 1, 1],
      node: [0, 0, 0, 1500],
    });
    await assertSame(a, b, ...all);
  });

  test("lets unique values pass between rows", async () => {
    const ddl = `CREATE TABLE u (id int PRIMARY KEY, mail varchar(30) NOT NULL UNIQUE CHECK (mail LIKE '%@%'),
      seat smallint NOT NULL UNIQUE, nick varchar(5) UNIQUE);`;
    const a = await from.database(
      `${ddl} INSERT INTO u VALUES (1, 'c@x', 2, 'b'), (2, 'a@x', 1, 'a'), (3, 'b@x', 3, NULL), (4, 'z@x', 4, NULL)`,
    );
    const b = await to.database(
      `${ddl} INSERT INTO u VALUES (1, 'a@x', 1, 'a'), (2, 'b@x', 2, 'b'), (3, 'c@x', 3, NULL), (9, 'z@x', 9, NULL)`,
    );
    const before = await rowsOf(b, "u");
    assert.deepEqual(
      (await rejects(syncNow(a, b), ValueError, /unique/)).key,
      [4],
    );
    assert.deepEqual(await rowsOf(b, "u"), before);
    const report = await syncNow(a, b, { prune: true, batchSize: 2 });
    assert.deepEqual(
      [counts(report), report.warnings],
      [{ u: [1, 3, 0, 1] }, []],
    );
    await assertSame(a, b, "u");
  });
});
