/** Compiled beside the generated code, and never run. */

import { sValidator } from "@hono/standard-validator";
import type {
  StandardJSONSchemaV1,
  StandardSchemaV1,
} from "@standard-schema/spec";
import { Hono } from "hono";
import {
  inputOf,
  type Field,
  type InputKind,
  type TransactionOf,
} from "storedhash-gen/runtime";
import type { ColumnConfig } from "storedhash-gen";
import { connect, pet, type Db } from "./db/index.js";
import { typeOf } from "./same.js";

declare const form: FormData;
declare const body: unknown;
declare const kind: InputKind;
const db = connect();

typeOf(kind).is<NonNullable<ColumnConfig["input"]>>();

const values = db.pet.fromForm(form);
typeOf(values.name).is<string>();
typeOf(values.price).is<string | null | undefined>();
typeOf(values.size).is<"small" | "large" | undefined>();
typeOf(db.thing.fromJson(body).big).is<bigint | null | undefined>();
await db.pet.insert(db.pet.fromForm(form));
await db.pet.save(db.pet.fromJson(body));
await db.thing.insert(db.thing.fromJson(body));
await db.pet.update(db.pet.fromForm(form, { mode: "update" }), [1]);
// @ts-expect-error an update may lack a required column
await db.pet.insert(db.pet.fromJson(body, { mode: "update" }));

typeOf(db.pet.fromJson(body, { attrs: ["name", "legs"] })).is<{
  name: string;
  legs?: number | null;
}>();
// @ts-expect-error name was not taken
await db.pet.insert(db.pet.fromForm(form, { attrs: ["legs"] }));
await db.pet.insert({
  ...db.pet.fromForm(form, { attrs: ["legs"] }),
  name: "Rex",
});
// @ts-expect-error not a column
db.pet.fromForm(form, { attrs: ["nmae"] });

const stored = await db.pet.loadOrThrow([1]);
db.pet.fromForm(form, { mode: "update", stored });
typeOf(db.pet.toForm(stored)[0]!.name).is<keyof typeof stored>();
// @ts-expect-error only an update has a stored row
db.pet.fromForm(form, { stored });

typeOf(db.names.fields).is<readonly Field<"name">[]>();
// @ts-expect-error a view takes no input
db.names.fromForm(form);
// @ts-expect-error a table module alone has no input members
pet(db).fields;
await pet(db).insert(inputOf(pet(db)).fromForm(form));
db.$tables.map((table) => table.fields.length);

const standard = db.pet.schema.insert satisfies StandardSchemaV1 &
  StandardJSONSchemaV1;
declare const output: StandardSchemaV1.InferOutput<typeof standard>;
typeOf(output).is<typeof values>();
const sent = <Schema extends StandardSchemaV1>(
  _schema: Schema,
  _input: NoInfer<StandardSchemaV1.InferInput<Schema>>,
): void => {};
sent(db.thing.schema.insert, { big: "1", photo: "AA==", price: 1 });
// @ts-expect-error tenant is required
sent(db.doc.schema.insert, { secret: "", done: 0, version: 1 });
sent(
  db.doc
    .scope({ tenant: 1 })
    .schema.with({ attrs: ["secret", "done", "version"] }).insert,
  {
    secret: "",
    done: 0,
    version: 1,
  },
);
sent(
  db
    .$scope({ tenant: 1 })
    .doc.schema.with({ attrs: ["secret", "done", "version"] }).insert,
  {
    secret: "",
    done: 0,
    version: 1,
  },
);
typeOf(db.doc.scope({ tenant: 1 }).fromJson(body).tenant).is<number>();

const fewer = db.pet.schema.with({ attrs: ["name"], from: "form" });
new Hono()
  .post("/", sValidator("json", db.pet.schema.insert), async (c) =>
    c.json(await db.pet.insert(c.req.valid("json"))),
  )
  .put("/", sValidator("form", fewer.insert), (c) => {
    typeOf(c.req.valid("form")).is<{ name: string }>();
    return c.body(null);
  });

db satisfies TransactionOf<Db>;
