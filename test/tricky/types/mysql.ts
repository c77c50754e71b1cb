import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

const db = connect();

typeOf((await db.odd_defaults.create({ must: "m" })).word).is<string>();
// @ts-expect-error must is required
await db.odd_defaults.insert({});
await db.auto_times.insert({});
await db.auto_times.insert({ made_at: new Date(), touched_at: new Date() });
await db.default_key.insert({});
await db.sequence_key.insert({});
await db.reading.insert({ taken_on: "2024-01-01" });
// @ts-expect-error taken_on is required
await db.reading.insert({ id: 1 });
await db.prefix_unique.load({ path: "p" });

await db.switch.insert({ key: "k", default: 1, order: 2, class: 3 });
await db["3d print-job"].insert({
  "done?": 1,
  "at :when": 2,
  "tick`mark": 3,
  größe: 4,
  番号: 5,
});
typeOf((await db.object_members.create({})).constructor).is<string | null>();

typeOf((await db.enum_labels.loadOrThrow([1])).grade).is<
  | "C+"
  | "C-"
  | "-"
  | ""
  | "x,y"
  | "big (boxed)"
  | "it's"
  | "a','b"
  | "back\\slash"
>();
typeOf((await db.kiln.loadOrThrow([1])).state).is<"cold" | "firing">();
typeOf((await db.loom.loadOrThrow([1])).state).is<"idle" | "weaving">();
typeOf((await db.enum_emoji.loadOrThrow([1])).face).is<"plain" | "🙂">();
typeOf((await db.set_values.loadOrThrow([1])).sides).is<
  ("top" | "left" | "far right")[]
>();

typeOf((await db.close_decimals.loadOrThrow([1])).amount).is<string>();
const tiny = await db.tiny_ints.loadOrThrow([1]);
typeOf(tiny.stars).is<boolean>();
typeOf(tiny.small).is<number | null>();
typeOf((await db.bit_values.loadOrThrow([1])).lit).is<boolean>();
typeOf((await db.json_values.loadOrThrow([1])).plain).is<string | null>();
