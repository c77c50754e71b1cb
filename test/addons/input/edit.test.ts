import assert from "node:assert/strict";
import {
  ConflictError,
  inputOf,
  ValidationError,
  withOptions,
} from "storedhash-gen/runtime";
import {
  forEachEngine,
  rejects,
  type Generated,
  type Untyped,
} from "../../support/engines.js";
import { CONFIG, ddl, submit } from "./support.js";

forEachEngine("fields and edit forms", (test, engine) => {
  let db: Untyped;
  let made: Generated;
  test.before(async () => {
    ({ db } = made = await engine.generate(ddl(engine), CONFIG));
  });
  const byName = (fields: Untyped[]) =>
    Object.fromEntries(fields.map((it) => [it.name, it]));
  const timeZone = "Europe/Berlin";

  test("a field's options may come from a function, and a stored value stays among them", async () => {
    const form = db.pet.toForm({ name: "Rex" });
    const { name, size } = byName(
      await withOptions(form, {
        name: async (field) => [
          field.label,
          { value: "Max", label: "Max the dog" },
        ],
      }),
    );
    assert.deepEqual(
      [name.input, name.options, name.optionLabels, name.value],
      ["select", ["Name", "Max", "Rex"], ["Name", "Max the dog", "Rex"], "Rex"],
    );
    assert.equal(size, byName(form).size);
    const fields = await withOptions(db.pet.fields, { size: () => ["small"] });
    assert.deepEqual(byName(fields).size.options, ["small"]);
    for (const [sources, message] of [
      [{ nme: () => [] }, /nme: is not among the fields/],
      [{ name: ["Rex"] }, /name: its options must come from a function/],
      [{ name: () => [{ id: 1 }] }, /name: its options must be an array/],
    ])
      await rejects(withOptions(form, sources), ValidationError, message);
  });

  test("fields describes each column, as plain data", () => {
    const { id, name, price, size, tame, born_on, twice } = byName(
      db.pet.fields,
    );
    assert.deepEqual(name, {
      name: "name",
      label: "Name",
      header: "Name",
      input: "text",
      required: true,
      nullable: false,
      readonly: false,
      multiple: false,
      maxLength: 5,
    });
    assert.deepEqual([id.readonly, twice.readonly], [true, true]);
    assert.deepEqual(
      [price.input, price.scale, price.step],
      ["number", 2, "0.01"],
    );
    assert.deepEqual(
      [size.input, size.required, size.options],
      ["select", false, ["small", "large"]],
    );
    assert.deepEqual(
      [tame.input, born_on.input, born_on.label],
      ["checkbox", "date", "Born on"],
    );
    const { body, version } = byName(db.doc.fields);
    assert.deepEqual(
      [body.label, body.header, body.input],
      ["Text", "T", "textarea"],
    );
    assert.deepEqual([version.input, version.required], ["hidden", false]);
    assert.deepEqual(
      JSON.parse(JSON.stringify(db.thing.fields)),
      db.thing.fields,
    );
    assert.equal(db.pet.fields, db.pet.fields);
  });

  test("a column that is named like a password is never shown", async () => {
    const made = await engine.generate(
      "CREATE TABLE login (password varchar(9), password_hash varchar(9), password_hint varchar(9))",
    );
    const form = made.db.login.toForm({
      password: "a",
      password_hash: "b",
      password_hint: "c",
    });
    assert.deepEqual(
      form.map(({ input, value }) => [input, value]),
      [
        ["password", ""],
        ["password", ""],
        ["text", "c"],
      ],
    );
  });

  test("a view has only fields, and a table module alone has none until asked", async () => {
    assert.equal(db.names.fields[0].readonly, true);
    assert.deepEqual(
      [db.names.fromForm, db.names.schema],
      [undefined, undefined],
    );
    assert.deepEqual(Object.keys(inputOf(db.names)), ["fields"]);
    const alone = made.module.pet(db);
    assert.equal(alone.fromForm, undefined);
    const { fromForm, fromJson, toForm, schema, fields }: Untyped =
      inputOf(alone);
    assert.deepEqual(fromForm({ name: "Rex" }), { name: "Rex", tame: false });
    assert.deepEqual(fromJson({ name: "Rex" }), { name: "Rex" });
    assert.deepEqual(schema.update["~standard"].validate({}), { value: {} });
    assert.deepEqual([fields, toForm()], [db.pet.fields, db.pet.toForm()]);
    await rejects(
      () => inputOf({} as never),
      ValidationError,
      /takes a persister/,
    );
  });

  test("a value that its input would alter gets a plain one", async () => {
    const row = await db.thing.create({
      word: "a\nb",
      at_time: "10:00:00.000001",
      local: "2024-01-01 10:00:00.123456",
      on_day: "2024-01-01",
      price: "1.5",
      flag: false,
      data: "text",
    });
    const fields = db.thing.toForm(row);
    const shown = (name: string) => [
      byName(fields)[name].input,
      byName(fields)[name].value,
    ];
    assert.deepEqual(shown("word"), ["textarea", "a\nb"]);
    assert.deepEqual(shown("at_time"), ["text", "10:00:00.000001"]);
    assert.deepEqual(shown("local"), ["text", "2024-01-01T10:00:00.123456"]);
    assert.deepEqual(shown("on_day"), ["date", "2024-01-01"]);
    assert.deepEqual(shown("price"), ["number", "1.50"]);
    assert.deepEqual(shown("flag"), ["select", "false"]);
    assert.deepEqual(shown("data"), ["json", '"text"']);
    await db.thing.update(
      db.thing.fromForm(submit(fields), { mode: "update" }),
      [row.id],
    );
    assert.deepEqual(await db.thing.load([row.id]), row);
  });

  test("with stored, only what was edited is written", async () => {
    const stored = await db.thing.create({
      word: "",
      note: "a\r\nb\nc",
      photo: Uint8Array.of(1),
      at_time: "10:00:00.5",
      small: 1,
    });
    const sent = submit(db.thing.toForm(stored));
    sent.set("at_time", "10:00:00.500");
    assert.deepEqual(db.thing.fromForm(sent, { mode: "update", stored }), {});
    sent.set("small", "");
    sent.set("flag", "false");
    assert.deepEqual(db.thing.fromForm(sent, { mode: "update", stored }), {
      small: null,
      flag: false,
    });
  });

  test("a stored value that input could not give does not block an edit", async () => {
    const odd = { sqlite: "soon", postgres: "infinity", mysql: "2024-00-00" }[
      engine.name
    ];
    await made.database.exec(
      `${engine.name === "mysql" ? "SET sql_mode = 'STRICT_ALL_TABLES';" : ""}
      INSERT INTO pet (name, born_on) VALUES ('', '${odd}')`,
    );
    const [stored] = await db.pet.loadset({ name: "" });
    const fields = db.pet.toForm(stored);
    assert.deepEqual(
      [byName(fields).born_on.input, byName(fields).name.required],
      ["text", false],
    );
    assert.deepEqual(
      db.pet.fromForm(submit(fields), { mode: "update", stored }),
      {},
    );
  });

  test("the version travels with the form, whatever attrs says", async () => {
    const names = (fields: Untyped[]) => fields.map(({ name }) => name);
    assert.deepEqual(names(db.doc.toForm()), [
      "tenant",
      "body",
      "secret",
      "done",
    ]);
    const stored = await db.doc.create(
      db.doc.fromForm({ tenant: "1", secret: "s3", version: "9" }),
    );
    assert.equal(stored.version, 1);
    assert.doesNotMatch(JSON.stringify(db.doc.toForm(stored)), /s3/);
    const attrs = ["body"];
    const sent = submit(db.doc.toForm(stored, { attrs }));
    sent.set("body", "edited");
    const changes = db.doc.fromForm(sent, { mode: "update", attrs, stored });
    assert.deepEqual(changes, { body: "edited", version: 1 });
    await db.doc.update(changes, [stored.id]);
    await rejects(db.doc.update(changes, [stored.id]), ConflictError);
  });

  test("what a scope fixes is filled in, and never taken", () => {
    for (const doc of [
      db.doc.scope({ tenant: 7 }),
      db.$scope({ tenant: 7 }).doc,
    ]) {
      const values = { secret: "s", done: 0, tenant: 7, version: 1 };
      assert.deepEqual(doc.fromForm({ secret: "s", tenant: "8" }), values);
      assert.deepEqual(doc.fromJson({ secret: "s", done: 0 }), values);
      assert.deepEqual(
        doc.fromJson({ tenant: 8 }, { mode: "update", attrs: ["tenant"] }),
        {},
      );
      const { tenant } = byName(doc.fields);
      assert.deepEqual([tenant.readonly, tenant.required], [true, false]);
      assert.equal(byName(doc.toForm()).tenant, undefined);
    }
    assert.equal(byName(db.doc.fields).tenant.required, true);
  });

  test("columns named like an object's own members are ordinary", async () => {
    const [proto, maker] = ["__proto__", "constructor"].map(engine.quote);
    const { db } = await engine.generate(
      `CREATE TABLE odd (${proto} text, ${maker} text)`,
    );
    assert.deepEqual(db.odd.fromJson({}), {});
    assert.deepEqual(
      Object.entries(db.odd.fromForm(new URLSearchParams("__proto__=a"))),
      [["__proto__", "a"]],
    );
    assert.deepEqual(
      db.odd.toForm({}).map(({ value }: Untyped) => value),
      ["", ""],
    );
  });

  if (engine.name === "sqlite") return;

  test("an instant in the repeated hour keeps its offset", () => {
    const cases = [
      ["2024-10-27T00:30:00Z", "text", "2024-10-27T02:30:00+02:00"],
      ["2024-10-27T01:30:00Z", "text", "2024-10-27T02:30:00+01:00"],
      ["2024-10-27T02:30:00Z", "datetime-local", "2024-10-27T03:30"],
    ];
    for (const [moment, input, value] of cases) {
      const options = { attrs: ["moment"], timeZone };
      const fields = db.thing.toForm({ moment }, options);
      assert.deepEqual([fields[0].input, fields[0].value], [input, value]);
      assert.deepEqual(db.thing.fromForm(submit(fields), options), { moment });
    }
  });

  test("timestamps read as Dates keep their microseconds through a form", async () => {
    const { db, database } = await engine.generate(
      `CREATE TABLE log (id ${engine.types.autoId}, seen ${engine.types.instant} NULL)`,
      { timestamps: "date" },
    );
    const row = await db.log.create({ seen: "2024-01-01T10:00:00.123456Z" });
    const before = await database.query("SELECT * FROM log");
    const changes = db.log.fromForm(submit(db.log.toForm(row, { timeZone })), {
      mode: "update",
      timeZone,
    });
    assert.ok(changes.seen instanceof Date);
    await db.log.update(changes, [row.id]);
    assert.deepEqual(await database.query("SELECT * FROM log"), before);
  });
});
