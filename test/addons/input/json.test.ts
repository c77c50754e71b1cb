import assert from "node:assert/strict";
import { sValidator } from "@hono/standard-validator";
import { Ajv } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import { Hono } from "hono";
import { sql, ValidationError } from "storedhash-gen/runtime";
import { forEachEngine, rejects, type Untyped } from "../../support/engines.js";
import { CONFIG, ddl, issuesOf } from "./support.js";

forEachEngine("fromJson and schema", (test, engine) => {
  let db: Untyped;
  test.before(async () => {
    ({ db } = await engine.generate(ddl(engine), CONFIG));
  });

  test("takes columns only, in the form of a loaded row", () => {
    const body = {
      id: 5,
      name: "",
      price: 2,
      legs: null,
      twice: 1,
      admin: true,
    };
    assert.deepEqual(db.pet.fromJson(body), {
      name: "",
      price: "2.00",
      legs: null,
    });
    assert.deepEqual(db.pet.fromJson({ legs: 3 }, { mode: "update" }), {
      legs: 3,
    });
    assert.deepEqual(
      db.thing.fromJson({ big: "-9007199254740993", photo: "AP8=" }),
      {
        big: -9007199254740993n,
        photo: Uint8Array.of(0, 255),
      },
    );
  });

  test("coerces nothing", () => {
    const body = {
      legs: "4",
      price: "",
      size: null,
      tame: 1,
      born_on: "2024/01/02",
    };
    const issues = issuesOf(() => db.pet.fromJson(body));
    assert.deepEqual(Object.keys(issues), ["name", ...Object.keys(body)]);
    assert.deepEqual(
      [issues.name, issues.size],
      ["is required", "cannot be null"],
    );
    const odd = {
      word: sql`1`,
      note: { $ne: "" },
      big: 2 ** 60,
      data: ["\ud800"],
      photo: "a b",
    };
    assert.deepEqual(
      Object.keys(issuesOf(() => db.thing.fromJson(odd))),
      Object.keys(odd),
    );
  });

  test("the body must be an object", async () => {
    for (const body of [null, [], "{}", 1, undefined, new FormData()])
      await rejects(
        () => db.pet.fromJson(body),
        ValidationError,
        /expected a JSON object/,
      );
  });

  test("Hono takes the schemas as they are", async () => {
    const fromForm = db.pet.schema.with({
      from: "form",
      attrs: ["name", "legs"],
    });
    const app = new Hono()
      .post("/", sValidator("json", db.pet.schema.insert), async (c) =>
        c.json(await db.pet.create(c.req.valid("json"))),
      )
      .patch("/", sValidator("json", db.pet.schema.update), (c) =>
        c.json(c.req.valid("json")),
      )
      .put("/", sValidator("form", fromForm.insert), (c) =>
        c.json(c.req.valid("form")),
      );
    const send = async (method: string, body: object): Promise<Untyped[]> => {
      const response = await app.request(
        "/",
        body instanceof URLSearchParams
          ? { method, body }
          : {
              method,
              body: JSON.stringify(body),
              headers: { "content-type": "application/json" },
            },
      );
      return [response.status, await response.json()];
    };
    const [, row] = await send("POST", { name: "Rex", legs: 4, id: 99 });
    assert.deepEqual([row.id, row.twice], [1, 8]);
    assert.deepEqual(await send("PATCH", { legs: 3 }), [200, { legs: 3 }]);
    assert.deepEqual(
      await send("PUT", new URLSearchParams("name=Rex&legs=4&price=1")),
      [200, { name: "Rex", legs: 4 }],
    );
    const [status, { error }] = await send("POST", { tame: null });
    assert.equal(status, 400);
    assert.deepEqual(error, [
      { message: "is required", path: ["name"] },
      { message: "cannot be null", path: ["tame"] },
    ]);
  });

  test("a mistake in the options is thrown at once", async () => {
    for (const options of [
      { attrs: ["nmae"] },
      { from: "xml" },
      { timeZone: "UTC" },
    ])
      await rejects(() => db.pet.schema.with(options), ValidationError);
  });

  test("the JSON Schema agrees with the rules", async () => {
    const { jsonSchema, validate } = db.pet.schema.insert["~standard"];
    const settings = {
      strict: true,
      allowUnionTypes: true,
      validateFormats: false,
    };
    const targets = [
      ["draft-2020-12", new Ajv2020(settings)],
      ["draft-07", new Ajv(settings)],
      ["openapi-3.0", new Ajv(settings)],
    ] as const;
    const good = [
      {},
      { legs: null, price: null },
      { price: 1.5 },
      { price: "1.5" },
      { size: "large" },
      { name: "😀😀😀😀😀" },
    ];
    const bad = [
      { name: undefined },
      { name: null },
      { name: "123456" },
      { legs: 1.5 },
      { legs: 1e17 },
      { size: "huge" },
      { price: "1,5" },
      { tame: "on" },
    ];
    for (const [target, ajv] of targets) {
      const admits = ajv.compile(jsonSchema.input({ target }));
      for (const change of [...good, ...bad]) {
        const body = { name: "Rex", ...change };
        const isGood = good.includes(change as never);
        assert.deepEqual(
          [admits(body), !validate(body).issues],
          [isGood, isGood],
          JSON.stringify(body),
        );
        if (isGood)
          assert.ok(
            ajv.validate(jsonSchema.output({ target }), validate(body).value),
          );
      }
    }
    await rejects(
      () => jsonSchema.input({ target: "draft-04" }),
      ValidationError,
      /target must be/,
    );
    const scoped = db.doc.scope({ tenant: 1 }).schema.insert["~standard"]
      .jsonSchema;
    assert.deepEqual(scoped.input({ target: "draft-07" }).required, [
      "secret",
      "done",
    ]);
    assert.deepEqual(scoped.output({ target: "draft-07" }).required, [
      "secret",
      "done",
      "tenant",
      "version",
    ]);
  });

  if (engine.name === "postgres") {
    test("an array's items are checked, and it must be a rectangle", () => {
      const refusal = (grid: unknown) =>
        issuesOf(() => db.thing.fromJson({ grid })).grid;
      assert.deepEqual(db.thing.fromJson({ grid: [[1, null]] }), {
        grid: [[1, null]],
      });
      assert.match(refusal([[1], [1, 2]]), /same length/);
      assert.match(refusal([[40_000]]), /to 32767/);
      assert.match(refusal([1]), /expected an array/);
    });
  }
});
