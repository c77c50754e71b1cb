/** SQLite columns whose `stored` setting names the form of their times or booleans. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { replicate, ValueError } from "storedhash-gen/runtime";
import { rejects, scratchFolder } from "../../support/engines.js";
import { command, forPair, rowsOf } from "./support.js";

const LITE =
  "CREATE TABLE post (id int PRIMARY KEY, at DATETIME, seen integer, sent text, live boolean);";
const ROW = [1, 1709283600123, 1709283600, "2024-03-01T09:00:00.000Z", "t"];
const FILL = `INSERT INTO post VALUES (1, 1709283600123, 1709283600, '2024-03-01T09:00:00.000Z', 't');`;
const CONFIG = {
  types: { DATETIME: { stored: "unix-ms" }, boolean: { stored: "t/f" } },
  columns: {
    "post.seen": { stored: "unix-seconds" },
    "*.sent": { stored: "iso" },
  },
};

for (const name of ["postgres", "mysql"] as const) {
  forPair("sqlite", name, "a stored form", (test, lite, server) => {
    const time = server.types.datetime;
    const ddl = `CREATE TABLE post (id int PRIMARY KEY, at ${time}, seen ${time}, sent ${time}, live boolean);`;
    const expected =
      "at = '2024-03-01 09:00:00.123' AND seen = '2024-03-01 09:00:00' AND sent = seen AND live";

    test("is followed by replicate, in either direction", async () => {
      const a = await lite.generate(LITE + FILL, CONFIG);
      const b = await server.generate(ddl);
      await replicate(a.db.post, b.db.post);
      assert.deepEqual(
        await rowsOf(b.database, `post WHERE ${expected}`, "id"),
        [[1]],
      );
      assert.equal((await replicate(b.db.post, a.db.post)).unchanged, 1);

      await b.database.exec(
        "INSERT INTO post SELECT 2, at, seen, sent, false FROM post",
      );
      await replicate(b.db.post, a.db.post);
      assert.deepEqual(await rowsOf(a.database, "post"), [
        ROW,
        [2, ...ROW.slice(1, -1), "f"],
      ]);
      await b.database.exec("UPDATE post SET seen = at");
      await rejects(replicate(b.db.post, a.db.post), ValueError, /post.seen/);
    });

    if (name !== "postgres") return;
    test("is followed by the command, from the config", async () => {
      const a = await lite.database(LITE + FILL);
      const b = await server.database(ddl);
      const config = join(scratchFolder(), "storedhash.config.json");
      writeFileSync(config, JSON.stringify(CONFIG));
      const { status, stderr } = command(
        "--from",
        a.url,
        "--to",
        b.url,
        "--config",
        config,
      );
      assert.deepEqual([status, stderr], [0, ""]);
      assert.deepEqual(await rowsOf(b, `post WHERE ${expected}`, "id"), [[1]]);
    });
  });
}
