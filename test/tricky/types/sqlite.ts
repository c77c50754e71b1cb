import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

const db = connect();

typeOf((await db.rowid_inline.create({ label: "a" })).id).is<number>();
typeOf((await db.rowid_separate.create({ label: "a" })).id).is<number>();
typeOf((await db.counted.create({})).id).is<number>();
typeOf((await db.no_rowid.create({ id: 1 })).id).is<number>();
// @ts-expect-error INT is no rowid alias
await db.int_key.insert({});
// @ts-expect-error nothing fills a key without a rowid
await db.no_rowid.insert({});
for (const row of await db.nullable_key.loadset())
  typeOf(row.code).is<string>();
await db.odd_defaults.create({});

type Anything = string | number | Uint8Array | null;
for (const row of await db.plant_overview.loadset())
  typeOf(row.doubled).is<NonNullable<Anything>>();
const loose = await db.loose_types.loadOrThrow([1]);
typeOf(loose.anything).is<Anything>();
typeOf(loose.label).is<string | null>();

await db.class.insert({
  default: "d",
  'say "hi"': "s",
  "done?": 1,
  ":name": "n",
  "1_pass": "1",
});
typeOf((await db["it's a-table"].create({})).constructor).is<string | null>();
// @ts-expect-error neither index is a key
await db.lease.load({ keeper_badge: 1 });

typeOf((await db.decimal_values.loadOrThrow([1])).amount).is<string>();
typeOf((await db.boolean_values.create({ lit: true })).lit).is<boolean>();
