import assert from "node:assert/strict";
import { desc, ne, oneOf } from "storedhash-gen/runtime";
import { forEachEngine } from "../support/engines.js";

const DECLARED = '<?xml version="1.0" encoding="UTF-8"?>\n<a/>';

/** Each type with two values, in the order of their text. */
const JSON_ONLY = { json: [{ a: 1 }, { b: [2] }] };
const POSTGRES = {
  ...JSON_ONLY,
  "json[]": [[{ a: 1 }], [{ b: "x" }, 2]],
  point: ["(1,2)", "(3,4)"],
  "point[]": [["(1,2)"], ["(3,4)", "(5,6)"]],
  box: ["(1,2),(0,0)", "(2,1),(0,0)"],
  "box[]": [["(1,2),(0,0)"], ["(2,1),(0,0)", "(3,3),(0,0)"]],
  xml: [DECLARED, "<b>x</b>"],
  "xml[]": [[DECLARED], ["<b>x</b>", "<c/>"]],
};

forEachEngine("a type with no equality or order of its own", (test, engine) => {
  const types = engine.name === "postgres" ? POSTGRES : JSON_ONLY;
  for (const [type, [first, second]] of Object.entries(types)) {
    test(`${type} can be filtered, sorted, grouped and made distinct`, async () => {
      const { db } = await engine.generate(
        `CREATE TABLE t (id integer PRIMARY KEY, v ${type})`,
      );
      await db.t.insertMany(
        [second, first, second].map((v, id) => ({ id, v })),
      );
      const ids = async (...given) =>
        (await db.t.loadset(...given)).map(({ id }) => id);
      assert.deepEqual(await ids({ v: first }), [1]);
      assert.deepEqual(await ids({ v: ne(second) }), [1]);
      assert.deepEqual(await ids({ v: oneOf([second]) }, ["id"]), [0, 2]);
      assert.deepEqual(await ids({}, [desc("v"), "id"]), [0, 2, 1]);
      assert.deepEqual(
        await db.t.loadset({}, ["v"], { attrs: ["v"], distinct: true }),
        [{ v: first }, { v: second }],
      );
      assert.deepEqual(await db.t.aggregate({}, { by: ["v"], count: true }), [
        { v: first, count: 1 },
        { v: second, count: 2 },
      ]);
      if (typeof first !== "string") return;
      assert.deepEqual(await db.t.aggregate({}, { max: ["v"] }), [
        { max: { v: second } },
      ]);
      const { next } = await db.t.page({}, ["v"], { limit: 2 });
      assert.deepEqual(
        (await db.t.page({}, ["v"], { limit: 2, after: next })).rows,
        [{ id: 2, v: second }],
      );
    });
  }
});
