import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

const db = connect();

const always = await db.identity_always.create({ label: "a" });
typeOf(always.id).is<number>();
await db.identity_always.save(always);
// @ts-expect-error the server refuses a supplied id
await db.identity_always.insert({ id: 1, label: "a" });

const byDefault = await db.identity_default.create({ label: "a" });
typeOf([byDefault.id, byDefault.ticket]).is<number[]>();
await db.identity_default.insert({ id: 1, ticket: 2, label: "a" });
// @ts-expect-error label is required
await db.identity_default.insert({});
// @ts-expect-error ticket is never null
await db.identity_default.insert({ ticket: null, label: "a" });

const computed = await db.generated_cols.loadOrThrow([1]);
typeOf(computed.area).is<number>();
typeOf(computed.half).is<number | null>();

await db.null_or_default.insert({ id: 1, a: null, b: null, c: null });
// @ts-expect-error d is not nullable
await db.null_or_default.insert({ id: 1, d: null });
// @ts-expect-error id is required
await db.null_or_default.insert({});

const domains = await db.domain_cols.create({ sku: "s" });
typeOf(domains.stock).is<number>();
typeOf(domains.sku).is<string>();
// @ts-expect-error sku is required
await db.domain_cols.insert({});
// @ts-expect-error the catalog cannot tell that a trigger fills slug
await db.trigger_filled.insert({ title: "t" });

for (const row of await db.plant_totals.loadset())
  typeOf(row.plants).is<number>();
// @ts-expect-error a materialized view is read-only
await db.plant_totals.deleteAll();

await db.odd_defaults.insert({});
await db.class.insert({ default: "d", order: 1, function: "f", user: "u" });
await db.import.insert({ select: "s", delete: true });
await db.date.insert({ seen_at: new Date() });
await Promise.all([db.promise.insert({}), db.index.insert({})]);
await db["3d print-job"].insert({
  "1_pass": 1,
  "2_pass": 2,
  'say "hi"': "",
  "tick`${x}": "",
  "back\\slash": "",
  $1: "",
});
typeOf((await db.倉庫.create({ название: "n" })).番号).is<number>();
await db.line_item.insert({ unit_price: 1, unitPrice: "1" });
await db.LineItem.insert({ b: "b" });
await db.lineitem.insert({ c: "c" });
await db["2nd zone.gate"].insert({});

const members = await db.object_members.create({});
typeOf(members.constructor).is<string | null>();
typeOf(members.__proto__).is<string | null>();
await db.object_members.loadset({ toString: "s" });

typeOf((await db.crate.loadOrThrow([1])).state).is<"open" | "shut">();
typeOf((await db["depot.crate"].loadOrThrow(["c"])).state).is<
  "inbound" | "outbound"
>();
typeOf((await db.shipment.loadOrThrow([1])).last_state).is<
  "inbound" | "outbound" | null
>();

type Grade =
  | "C+"
  | "C-"
  | ""
  | " "
  | "1st"
  | "a,b"
  | "it's"
  | 'say "x"'
  | "back\\slash"
  | "NULL"
  | "🙂";
typeOf((await db.enum_labels.loadOrThrow([1])).grade).is<Grade>();
typeOf((await db.enum_arrays.loadOrThrow([1])).grades).is<(Grade | null)[]>();
const arrays = await db.typed_arrays.loadOrThrow([1]);
typeOf([arrays.amounts, arrays.days]).is<((string | null)[] | null)[]>();
typeOf(arrays.counters).is<(number | null)[] | null>();
typeOf((await db.array_shapes.loadOrThrow([1])).grid).is<
  (number | null)[][] | null
>();

await db.reading.load([1, "2024-01-01"]);
await db.lorry.insert({ plate: "p", axles: 2 });
// @ts-expect-error lorry inherits no key
await db.lorry.load([1]);
// @ts-expect-error a partial index is no key
await db.lease.load({ keeper_id: 1 });
// @ts-expect-error nor is part of an expression index
await db.expression_unique.load({ realm: 1 });
await db.covering_unique.load({ code: "c" });
await db.keyless_log.insert({});
// @ts-expect-error nothing addresses one row
await db.keyless_log.save({});

const wide = await db.wide_numbers.loadOrThrow([1]);
typeOf(wide.id).is<number>();
typeOf(wide.price).is<string | null>();
const other = await db.other_types.loadOrThrow([1]);
typeOf([
  other.span,
  other.spot,
  other.flags,
  other.slot,
  other.host,
  other.terms,
]).is<(string | null)[]>();
typeOf(other.bytes).is<Uint8Array | null>();
await db.other_types.save(other);
