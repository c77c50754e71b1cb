import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { forEachEngine } from "../support/engines.js";
import { assertGolden, GOLDEN } from "./golden.js";
import { filesIn, Project } from "./project.js";

const SETTINGS = {
  sqlite: { diagram: "src/db/diagram.md" },
  postgres: {
    camelCase: true,
    int64: "bigint",
    timestamps: "date",
    brands: true,
    tables: { animals: { version: "revision" } },
    columns: {
      "animals.settings": { type: "Settings", import: "./src/types.js" },
      "animals.common_name": { label: "Name", input: "textarea" },
    },
  },
  mysql: { importExtension: "none" },
};

const stamps = (files) =>
  new Map(
    Object.values(files).flatMap((text) => {
      const [, source, content] = /stamp v1 (\w+) (\w+)/.exec(text) ?? [];
      return source ? [[source, content]] : [];
    }),
  );

forEachEngine("golden output", (test, engine) => {
  test("is written byte for byte", async () => {
    const ddl = readFileSync(join(GOLDEN, `${engine.name}.sql`), "utf8");
    const { url } = await engine.database(ddl);
    const project = new Project({
      "storedhash.config.json": JSON.stringify(SETTINGS[engine.name]),
    });
    assert.equal((await project.run("--url", url)).stderr, "");

    const earlier = stamps(filesIn(GOLDEN));
    for (const [source, content] of stamps(project.files())) {
      assert.equal(
        content,
        earlier.get(source) ?? content,
        "a template changed; raise TEMPLATE_REVISION, or users' files will not be written anew",
      );
    }
    assertGolden(engine.name, project.files());
  });
});
