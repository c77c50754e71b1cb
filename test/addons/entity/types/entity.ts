import {
  desc,
  entity,
  gt,
  increment,
  StoredHash,
} from "storedhash-gen/runtime";
import { connect } from "./db/index.js";
import { typeOf } from "./same.js";

const db = connect();

class Pet extends entity(db.pet) {
  mood = "calm";
  override async validate(): Promise<void> {
    typeOf(this.name).is<string>();
  }
  override async delete(): Promise<boolean> {
    return super.delete();
  }
}

const rex = await Pet.create({ name: "Rex" });
typeOf(rex).is<Pet>();
typeOf(rex.owner_id).is<number | null>();
typeOf(await Pet.load([1])).is<Pet | undefined>();
typeOf(await Pet.using(db).loadOrThrow({ name: "Rex" })).is<Pet>();
typeOf(await Pet.loadset({ legs: gt(2) }, ["name"], { limit: 1 })).is<Pet[]>();
for await (const pet of Pet.stream()) typeOf(pet).is<Pet>();
typeOf((await rex.save()).key[0]).is<number>();
typeOf(rex.using(db).assign({ legs: increment(2) })).is<Pet>();
typeOf(
  await rex
    .listRelated("owner", {}, [], { attrs: ["name"] })
    .then(([one]) => one?.name),
).is<string | undefined>();
const withOwner = await Pet.loadOrThrow([1], { with: { owner: true } });
typeOf(withOwner.owner?.name).is<string | undefined>();
typeOf(withOwner.mood).is<string>();
await db.pet.insert(rex.data());
new Pet({ legs: 2 });
// @ts-expect-error name is required
await Pet.create({ legs: 2 });
// @ts-expect-error not a column
new Pet({ nmae: "Rex" });
// @ts-expect-error the wrong type
rex.legs = "4";
// @ts-expect-error the key is a number
await Pet.load(["1"]);
const named = await Pet.loadOrThrow([1], {
  attrs: ["name"],
  with: { owner: true },
});
typeOf([named.name, named.mood, named.owner?.name]).is<
  (string | undefined)[]
>();
typeOf(named.assign({ legs: 2 }).id).is<number>();
await named.save();
// @ts-expect-error not loaded
named.using(db).legs;
// @ts-expect-error not loaded
named.data().legs;
// @ts-expect-error not loaded
(await Pet.loadset({}, [], { omit: ["legs"] }))[0]?.legs;
// @ts-expect-error not a column
await Pet.load([1], { attrs: ["nmae"] });
typeOf(await Pet.$delete([1])).is<boolean>();
// @ts-expect-error only a key
await Pet.$delete({ legs: 2 });
// @ts-expect-error not a relation
await rex.countRelated("friends");
// @ts-expect-error not a relation
await Pet.load([1], { with: { friends: true } });
// @ts-expect-error keyless
entity(db.journal);

const box = await entity(db.box).create({ side: 2 });
// @ts-expect-error computed
box.area = 1;

const odd = await entity(db.odd).loadOrThrow([1]);
typeOf(odd.data().save).is<string | null>();
await odd.assign({ data: 1 }).save();

await entity(db.pet.scope({ name: "Rex" })).create({});

class Employee extends entity(db.person, db.employee) {}
const ann = await Employee.create({ name: "Ann", badge: "a" });
typeOf([ann.id, ann.salary]).is<number[]>();
typeOf(ann.name).is<string>();
await Employee.loadset({ name: "Ann", salary: gt(1) }, [desc("badge")]);
await ann.listRelated("shifts");
await ann.purge({ onDelete: { shifts: "cascade" } });
// @ts-expect-error badge is required
await Employee.create({ name: "Ann" });
// @ts-expect-error the key is that of the first table
ann.person_id;
// @ts-expect-error a join is not locked
await Employee.load([1], { lock: "update" });

const Loose = entity(await new StoredHash({ table: "pet", dbh: db }).ready());
const loose = await Loose.create({ name: "Rex" });
typeOf(loose.name).is<unknown>();
await loose.save();
