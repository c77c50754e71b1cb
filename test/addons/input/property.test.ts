import assert from "node:assert/strict";
import { Ajv2020 } from "ajv/dist/2020.js";
import fc from "fast-check";
import { ValidationError } from "storedhash-gen/runtime";
import { forEachEngine, type Untyped } from "../../support/engines.js";
import { CONFIG, ddl, submit } from "./support.js";

const RUNS = { seed: 20_240_331, numRuns: 150 };
const timeZone = "America/New_York";

const matching = (pattern: RegExp) => fc.stringMatching(pattern);
const text = fc.string({
  unit: fc.constantFrom(..."aZ0 7.,-'\"\\{}\n\r\t\0é😀", "\ud800"),
  maxLength: 10,
});
const integer = fc.oneof(
  fc.integer({ min: -40_000, max: 40_000 }),
  fc.integer({ min: -9, max: 300 }),
  fc.maxSafeInteger(),
);
const day = matching(/^(0000|0001|1582|1900|2024|9999)-(0\d|1[0-2])-[0-3]\d$/);
const clock = matching(/^[0-2]\d:[0-5]\d(:[0-5]\d(\.\d{1,7})?)?$/);
const joined = (...parts: fc.Arbitrary<string>[]) =>
  fc.tuple(...parts).map((each) => each.join(""));

/** Values in and around what each column holds. */
const NEAR: Record<string, fc.Arbitrary<unknown>> = {
  word: text,
  note: text,
  small: integer,
  tiny: integer,
  wide: integer,
  big: fc.bigInt({ min: -(2n ** 64n), max: 2n ** 64n }).map(String),
  price: fc.oneof(matching(/^-?\d{0,5}(\.\d{0,3})?(e-?\d)?$/), integer),
  ratio: fc.double().map((number) => number + 0),
  flag: fc.boolean(),
  on_day: day,
  at_time: clock,
  local: joined(day, fc.constantFrom("T", " "), clock),
  // Within the range of every engine, and around two changes of the clocks.
  moment: joined(
    fc.constantFrom("2024-03-10T", "2024-11-03T", "1971-01-01T"),
    clock,
    fc.constantFrom("", "Z", "-04:00"),
  ),
  data: fc.oneof(
    fc
      .json({ maxDepth: 3 })
      .map((json) => JSON.parse(JSON.stringify(JSON.parse(json)))),
    fc.array(text),
  ),
  photo: fc.base64String(),
  tags: fc.array(fc.oneof(fc.constantFrom("a", "b", "c", "NULL", null), text), {
    maxLength: 2,
  }),
  grid: fc.array(fc.array(fc.option(fc.nat(40_000)), { maxLength: 2 }), {
    maxLength: 2,
  }),
  token: fc.uuid().map((uuid) => uuid.toUpperCase()),
};

const asText = (name: string, value: unknown): unknown =>
  name === "data" || name === "grid"
    ? JSON.stringify(value)
    : name === "photo" && typeof value === "string"
      ? new Uint8Array(Buffer.from(value))
      : value;

forEachEngine("whatever input accepts", (test, engine) => {
  for (const source of ["form", "json"]) {
    test(`from ${source} is stored, reads back, and survives an edit form`, async () => {
      const { db } = await engine.generate(ddl(engine), CONFIG);
      const names: string[] = db.thing
        .toForm()
        .map(({ name }: Untyped) => name);
      const admits = new Ajv2020({
        strict: false,
        validateFormats: false,
      }).compile(
        db.thing.schema.update["~standard"].jsonSchema.input({
          target: "draft-2020-12",
        }),
      );
      const accepted = new Map(names.map((name) => [name, 0]));
      let refused = 0;
      const read = (name: string, value: unknown): object => {
        try {
          const values =
            source === "form"
              ? db.thing.fromForm(
                  { [name]: asText(name, value) },
                  { mode: "update", timeZone },
                )
              : db.thing.fromJson({ [name]: value }, { mode: "update" });
          if (source === "json") assert.ok(admits({ [name]: value }), name);
          if (values[name] != null) accepted.set(name, accepted.get(name)! + 1);
          return values;
        } catch (error) {
          if (!(error instanceof ValidationError)) throw error;
          assert.deepEqual(
            error.issues.map(({ column }) => column),
            [name],
          );
          refused++;
          return {};
        }
      };
      const bodies = fc.record(
        Object.fromEntries(
          names.map((name) => [
            name,
            fc.oneof({ arbitrary: NEAR[name], weight: 6 }, fc.option(text)),
          ]),
        ),
      );
      await fc.assert(
        fc.asyncProperty(bodies, async (body) => {
          const values = Object.assign(
            {},
            ...names.map((name) => read(name, body[name])),
          );
          const stored = await db.thing.load(await db.thing.insert(values));
          assert.deepEqual({ ...stored, ...values }, stored);
          const sent = submit(db.thing.toForm(stored, { timeZone }));
          assert.deepEqual(
            db.thing.fromForm(sent, { mode: "update", timeZone, stored }),
            {},
          );
        }),
        RUNS,
      );
      assert.ok(refused > 100);
      for (const [name, count] of accepted)
        assert.ok(count >= 10, `${name}: ${count}`);
    });
  }
});
