import assert from "node:assert/strict";
import { forEachEngine } from "../../support/engines.js";
import { assertSame, syncNow } from "./support.js";

forEachEngine("sync of a one-to-one reference", (test, engine) => {
  test("swaps it between rows, and leaves its foreign key in force", async () => {
    const ddl = `CREATE TABLE p (id int PRIMARY KEY); INSERT INTO p VALUES (1), (2);
      CREATE TABLE c (id int PRIMARY KEY, p int NOT NULL UNIQUE, FOREIGN KEY (p) REFERENCES p (id));`;
    const a = await engine.database(
      `${ddl} INSERT INTO c VALUES (1, 2), (2, 1)`,
    );
    const b = await engine.database(
      `${ddl} INSERT INTO c VALUES (1, 1), (2, 2)`,
    );
    assert.deepEqual((await syncNow(a, b)).warnings, []);
    await assertSame(a, b, "c");
    await assert.rejects(b.exec("INSERT INTO c VALUES (3, 9)"));
  });
});
