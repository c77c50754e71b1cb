import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { generate } from "storedhash-gen";
import { compileErrors } from "../support/compile.js";
import { describe, engineAt, scratchFolder } from "../support/engines.js";
import { countInstantiations } from "./instantiations.js";
import { madeUpSchema } from "./made-up-schema.js";

const CALLS = {
  load: `export const name: string | undefined = (await db.thing_0.load([1]))?.name;`,
  loadset: `
    const rows = await db.thing_0.loadset({ state: "open", id: gt(5) }, [desc("created_at")], { attrs: ["id", "name"], limit: 10 });
    export const name: string | undefined = rows[0]?.name;`,
  with: `
    const rows = await db.thing_0.loadset({}, [], { with: { parent: { with: { owner: true } } } });
    export const name: string | undefined = rows[0]?.parent?.owner?.name;`,
};

// About a fifth above the counts. Raise one only for a feature that is worth a slower editor.
const BUDGETS = { load: 1300, loadset: 2750, with: 2750 };

const DEEP_USE = `
  import { some } from "storedhash-gen/runtime";
  import { connect, type Db } from "./db/index.js";

  const db: Db = connect("");
  const row = await db.thing_0.loadOrThrow([1], {
    with: { account: true, parent: { with: { owner: { with: { origin: { with: { reviewer: { attrs: ["name"], with: { account: true } } } } } } } } },
  });
  export const name: string | undefined = row.parent?.owner?.origin?.reviewer?.account.name;
  // @ts-expect-error -- the deepest row is still typed, and holds only its attrs
  row.parent?.owner?.origin?.reviewer?.state;
  export const hub = await db.account.loadset({ thing15: some({ state: "open" }) }, ["name"], { with: { thing15: { with: { parent: true } } } });
  export const names: string[] = db.$tables.map((table) => table.name);
  await db.$transaction((tx) => tx.thing_998.using(tx).scope({ account_id: 1 }).update({ state: "done" }, [1]));
`;

async function appOf(tables: number): Promise<string> {
  const { url } = await engineAt("sqlite").database(madeUpSchema(tables));
  const app = scratchFolder();
  const result = await generate({ url, out: join(app, "db"), format: false });
  assert.equal(result.tables, tables);
  return app;
}

describe("the compiler's work", (test) => {
  let large = "";
  let few, many;
  test.before(
    async () => void (few = countInstantiations(await appOf(20), CALLS)),
  );
  test.before(async () => void (large = await appOf(1000)));

  for (const [call, budget] of Object.entries(BUDGETS)) {
    test(`${call} keeps to its budget of instantiations`, () => {
      assert.ok(
        few[call] > 0 && few[call] <= budget,
        `${few[call]} instantiations, for a budget of ${budget}`,
      );
    });

    test(`${call} costs no more among 1,000 tables than among 20`, () => {
      many ??= countInstantiations(large, CALLS);
      assert.ok(
        many[call] <= few[call],
        `${many[call]} instantiations, up from ${few[call]}`,
      );
    });
  }

  test("1,000 densely related tables compile, with deep use", () => {
    writeFileSync(join(large, "use.ts"), DEEP_USE);
    assert.deepEqual(compileErrors(large), []);
  });
});
