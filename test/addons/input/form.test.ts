import assert from "node:assert/strict";
import { readFiles, ValidationError } from "storedhash-gen/runtime";
import { forEachEngine, rejects, type Untyped } from "../../support/engines.js";
import { CONFIG, ddl, issuesOf } from "./support.js";

forEachEngine("fromForm", (test, engine) => {
  let db: Untyped;
  test.before(async () => {
    ({ db } = await engine.generate(ddl(engine), CONFIG));
  });
  const form = (text: string) => new URLSearchParams(text);
  const read = (column: string, text: unknown, options = {}) =>
    db.thing.fromForm({ [column]: text }, { mode: "update", ...options })[
      column
    ];

  test("a form goes into a table in one line", async () => {
    const text =
      "name=Rex&legs=+4+&price=9.5&size=&tame=on&born_on=&id=77&twice=1&csrf=x";
    const data = new FormData();
    for (const [name, value] of form(text)) data.append(name, value);
    const values = {
      name: "Rex",
      legs: 4,
      price: "9.50",
      tame: true,
      born_on: null,
    };
    for (const input of [form(text), data, Object.fromEntries(data), [...data]])
      assert.deepEqual(db.pet.fromForm(input), values);
    const row = await db.pet.create(db.pet.fromForm(data));
    assert.deepEqual(row, { ...values, id: 1, size: "small", twice: 8 });
  });

  test("reads what people type", () => {
    const cases: [string, unknown, unknown][] = [
      ["small", "\u00a0007\t", 7],
      ["small", "+5", 5],
      ["small", "−５", -5],
      ["small", "1e3", 1000],
      ["small", "4.0", 4],
      ["small", "-0", 0],
      ["small", "  ", null],
      ["small", 3, 3],
      ["big", "9223372036854775807", 9223372036854775807n],
      ["price", ".5", "0.50"],
      ["price", "9999.990", "9999.99"],
      ["ratio", "1.5e-7", 1.5e-7],
      ["flag", "Yes", true],
      ["flag", "0", false],
      ["flag", "", null],
      ["flag", ["0", "on"], true],
      ["word", " a ", " a "],
      ["word", "😀".repeat(8), "😀".repeat(8)],
      ["word", "abc\r\ndefg", "abc\ndefg"],
      ["word", "", null],
      ["on_day", " 2024/2/29 ", "2024-02-29"],
      ["at_time", "9:30", "09:30:00"],
      ["local", "2024-03-31T02:30", "2024-03-31 02:30:00"],
      ["local", "2024-3-1 2:30", "2024-03-01 02:30:00"],
      ["data", ' {"a": [1]} ', { a: [1] }],
    ];
    for (const [column, text, value] of cases)
      assert.deepEqual(read(column, text), value, `${column} ${text}`);
  });

  test("refuses what is ambiguous or does not fit, with the reason", () => {
    const cases: [string, unknown, RegExp][] = [
      ["small", "1,234", /ambiguous/],
      ["small", "1.000", /ambiguous/],
      ["small", "1.5", /whole/],
      ["small", "0x10", /number/],
      ["small", "2²", /number/],
      ["small", ["1", "2"], /more than once/],
      ["small", "9".repeat(5000), /too long/],
      ["wide", "9007199254740992", /to 9007199254740991/],
      ["big", "9223372036854775808", /to 9223372036854775807/],
      ["price", "1,5", /ambiguous/],
      ["price", "1.234", /at most 2 decimal places/],
      ["price", "10000", /4 digits before/],
      ["price", "NaN", /number/],
      ["ratio", "1e999", /finite/],
      ["ratio", "1e-999", /near to zero/],
      ["flag", "maybe", /yes or no/],
      ["flag", ["on", "on"], /more than once/],
      ["word", "123456789", /8 characters/],
      ["word", "a\0", /NUL/],
      ["word", { a: "1" }, /expected text/],
      ["on_day", "03/04/2020", /ambiguous/],
      ["on_day", "2023-02-29", /real date/],
      ["on_day", "0000-00-00", /real date/],
      ["on_day", "infinity", /real date|no infinite/],
      ["at_time", "25:00", /time of day/],
      ["local", "2024-02-30T10:00", /real time/],
      ["data", "{a}", /must be JSON/],
      ["data", '{"\\u0000": 1}', /NUL/],
      ["photo", "cat.png", /multipart/],
    ];
    for (const [column, text, reason] of cases)
      assert.match(issuesOf(() => read(column, text))[column], reason);
  });

  test("one error lists every issue, and shows no value", () => {
    const issues = issuesOf(() =>
      db.pet.fromForm(form("name=&legs=private&size=private&born_on=private")),
    );
    assert.deepEqual(Object.keys(issues), ["name", "legs", "size", "born_on"]);
    assert.equal(issues.name, "is required");
    assert.doesNotMatch(JSON.stringify(issues), /private/);
  });

  test("attrs chooses the columns, and can name an auto id", () => {
    const sent = form("id=7&name=Rex&legs=4");
    assert.deepEqual(db.pet.fromForm(sent, { attrs: ["id", "legs"] }), {
      id: 7,
      legs: 4,
    });
  });

  test("a missing checkbox is false only where the form is known to have it", () => {
    const sent = form("name=Rex");
    const tame = (options?: object) => db.pet.fromForm(sent, options).tame;
    assert.equal(tame(), false);
    assert.equal(tame({ attrs: ["name"] }), undefined);
    assert.equal(tame({ mode: "update" }), undefined);
    assert.equal(tame({ mode: "update", attrs: ["tame"] }), false);
    assert.equal(tame({ mode: "update", stored: { tame: true } }), false);
    assert.equal(tame({ mode: "update", stored: { tame: false } }), undefined);
    assert.deepEqual(db.doc.fromForm({ done: "on" }, { mode: "update" }), {
      done: 1,
    });
    assert.equal(db.doc.fromForm({}, { attrs: ["done"] }).done, 0);
  });

  test("an update cannot empty what is required", () => {
    const update = { mode: "update" };
    assert.deepEqual(
      issuesOf(() => db.pet.fromForm(form("name=&size="), update)),
      {
        name: "is required",
        size: "is required",
      },
    );
    assert.deepEqual(db.doc.fromForm(form("body=&secret="), update), {
      body: "",
    });
  });

  test("uploads are read first", async () => {
    const data = new FormData();
    data.set("photo", new File([Uint8Array.of(0, 255)], "cat.png"));
    assert.match(issuesOf(() => db.thing.fromForm(data)).photo, /readFiles/);
    const row = await db.thing.create(db.thing.fromForm(await readFiles(data)));
    assert.deepEqual(row.photo, Uint8Array.of(0, 255));
    data.set("photo", new File([], ""));
    assert.deepEqual(
      db.thing.fromForm(await readFiles(data), { mode: "update" }),
      {},
    );
  });

  test("wrong calls say what is wrong", async () => {
    const calls: [unknown, object | undefined, RegExp][] = [
      [Promise.resolve(new FormData()), undefined, /await/],
      ["name=Rex", undefined, /got a string/],
      [{}, { attr: [] }, /unknown option attr/],
      [{}, { attrs: ["nmae"] }, /not a column/],
      [{}, { mode: "edit" }, /mode must be/],
      [{}, { timeZone: "Mars/Olympus" }, /timeZone/],
      [{}, { stored: {} }, /mode: "update"/],
    ];
    for (const [input, options, reason] of calls)
      await rejects(
        () => db.pet.fromForm(input, options),
        ValidationError,
        reason,
      );
  });

  if (engine.name === "sqlite") return;

  test("integers are held to their column's range", () => {
    assert.equal(read("small", "-32768"), -32768);
    assert.equal(
      issuesOf(() => read("small", "32768")).small,
      "must be from -32768 to 32767",
    );
  });

  test("repeated keys make a list", async () => {
    const row = await db.thing.create(
      db.thing.fromForm(form("tags=&tags=a&tags[]=c")),
    );
    assert.deepEqual(row.tags, ["a", "c"]);
    assert.deepEqual(read("tags", "b"), ["b"]);
    assert.deepEqual(read("tags", undefined, { attrs: ["tags"] }), []);
    assert.equal(read("tags", undefined), undefined);
    assert.match(
      issuesOf(() => read("tags", ["a", "too long"])).tags,
      /5 characters|labels/,
    );
  });

  test("an instant is read on the clock of timeZone", () => {
    const at = (text: string, timeZone?: string) =>
      read("moment", text, { timeZone });
    const refusal = (text: string, zone?: string) =>
      issuesOf(() => at(text, zone)).moment;
    assert.equal(
      at("2024-07-01T12:00", "Europe/Berlin"),
      "2024-07-01T10:00:00Z",
    );
    assert.equal(
      at("2024-07-01T12:00", "America/St_Johns"),
      "2024-07-01T14:30:00Z",
    );
    assert.equal(at("2024-07-01T12:00", "UTC"), "2024-07-01T12:00:00Z");
    assert.equal(
      at("2024-03-31T03:00", "Europe/Berlin"),
      "2024-03-31T01:00:00Z",
    );
    assert.equal(
      at("2024-10-27T02:30+01:00", "Europe/Berlin"),
      "2024-10-27T01:30:00Z",
    );
    assert.match(refusal("2024-07-01T12:00"), /needs a time zone/);
    assert.match(refusal("2024-03-31T02:30", "Europe/Berlin"), /skip/);
    assert.match(refusal("2011-12-30T12:00", "Pacific/Apia"), /skip/);
    assert.match(
      refusal("2024-10-27T02:30", "Europe/Berlin"),
      /twice.*\+02:00 for the first.*\+01:00/,
    );
    assert.match(
      refusal("2024-04-07T01:45", "Australia/Lord_Howe"),
      /\+11:00.*\+10:30/,
    );
    assert.equal(
      read("local", "2024-03-31T02:30", { timeZone: "Europe/Berlin" }),
      "2024-03-31 02:30:00",
    );
  });
});
