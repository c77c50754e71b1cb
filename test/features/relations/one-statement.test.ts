/** On a server, a load takes one statement for all its relations. */

import assert from "node:assert/strict";
import {
  asc,
  countOf,
  desc,
  gt,
  gte,
  ne,
  related,
  some,
  sql,
  ValueError,
} from "storedhash-gen/runtime";
import { range, recorder } from "../../core/zoo.js";
import { forEachEngine, rejects } from "../../support/engines.js";
import { ids } from "./music.js";
import { loadBothWays } from "./plans.js";

const TEXTS = [
  "",
  " ",
  "NULL",
  "'",
  "\\",
  "\\'",
  'a""b\\\\',
  '"',
  "(,)",
  "'),('",
  "0:-",
  "\n\r\t\x1a",
  "🐕é",
  null,
];

forEachEngine(
  "a nested load",
  (test, engine) => {
    const mysql = engine.name === "mysql";
    const { texts, log } = recorder();
    let db, generated;

    test.before(async () => {
      generated = await engine.generate(
        `${mysql ? "" : "CREATE TYPE size AS ENUM ('small', 'large', 'huge');"}
        CREATE TABLE owner (id integer PRIMARY KEY, name varchar(20), boss_id integer, FOREIGN KEY (boss_id) REFERENCES owner (id));
        CREATE TABLE item (id integer PRIMARY KEY, owner_id integer NOT NULL, n integer, big bigint, ratio ${mysql ? "float" : "real"},
          size ${mysql ? "enum('small', 'large', 'huge')" : "size"}, label varchar(20), body ${mysql ? "longtext" : "text"}, data ${engine.types.bytes},
          FOREIGN KEY (owner_id) REFERENCES owner (id));
        CREATE TABLE price (amount ${mysql ? "decimal(9,2)" : "numeric"} PRIMARY KEY);
        CREATE TABLE sale (id integer PRIMARY KEY, amount ${mysql ? "decimal(9,2)" : "numeric"}, FOREIGN KEY (amount) REFERENCES price (amount));
        INSERT INTO price VALUES (1.5); INSERT INTO sale VALUES (1, 1.5), (2, 1.50), (3, NULL);
        INSERT INTO owner VALUES (1, 'b', NULL), (2, 'a', 1), (3, NULL, 1), (4, 'd', 2);`,
        { int64: "bigint" },
      );
      db = generated.connect(generated.database.url, { log });
      await db.item.insertMany(
        TEXTS.map((body, id) => ({
          id,
          owner_id: 1 + (id % 2),
          n: [null, -1, 0][id % 3],
          big: 2n ** 63n - 1n - BigInt(id),
          ratio: [0.1, 16_777_216, -1e-30, 0][id % 4],
          size: ["huge", "small", null, "large", "small"][id % 5],
          label: body,
          body: mysql && body ? `${body}\0` : body,
          data: body === null ? null : Buffer.from(`${body}\0\xff`, "latin1"),
        })),
      );
    });

    const counting = async (statements, work) => {
      texts.length = 0;
      const result = await work();
      assert.equal(texts.length, statements, texts.join("\n"));
      return result;
    };
    const inOne = async (persister, filter, sort, options) => {
      await counting(1, () => persister.loadset(filter, sort, options));
      return loadBothWays(persister, filter, sort, options);
    };

    test("returns any text and bytes, at any depth", async () => {
      const owners = await inOne(db.owner, {}, ["id"], {
        with: { items: true },
      });
      assert.deepEqual(
        owners[0].items,
        await db.item.loadset({ owner_id: 1 }, ["id"]),
      );
      const deep = range(8).reduce(
        (inner) => ({
          items: { filter: { id: 6 }, with: { owner: { with: inner } } },
        }),
        undefined,
      );
      await inOne(db.owner, { id: 1 }, [], { with: deep });
    });

    if (engine.flavor !== "mariadb")
      test("keeps the sign of a zero, as a direct load does", async () => {
        const zero = mysql ? sql`-0e0` : sql`'-0'`;
        await db.item.insert({ id: 99, owner_id: 4, ratio: zero });
        const direct = await db.item.load([99]);
        const { items } = await db.owner.load([4], { with: { items: true } });
        await db.item.delete([99]);
        assert.deepEqual([direct.ratio, items[0].ratio], [-0, -0]);
      });

    test("sorts and limits each parent's rows as a query of their own does", async () => {
      const fragments = [[sql`n DESC, size`], [desc(sql`n * ${2}`)]];
      const sorts = [
        ...["n", "size", "label", "body", "ratio", "big"].flatMap((name) => [
          [name],
          [desc(name)],
        ]),
        [asc("n", { nulls: "last" }), desc("size", { nulls: "first" })],
        ...fragments,
        [related("owner", "name"), desc(countOf("owner")), "n"],
      ];
      for (const sort of sorts)
        for (const limit of [undefined, 3])
          await (
            engine.flavor === "mariadb" && fragments.includes(sort)
              ? loadBothWays
              : inOne
          )(db.owner, {}, ["id"], {
            with: {
              items: {
                attrs: ["id"],
                filter: { id: ne(4) },
                sort,
                limit,
                with: {
                  owner: { attrs: [], withCount: { items: { n: gt(-1) } } },
                },
              },
            },
          });
      await inOne(db.owner, {}, ["id"], {
        with: { items: { limit: 0 }, boss: { limit: 0 } },
      });
    });

    test("chooses its own rows once, and keeps their order", async () => {
      const options = {
        attrs: ["name"],
        with: { boss: true, items: { attrs: [] } },
        withCount: { items: true },
      };
      for (const sort of [
        [desc("name")],
        [desc(countOf("items")), "id"],
        [related("boss", "name"), desc("id")],
        [sql`id % ${2} DESC`, "id"],
      ])
        for (const filter of [{}, { boss: some({ id: gt(0) }) }])
          await inOne(db.owner, filter, sort, {
            ...options,
            limit: 2,
            offset: 1,
          });
      for (let run = 0; run < 5; run++) {
        const rows = await db.item.loadset(
          {},
          [mysql ? sql`RAND()` : sql`random()`],
          { limit: 1, with: { owner: true } },
        );
        assert.deepEqual(
          rows.map(({ owner }) => owner.id),
          [rows[0].owner_id],
        );
      }
      await counting(1, () =>
        db.owner.page({}, ["name"], { ...options, limit: 2 }),
      );
      await counting(1, () => db.owner.load([1], options));
      await counting(1, () => db.owner.loadFirst({}, ["id"], options));
      await loadBothWays(db.item, {}, ["owner_id"], {
        attrs: ["owner_id"],
        distinct: true,
        with: { owner: true },
      });
    });

    test("binds each call's own values and scope when it reuses a statement", async () => {
      // Equal values come first, since those are the hardest to tell apart later.
      for (const [id, left, n, scoped, limit] of [
        [1, 1, 1, 1, 1],
        [2, 2, 2, 2, 1],
        [1, 2, -1, 0, 1],
        [2, 3, 0, -1, 1],
        [2, 3, 0, -1, 2],
        [1, 0, 0, -1, 2],
      ]) {
        const { owner } = db.$scope(
          {},
          { tables: { item: { n: ne(scoped) } } },
        );
        await inOne(owner, { id: gte(id) }, ["id"], {
          limit,
          withCount: { items: { n } },
          with: {
            items: {
              filter: { id: ne(left) },
              limit: 4 - limit,
              withCount: { owner: { id } },
              with: { owner: { filter: { id: ne(left) } } },
            },
          },
        });
      }
    });

    test("matches keys that are equal and spelled differently", async () => {
      const sales = await inOne(db.sale, {}, ["id"], {
        with: { price: { with: { sales: true } } },
      });
      assert.deepEqual(
        sales.map(({ price }) => price && ids(price.sales)),
        [[1, 2], [1, 2], null],
      );
    });

    test("lets a fragment name its table, also in a relation to itself", async () => {
      const [boss] = await loadBothWays(db.owner, { id: 2 }, [], {
        with: { boss: { filter: sql`owner.name = ${"b"}` } },
      });
      assert.equal(boss.boss.id, 1);
    });

    test("is whole when a row's relations are larger than the server's limits", async () => {
      const body = "é".repeat(1_500_000);
      await db.item.insertMany(
        range(2).map((n) => ({ id: 100 + n, owner_id: 4, body })),
      );
      const load = async () =>
        (
          await db.owner.load([4], { with: { items: { attrs: ["body"] } } })
        ).items.map((item) => item.body === body);
      assert.deepEqual(await counting(1, load), [true, true]);
      if (mysql) {
        await generated.database.exec(
          "INSERT INTO item (id, owner_id, body) SELECT id + 10 * k, 4, body FROM item, (SELECT 1 AS k UNION SELECT 2) m WHERE id > 100",
        );
        assert.deepEqual(await counting(3, load), Array(6).fill(true));
        // In hexadecimal this is past MariaDB's default max_allowed_packet.
        await generated.database.exec(
          "UPDATE item SET data = REPEAT('x', 9000000) WHERE id = 101",
        );
        const { items } = await db.owner.load([4], {
          with: { items: { attrs: ["data"], limit: 2 } },
        });
        assert.deepEqual(
          items.map(({ data }) => data?.length),
          [9_000_000, undefined],
        );
      }
      await db.item.delete({ id: gt(100) });
    });

    if (!mysql) {
      test("binds a value as its column's new type, in a statement that was prepared before", async () => {
        const load = async (ratio) =>
          ids(
            (
              await db.owner.load([1], {
                with: {
                  items: { attrs: ["id", "ratio"], filter: { id: 0, ratio } },
                },
              })
            ).items,
          );
        for (let run = 0; run < 3; run++)
          assert.deepEqual(await load(0.1), [0]);
        await generated.database.exec(
          "ALTER TABLE item ALTER ratio TYPE double precision; UPDATE item SET ratio = 0.1",
        );
        assert.deepEqual(await load(0.1), [0]);
      });
      return;
    }

    test("takes a statement for each relation while its results are large", async () => {
      await db.item.insertMany(
        range(1001).map((n) => ({ id: 1000 + n, owner_id: 3 })),
      );
      const load = async (id) =>
        (await db.owner.load([id], { with: { items: { attrs: ["n"] } } })).items
          .length;
      assert.deepEqual(
        [
          await counting(1, () => load(3)),
          await counting(2, () => load(3)),
          await counting(2, () => load(1)),
          await counting(1, () => load(1)),
        ],
        [1001, 1001, 7, 7],
      );
      await db.item.delete({ owner_id: 3 });
    });

    test("looks up only the related rows of the rows that it returns", async () => {
      await db.owner.insertMany(
        range(2000).map((n) => ({ id: 10 + n, name: `n${n}`, boss_id: 4 })),
      );
      await db.item.insertMany(
        range(2000).map((n) => ({ id: 1000 + n, owner_id: 10 + n })),
      );
      await generated.database.exec("ANALYZE TABLE owner, item");
      await db.$transaction(async (tx) => {
        const lookups = async () =>
          Number(
            (
              await tx.$sql`SHOW SESSION STATUS LIKE 'Handler_read_key'`.arrays()
            )[0][1],
          );
        for (const [filter, sort] of [
          [{}, [desc("name")]],
          [{}, [sql`id % 7`, "id"]],
          [{ id: gt(9), boss: some({ name: "d" }) }, [desc("name")]],
        ]) {
          const cost = async (options) => {
            const before = await lookups();
            await tx.owner.loadset(filter, sort, {
              limit: 3,
              offset: 500,
              ...options,
            });
            return (await lookups()) - before;
          };
          const added =
            (await cost({ with: { items: { limit: 1 } } })) - (await cost({}));
          assert.ok(added >= 3 && added < 20, `${added} more lookups`);
        }
      });
    });

    test("reads a column whose type has changed as a direct load does", async () => {
      await generated.database.exec(`DELETE FROM item WHERE id > 1;
        ALTER TABLE item MODIFY ratio double, MODIFY label varbinary(80); UPDATE item SET label = X'ff' WHERE id = 1`);
      const load = (id) => db.owner.load([id], { with: { items: true } });
      assert.deepEqual((await load(1)).items, [await db.item.load([0])]);
      await rejects(load(2), ValueError, /item.label/);
    });

    test("finds no row for text that a column's character set lacks", async () => {
      await generated.database.exec(
        "ALTER TABLE owner MODIFY name varchar(20) CHARACTER SET latin1",
      );
      const { boss } = await db.owner.load([2], {
        with: { boss: { filter: { name: "Ж" } } },
      });
      assert.equal(boss, null);
    });
  },
  ["postgres", "mysql"],
);
