import assert from "node:assert/strict";
import fc from "fast-check";
import {
  camelCase,
  fileName,
  grant,
  identifier,
  respell,
} from "../../generator/plan/names.js";
import { describe, forEachEngine, generateFor } from "../support/engines.js";
import { anyName } from "./arbitraries.js";
import { filesIn, Project } from "./project.js";

describe("names", (test) => {
  test("in camelCase", () => {
    const spellings = {
      unit_price: "unitPrice",
      SupportRepId: "supportRepId",
      userID: "userId",
      userIDs: "userIds",
      ORDER_NO: "orderNo",
      HTTPStatus: "httpStatus",
      address_line_2: "addressLine2",
      Sha256Sum: "sha256Sum",
      _id: "_id",
      __proto__x__: "__protoX__",
      "größe in-cm": "größeInCm",
      "?": "?",
    };
    assert.deepEqual(
      Object.keys(spellings).map(camelCase),
      Object.values(spellings),
    );
  });

  test("keep the database's spelling where camelCase would merge two", () => {
    const names = ["unit_price", "unitPrice", "a_b", "A_B", "c_d"];
    assert.deepEqual(respell(names, camelCase), [...names.slice(0, 4), "cD"]);
  });

  test("are safe as files and identifiers", () => {
    const files = [
      ["../up"],
      ["con"],
      ["x", "d"],
      ["app", "test"],
      ["a#b?%"],
      ["倉庫"],
      [""],
    ];
    assert.deepEqual(files.map(fileName), [
      "_up",
      "con_",
      "x_d",
      "app_test",
      "a_b_",
      "倉庫",
      "_",
    ]);
    assert.deepEqual(["3d print-job", "🙂", "倉庫"].map(identifier), [
      "_3dPrintJob",
      "unnamed",
      "倉庫",
    ]);
    assert.ok(Buffer.byteLength(fileName(["𠀀".repeat(500)])) < 240);
  });

  test("get a number only after all others have their own", () => {
    const wishes = [{ name: "a" }, { name: "a", first: true }, { name: "a_2" }];
    assert.deepEqual(grant(wishes), ["a_3", "a", "a_2"]);
  });
});

forEachEngine("random names and labels", (test, engine) => {
  // What every engine allows: MySQL is the strictest on names, and trims labels.
  const legal = anyName.filter(
    (name) =>
      name === name.trim() &&
      // MariaDB cannot point a foreign key at a table of this name.
      (name !== "con" || engine.name !== "mysql") &&
      !/[\ud800-\udfff]/.test(name) &&
      Buffer.byteLength(name) < 40,
  );
  const folded = (name) =>
    name.normalize("NFKD").replace(/\p{M}/gu, "").toUpperCase();
  const distinct = (minLength, maxLength) =>
    fc.uniqueArray(legal, { minLength, maxLength, selector: folded });
  const text = (value) =>
    `'${(engine.name === "mysql" ? value.replaceAll("\\", "\\\\") : value).replaceAll("'", "''")}'`;

  for (const [seed, camel] of [
    [1, false],
    [2, true],
  ]) {
    test(`generate, compile and run${camel ? " in camelCase" : ""}`, async () => {
      const [names] = fc.sample(distinct(40, 40), { seed, numRuns: 1 });
      const shapes = fc.sample(fc.tuple(distinct(3, 6), distinct(1, 10)), {
        seed,
        numRuns: names.length,
      });
      const { quote } = engine;
      const database = await engine.database();
      for (const [
        at,
        [[key, labelled, parent, ...others], labels],
      ] of shapes.entries()) {
        const column = quote(labelled);
        const list = labels.map(text).join(", ");
        const target = Math.floor(at / 2);
        const parts = [
          `${quote(key)} int NOT NULL PRIMARY KEY`,
          engine.name === "mysql"
            ? `${column} ENUM(${list}) COLLATE utf8mb4_bin NOT NULL`
            : `${column} text NOT NULL CHECK (${column} IN (${list}))`,
          ...[parent, ...others].map((name) => `${quote(name)} int`),
          `CONSTRAINT fk${at} FOREIGN KEY (${quote(parent)}) REFERENCES ${quote(names[target])} (${quote(shapes[target][0][0])})`,
        ];
        await database.exec(
          `CREATE TABLE ${quote(names[at])} (${parts.join(", ")})`,
        );
      }

      const { db, out } = await generateFor(database, {
        camelCase: camel,
        brands: true,
        format: true,
      });
      const project = new Project();
      for (const [name, code] of Object.entries(filesIn(out)))
        project.write(`src/${name}`, code);
      assert.equal(project.compile(), "");

      assert.equal(db.$tables.length, names.length);
      const spelled = (list) => (camel ? respell(list, camelCase) : list);
      const properties = spelled(names).map((name) =>
        name.replace(/^\$/, "_$&"),
      );
      for (const [at, [columns, labels]] of shapes.entries()) {
        const table = db[properties[at]];
        for (const [id, label] of labels.entries()) {
          const values = [id, label, null, 3, 4, 5];
          const row = Object.fromEntries(
            spelled(columns).map((name, index) => [name, values[index]]),
          );
          await table.insert(row);
          assert.deepEqual(await table.load([id]), row);
        }
      }
    });
  }
});
