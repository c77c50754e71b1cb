/** Written against 1.1.0, and uses every public function, method and option that it added. Later releases must run it unedited. */

import assert from "node:assert/strict";
import { PGlite } from "@electric-sql/pglite";
import { applyMigrations } from "storedhash-gen";
import {
  at,
  countOf,
  desc,
  entity,
  every,
  gt,
  has,
  hasAll,
  hasAny,
  increment,
  related,
  sql,
  ValidationError,
  withOptions,
  type Changes,
  type Increment,
  type RelationTerm,
  type TypedSqlQuery,
  type TypesOf,
} from "storedhash-gen/runtime";
import {
  connect,
  type Db,
  type PetCountsParams,
  type PetCountsRow,
} from "./db/index.js";

export interface Surroundings {
  url: string;
  /** Another database of the same schema. */
  otherUrl: string;
  folder: string;
}

export async function run(surroundings: Surroundings): Promise<void> {
  const spans: string[] = [];
  const db = connect(surroundings.url, {
    tracer: {
      startActiveSpan(name, _options, work) {
        spans.push(name);
        return work({ setAttributes() {}, setStatus() {}, end() {} });
      },
    },
  });
  try {
    await writes(db);
    await reads(db);
    await typedSql(db);
    assert.equal((await db.$verify({ viewRows: true })).ok, true);
    await softDelete(db);
    await entities(db);
    await tenants(db, surroundings);
    assert.ok(spans.includes("upsert person"));
  } finally {
    await db.$close();
  }
  if (surroundings.url.startsWith("postgres"))
    await onPglite(surroundings.folder);
}

async function writes(db: Db): Promise<void> {
  const owner = await db.person.upsert({ name: "Owner" }, { by: ["name"] });
  assert.deepEqual(
    await db.person.upsert({ name: "Owner" }, { by: ["name"], update: {} }),
    owner,
  );
  assert.equal(
    await db.person.insertMany([{ name: "Owner" }, { name: "Guest" }], {
      skipDuplicates: true,
    }),
    1,
  );

  const rex = await db.pet.create(
    {
      name: "Rex",
      ownerId: owner.id,
      chip: 1n,
      traits: { likes: ["ball", "bone"], age: 3 },
    },
    { related: { tags: [{ name: "shy" }, { name: "calm" }] } },
  );
  const shy = await db.tag.loadOrThrow({ name: "shy" });
  assert.deepEqual(await db.pet.setRelated([rex.id], "tags", [[shy.id]]), {
    added: 0,
    removed: 1,
  });

  const step: Increment<number | bigint> = increment(1n);
  const changes: Changes<TypesOf<Db["pet"]>> = { chip: step };
  assert.deepEqual(
    await db.pet.updateWhere(changes, { name: "Rex" }, { returning: ["chip"] }),
    [{ chip: 2n }],
  );
  assert.equal(
    (
      await db.tag.update(
        { name: "quiet" },
        { name: "calm" },
        { returning: true },
      )
    )?.name,
    "quiet",
  );
  assert.deepEqual(
    await db.tag.delete({ name: "quiet" }, { returning: ["name"] }),
    [{ name: "quiet" }],
  );

  assert.equal(await db.people.update({ name: "Keeper" }, [owner.id]), true);
  assert.equal(await db.person.count({ name: "Keeper" }), 1);
}

async function reads(db: Db): Promise<void> {
  const byPets: RelationTerm<"count(pets)"> = countOf("pets");
  const first = await db.person.loadFirst({}, [desc(byPets)], {
    withCount: { pets: true },
  });
  assert.deepEqual([first?.name, first?.$count.pets], ["Keeper", 1]);
  assert.deepEqual(
    await db.pet.loadset({}, [related("owner", "name")], { attrs: ["name"] }),
    [{ name: "Rex" }],
  );
  assert.equal(await db.person.count({ pets: every({ tame: true }) }), 1);
  assert.deepEqual(
    [
      await db.pet.count({ traits: at(["age"], gt(2)) }),
      await db.pet.count({ traits: at(["likes"], has("ball")) }),
      await db.pet.count({ traits: at(["likes"], hasAll(["ball", "stick"])) }),
      await db.pet.count({ traits: at(["likes"], hasAny(["ball", "stick"])) }),
    ],
    [1, 1, 0, 1],
  );
}

async function typedSql(db: Db): Promise<void> {
  const params: PetCountsParams = { names: ["Guest", "Keeper"] };
  const query: TypedSqlQuery<PetCountsRow> = db.$queries.petCounts(params);
  const rows: { name: string; pets: number; lastPet: string | null }[] =
    await query.all();
  assert.deepEqual(rows, [
    { name: "Guest", pets: 0, lastPet: null },
    { name: "Keeper", pets: 1, lastPet: "Rex" },
  ]);
  assert.equal(
    await db.$transaction((tx) =>
      tx.$queries.tame({ tame: true, name: "Rex" }).run(),
    ),
    1,
  );
}

async function softDelete(db: Db): Promise<void> {
  const live = db.$scope({ seenAt: null }, { soft: true });
  await live.pet.updateWhere({ seenAt: new Date(0) }, { name: "Rex" });
  assert.deepEqual(
    [
      await live.pet.count(),
      await live.$withoutSoftScopes().pet.count(),
      await db.pet
        .scope({ seenAt: null }, { soft: true })
        .withoutSoftScopes()
        .count(),
    ],
    [0, 1, 1],
  );
}

async function entities(db: Db): Promise<void> {
  const Tag = entity(db.tag);
  const { id } = await Tag.create({ name: "loud" });
  assert.deepEqual((await Tag.loadOrThrow([id], { omit: ["name"] })).data(), {
    id,
  });
  assert.equal(
    (await Tag.loadset({ id }, [], { attrs: ["name"] }))[0]?.name,
    "loud",
  );
  assert.equal(await Tag.$delete([id]), true);

  const fields = await withOptions(db.pet.fields, {
    ownerId: () => [{ value: 1, label: "Keeper" }],
  });
  const owner = fields.find(({ name }) => name === "ownerId");
  assert.deepEqual([owner?.options, owner?.optionLabels], [[1], ["Keeper"]]);
}

async function tenants(db: Db, { url, otherUrl }: Surroundings): Promise<void> {
  if (!/^(postgres|mysql|mariadb)/.test(url)) {
    assert.throws(() => db.$schema("other"), ValidationError);
    return;
  }
  let schema = new URL(otherUrl).pathname.slice(1);
  if (url.startsWith("postgres")) {
    schema = "tenant";
    await db.$sql`CREATE SCHEMA tenant CREATE TABLE tag (LIKE public.tag)`.run();
    const org = db
      .$settings({ "app.org": "7" })
      .$sql(sql`SELECT current_setting('app.org')`);
    assert.deepEqual(await org.column(), ["7"]);
  }
  const tenant = connect(url, { schema });
  try {
    assert.deepEqual(
      [
        await db.tag.count(),
        await db.$schema(schema).tag.count(),
        await tenant.tag.count(),
      ],
      [1, 0, 0],
    );
  } finally {
    await tenant.$close();
  }
}

async function onPglite(folder: string): Promise<void> {
  const pglite = new PGlite();
  try {
    await applyMigrations(pglite, `${folder}/schema.sql`);
    const { tag } = connect(pglite);
    assert.deepEqual(await tag.create({ name: "calm" }), {
      id: 1,
      name: "calm",
    });
    assert.match(
      tag.toSql.upsert({ name: "calm" }, { by: ["name"] }).text,
      /INSERT INTO/,
    );
  } finally {
    await pglite.close();
  }
}
