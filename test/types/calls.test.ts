import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { music } from "../features/relations/music.js";
import { compileErrors } from "../support/compile.js";
import { forEachEngine } from "../support/engines.js";

/** In calls.ts.txt a line that must not compile ends in `// error:` and a pattern for its message. */
const PROGRAM = readFileSync(new URL("calls.ts.txt", import.meta.url), "utf8");

forEachEngine("types", (test, engine) => {
  test("right calls compile, and each wrong one fails with a message that names the fault", async () => {
    const { out } = await engine.generate(
      `${music(engine)}
      CREATE TABLE film (
        id ${engine.types.autoId}, code varchar(9) NOT NULL UNIQUE, length integer, doc ${engine.types.json},
        rating varchar(2) CHECK (rating IN ('G', 'PG')), doubled integer GENERATED ALWAYS AS (length * 2) STORED);
      CREATE TABLE seat (hall integer NOT NULL, num integer NOT NULL, event integer, guest integer, PRIMARY KEY (hall, num), UNIQUE (event, guest));
      CREATE VIEW titles AS SELECT title FROM album;
      CREATE VIEW names AS SELECT id, name FROM artist;`,
      { tables: { names: { writable: true, key: ["id"] } } },
    );
    writeFileSync(join(dirname(out), "calls.ts"), PROGRAM);
    const errors = compileErrors(dirname(out));
    const lines = PROGRAM.split("\n");
    const lineOf = (error) => Number(/calls\.ts\((\d+)/.exec(error)?.[1]) - 1;
    const unexpected = errors.filter(
      (error) => !lines[lineOf(error)]?.includes("// error:"),
    );
    const unmet = lines.flatMap((line, at) => {
      const pattern = line.split("// error: ")[1];
      const found = errors.filter((error) => lineOf(error) === at).join("\n");
      return pattern === undefined || new RegExp(pattern).test(found)
        ? []
        : `${line}\n${found || "compiled"}`;
    });
    assert.equal([...unexpected, ...unmet].join("\n\n"), "");
  });
});
