import type { Json } from "storedhash-gen/runtime";
import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

const db = connect();

const computed = await db.generated_cols.create({ w: 1, h: 2 });
typeOf(computed.id).is<number>();
await db.generated_cols.save(computed);
// @ts-expect-error a generated column is not writable
await db.generated_cols.insert({ w: 1, h: 2, area: 2 });

for (const row of await db.plant_overview.loadset())
  typeOf(row.pot_label).is<string | null>();
// @ts-expect-error a view is read-only
await db.plant_overview.insert({ id: 1 });
// @ts-expect-error a view has no key
await db.plant_overview.load([1]);

await db.shelf.load([1, 2]);
// @ts-expect-error the key has two columns
await db.shelf.load([1]);
// @ts-expect-error both are required
await db.shelf.insert({ aisle: 1 });

typeOf((await db.wide_numbers.loadOrThrow([1])).total).is<number>();
typeOf((await db.calendar_values.loadOrThrow([1])).day).is<string | null>();
typeOf((await db.json_values.loadOrThrow([1])).doc).is<Json>();

// @ts-expect-error undefined is no filter value
await db.filter_target.loadset({ token: undefined });
// @ts-expect-error nor is a number for text
await db.filter_target.delete({ token: 0 });
// @ts-expect-error nor an object
await db.filter_target.delete({ token: { $ne: "" } });
