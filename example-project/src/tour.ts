/** Reads and writes zoo.db through the generated code. */

import { desc, gt, UniqueError, ValidationError } from "storedhash-gen/runtime";
import { connect } from "./db/index.js";

const db = connect("zoo.db");

// A key is a tuple, also for one column.
const [speciesid] = await db.animals.insert({
  name: "Common Monkey",
  limbcnt: 5,
  family: "mammal",
});
await db.animals.update({ limbcnt: 4 }, [speciesid]);
console.log("Inserted and updated:", await db.animals.load([speciesid]));

// `attrs` narrows both the query and the type of the rows.
const mammals = await db.animals.loadset(
  { family: "mammal", limbcnt: gt(2) },
  [desc("name")],
  { attrs: ["name"] },
);
console.log("Mammals:", mammals.map(({ name }) => name).join(", "));

const key = await db.$transaction(async (tx) => {
  const [owner_id] = await tx.person.insert({ name: "Monkey keeper" });
  const key = await tx.pet.insert({ name: "Coco", speciesid, owner_id });
  await tx.pet.addRelated(
    key,
    "tags",
    await tx.tag.insert({ name: "climber" }),
  );
  return key;
});

// Relations come from the foreign keys.
const coco = await db.pet.loadOrThrow(key, {
  with: { species: true, owner: true, tags: true },
});
console.log(
  `With relations: ${coco.name}, a ${coco.species.name}, of ${coco.owner?.name}, tagged`,
  coco.tags.map(({ name }) => name),
);

// These functions and their types come from src/queries/reports.sql.
const counts = await db.$queries.petCounts({ families: ["mammal"] }).all();
console.log("Keepers of mammals:", counts);
const pets = await db.$queries.findPets({ size: null, limit: 2 }).all();
console.log(
  "Pets:",
  pets.map(({ name, size }) => `${name} (${size})`).join(", "),
);
console.log("Vaccinated:", await db.$queries.vaccinate({ speciesid }).all());

try {
  await db.animals.insert({ name: "Dog" });
} catch (error) {
  if (!(error instanceof UniqueError)) throw error;
  console.log("A duplicate is refused in:", error.columns);
}

try {
  db.pet.fromForm(
    new URLSearchParams("name=Tom&speciesid=2&born_on=03/04/2020"),
  );
} catch (error) {
  if (!(error instanceof ValidationError)) throw error;
  console.log("A form is refused:", error.message);
}

await db.$close();
