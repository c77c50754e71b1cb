import assert from "node:assert/strict";
import { Ajv2020 } from "ajv/dist/2020.js";
import { ValueError } from "storedhash-gen/runtime";
import { trickySuite } from "../../tricky/suite.js";
import { submit } from "./support.js";

trickySuite("input", (test) => {
  test("every table has a JSON Schema, and every row survives its edit form", async ({
    db,
  }) => {
    const ajv = new Ajv2020();
    const timeZone = "Europe/Berlin";
    let rows = 0;
    for (const table of db.$tables.filter((each) => !each.readonly)) {
      const { jsonSchema } = table.schema.insert["~standard"];
      assert.ok(
        ajv.validateSchema(jsonSchema.input({ target: "draft-2020-12" })),
        table.name,
      );
      // Some tables hold values that cannot be read without a setting.
      const loaded = await table.loadset().catch((error) => {
        if (error instanceof ValueError) return [];
        throw error;
      });
      for (const stored of loaded) {
        const sent = submit(table.toForm(stored, { timeZone }));
        assert.deepEqual(
          table.fromForm(sent, { mode: "update", timeZone, stored }),
          {},
          table.name,
        );
        rows++;
      }
    }
    assert.ok(rows > 10, `${rows} rows`);
  });
});
