import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { check } from "storedhash-gen";
import { ValidationError } from "storedhash-gen/runtime";
import { defer, generateFor, rejects } from "../support/engines.js";
import { trickySql, trickySuite } from "./suite.js";

/** Tables of an auto id and plain columns, with awkward names. */
const AWKWARD = {
  postgres: [
    "class",
    "import",
    "date",
    "promise",
    "index",
    "3d print-job",
    "倉庫",
    "line_item",
    "LineItem",
    "lineitem",
    "object_members",
    "2nd zone.gate",
  ],
  mysql: ["switch", "3d print-job", "object_members"],
  sqlite: ["class", "it's a-table"],
};

const tablesIn = (out) =>
  JSON.parse(readFileSync(join(out, "schema.json"), "utf8")).tables;

trickySuite("names", (test, engine) => {
  for (const name of AWKWARD[engine.name])
    test(`every operation reaches each column of ${name}`, async ({
      db,
      database,
      out,
    }) => {
      const model = tablesIn(out).find(
        (t) => t.name === name || `${t.schema}.${t.name}` === name,
      );
      const [id, ...columns] = model.columns;
      const sample = (seed) =>
        Object.fromEntries(
          columns.map(({ name, kind }, i) => [
            name,
            {
              text: `v${seed + i}`,
              integer: seed + i,
              boolean: true,
              instant: null,
            }[kind],
          ]),
        );
      const table = db[name];
      const key = await table.insert(sample(10));
      const row = { [id.name]: key[0], ...sample(10) };
      assert.deepEqual(await table.load(key), row);
      assert.deepEqual(await table.loadset(row, Object.keys(row)), [row]);
      assert.deepEqual(await table.cols(), Object.keys(row));

      const changed = { ...row, ...sample(50) };
      assert.equal(await table.update(changed), true);
      assert.deepEqual(await table.save(changed), { key, existed: true });
      const from = [model.schema, model.name]
        .filter(Boolean)
        .map(engine.quote)
        .join(".");
      const aliased = model.columns.map(
        (c, i) => `${engine.quote(c.name)} AS c${i}`,
      );
      const stored = await database.query(
        `SELECT ${aliased.join()} FROM ${from}`,
      );
      assert.deepEqual(stored.map(Object.values), [Object.values(changed)]);

      assert.equal(await table.insertMany([sample(60), sample(70)]), 2);
      assert.equal(await table.delete(changed), 1);
      assert.equal(await table.deleteAll(), 2);
    });

  test("no inherited member is written", async ({ db }) => {
    const table = db.object_members ?? db["it's a-table"];
    const row = await table.create({});
    assert.equal(Object.getPrototypeOf(row), Object.prototype);
    const [, ...others] = Object.entries(row);
    assert.ok(
      Object.hasOwn(row, "__proto__") && Object.hasOwn(row, "constructor"),
    );
    assert.deepEqual(
      new Set(others.map(([, value]) => value)),
      new Set([null]),
    );
  });

  test("each table and view has a module, and nothing else does", ({
    db,
    out,
    result,
  }) => {
    const statement =
      /^CREATE (?:MATERIALIZED |VIRTUAL )?(?:TABLE|VIEW) (?!.*PARTITION OF|short_lived|stale_view)/gm;
    const expected = trickySql(engine.name).match(statement).length;
    const files = readdirSync(join(out, "tables"), { recursive: true }).filter(
      (f) => f.endsWith(".ts"),
    );
    assert.equal(
      new Set(files.map((file) => file.toLowerCase())).size,
      expected,
    );
    assert.equal(db.$tables.length, expected);
    for (const name of [
      "reading_old",
      "reading_new_0",
      "ticket_numbers",
      "sqlite_sequence",
      "notes_data",
      "stale_view",
    ])
      assert.equal(db[name], undefined);
    assert.deepEqual(
      result.warnings
        .filter((warning) => /skipped/i.test(warning))
        .map((w) => w.includes("stale_view")),
      engine.name === "sqlite" ? [true] : [],
    );
  });

  test("a role with only SELECT generates the same code, and reads through it", async ({
    database,
    out,
  }) => {
    const url = await database.readerUrl();
    assert.deepEqual((await check({ url, out, format: false })).files, []);
    const { connect } = await import(pathToFileURL(join(out, "index.ts")).href);
    const db = connect(url);
    defer(() => db.$close());
    assert.equal((await db.filter_target.load([1])).token, "alpha");
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
  });

  test("no table module imports another, so any can come first", ({ out }) => {
    for (const file of ["harbour.ts", "ferry.ts", "shelf.ts", "pot.ts"].slice(
      engine.name === "sqlite" ? 2 : 0,
    ))
      assert.doesNotMatch(
        readFileSync(join(out, "tables", file), "utf8"),
        /from "\./,
      );
  });

  test.on("postgres", "mysql")("comments stay comments", async ({ out }) => {
    const file = join(out, "tables/commented.ts");
    assert.deepEqual(Object.keys(await import(pathToFileURL(file).href)), [
      "commented",
    ]);
    assert.match(
      readFileSync(file, "utf8"),
      /export const leaked[^]*second "line"/,
    );
  });

  test.on("sqlite")(
    "a full-text table shows its own columns",
    async ({ db }) => {
      await db.notes.insert({ title: "a", body: "b" });
      assert.deepEqual(await db.notes.loadset(), [{ title: "a", body: "b" }]);
      assert.deepEqual(await db.notes_archive.create({ body: "c" }), {
        id: 1,
        body: "c",
      });
    },
  );

  test.on("postgres")(
    "two schemas keep their own tables and labels, on any search_path",
    async ({ connect, database }) => {
      const db = connect(database.pool({ options: "-c search_path=depot" }));
      assert.deepEqual(await db.crate.create({ state: "open" }), {
        id: 1,
        state: "open",
      });
      assert.deepEqual(await db["depot.crate"].create({ code: "c" }), {
        code: "c",
        state: "inbound",
      });
      await rejects(
        db.crate.insert({ state: "inbound" }),
        ValidationError,
        /"open", "shut"/,
      );
    },
  );

  test.on("postgres")(
    "a column keeps its labels when their schema is left out or unreadable",
    async ({ database }) => {
      const url = await database.readerUrl();
      await database.exec(
        `REVOKE USAGE ON SCHEMA depot FROM ${new URL(url).username}`,
      );
      await database.exec(
        "INSERT INTO shipment (last_state) VALUES ('outbound')",
      );
      for (const config of [{ schemas: ["public"] }, { url }]) {
        const db = (await generateFor(database, config)).connect(
          config.url ?? database.url,
        );
        assert.equal(db["depot.crate"], undefined);
        assert.deepEqual(
          await db.shipment.loadset({ last_state: "outbound" }),
          [{ id: 1, crate_code: null, last_state: "outbound" }],
        );
        await rejects(
          db.shipment.insert({ last_state: "open" }),
          ValidationError,
          /"inbound", "outbound"/,
        );
      }
    },
  );
});
