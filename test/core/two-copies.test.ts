import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runInNewContext } from "node:vm";
import * as first from "storedhash-gen/runtime";
import { RELEASE } from "../../runtime/core/copies.js";
import {
  describe,
  forEachEngine,
  rejects,
  ROOT,
  scratchFolder,
} from "../support/engines.js";

const folder = scratchFolder();
cpSync(join(ROOT, "runtime"), folder, { recursive: true });
const fromCopy = (path) => import(pathToFileURL(join(folder, path)).href);
const second = await fromCopy("index.ts");

describe("two copies of the runtime", (test) => {
  test("know each other's errors, and leave an app's subclass alone", () => {
    assert.notEqual(first.UniqueError, second.UniqueError);
    class Taken extends first.UniqueError {}
    const error = new second.UniqueError();
    const classes = [
      first.UniqueError,
      first.ConstraintError,
      first.StoredHashError,
      first.CheckError,
      Taken,
    ];
    assert.deepEqual(
      classes.map((Class) => error instanceof Class),
      [true, true, true, false, false],
    );
    assert.ok(
      new Taken() instanceof Taken && new Taken() instanceof second.UniqueError,
    );
    for (const other of [
      null,
      "UniqueError",
      JSON.parse(JSON.stringify(error)),
    ])
      assert.equal(other instanceof first.UniqueError, false);
  });

  test("share inner objects under the package's version", () => {
    assert.equal(
      RELEASE,
      JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version,
    );
  });
});

forEachEngine("a process with several copies or realms", (test, engine) => {
  const timestamp = {
    sqlite: "DATETIME",
    mysql: "datetime(3)",
    postgres: "timestamptz",
  }[engine.name];
  let db;
  test.before(async () => {
    ({ db } = await engine.generate(
      `CREATE TABLE pet (id integer PRIMARY KEY, name varchar(20), born ${timestamp}, photo ${engine.types.bytes}, notes json)`,
    ));
  });
  test.before.each(() => db.pet.deleteAll());

  test("takes another copy's operators, sort terms and fragments", async () => {
    const { desc, gt, optional, or, sql } = second;
    await db.pet.insertMany([1, 2, 3].map((id) => ({ id, name: `p${id}` })));
    const filter = or(
      { id: gt(2), name: first.gt(optional("")) },
      first.sql`id = ${sql`${1}`}`,
    );
    const found = await db.pet.loadset(filter, [desc("id")]);
    assert.deepEqual(
      found.map(({ id }) => id),
      [3, 1],
    );
    await db.pet.update({ name: sql`upper(name)` }, [1]);
    assert.equal((await db.pet.load([1])).name, "P1");
    await rejects(db.pet.insert({ id: 1 }), second.UniqueError);
  });

  test("runs another copy's tables and layers in this copy's transaction", async () => {
    const { defineTable } = await fromCopy(`${engine.name}.ts`);
    const { contextOf } =
      await import("../../runtime/core/persister/persister.js");
    const pet = defineTable(contextOf(db.pet).table.spec);
    const undone = db.$transaction(async (tx) => {
      await pet(tx).insert(
        second.inputOf(tx.pet).fromJson({ id: 1, name: "Rex" }),
      );
      await new second.StoredHash({ table: "pet", dbh: tx }).insert({ id: 2 });
      assert.equal(await tx.pet.count(), 2);
      await rejects(
        pet(tx).insert({ id: "x" }),
        first.ValidationError,
        /pet\.id/,
      );
      throw new RangeError("undo");
    });
    await rejects(undone, RangeError);
    assert.equal(await db.pet.count(), 0);
  });

  test("takes another realm's dates, bytes, objects, sets and promises", async () => {
    const row = runInNewContext(
      "({ id: 1, born: new Date(86400000), photo: new Uint8Array([1, 255]), notes: { a: [1] } })",
    );
    const inRealm = runInNewContext("(work) => async (tx) => work(tx)");
    await db.$transaction(inRealm((tx) => tx.pet.insert(row)));
    await db.pet.saveMany(runInNewContext("[{ ...row, id: 2 }]", { row }));
    const id = first.oneOf(runInNewContext("new Set([1, 2])"));
    assert.equal(
      await db.pet.count({ id, born: row.born, photo: row.photo }),
      2,
    );
    assert.equal(
      await db.pet.count(
        first.sql`photo = ${row.photo} AND born <= ${row.born}`,
      ),
      2,
    );
    const { photo, notes } = await db.pet.load([2]);
    assert.deepEqual([[...photo], notes], [[1, 255], { a: [1] }]);
  });
});
