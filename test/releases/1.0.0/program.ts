/** Written against 1.0.0, and uses every public function and method of it. Later releases must run it unedited. */

import assert from "node:assert/strict";
import { check, generate } from "storedhash-gen";
import {
  and,
  asc,
  between,
  CancelledError,
  CheckError,
  ConflictError,
  ConnectionError,
  ConstraintError,
  contains,
  desc,
  documents,
  entity,
  folderStore,
  ForeignKeyError,
  gt,
  gte,
  inputOf,
  like,
  lt,
  lte,
  ne,
  none,
  not,
  NotFoundError,
  NotNullError,
  oneOf,
  optional,
  or,
  QueryError,
  readFiles,
  replicate,
  RestrictedError,
  some,
  sql,
  sqlStore,
  startsWith,
  StoredHash,
  StoredHashError,
  TransactionError,
  UniqueError,
  ValidationError,
  ValueError,
  type Database,
  type Filter,
  type LogEvent,
  type TransactionOf,
  type TypesOf,
} from "storedhash-gen/runtime";
import config from "./config.js";
import { connect, petSizeLabels, type Db, type PetRow } from "./db/index.js";
import { tag } from "./db/tables/tag.js";

export interface Surroundings {
  url: string;
  /** Another database of the same schema. */
  otherUrl: string;
  folder: string;
  open: (url: string) => Database;
}

export async function run({
  url,
  otherUrl,
  folder,
  open,
}: Surroundings): Promise<void> {
  const events: LogEvent[] = [];
  const db = connect(url, {
    log: (event) => events.push(event),
    logValues: true,
    timeout: 60_000,
    poolSize: 4,
  });
  const other = connect(otherUrl);
  const bare = open(url);
  try {
    await generate({ ...config, url, out: `${folder}/fresh`, format: false });
    assert.equal(
      (await check({ ...config, url, out: `${folder}/fresh`, format: false }))
        .ok,
      true,
    );
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
    await writes(db);
    await reads(db);
    await relations(db);
    await transactions(db);
    await plainSql(db, bare);
    await input(db);
    await entities(db);
    await untyped(db, bare, folder);
    assert.equal(
      (await replicate(db.tag, other.tag, { prune: true })).inserted,
      3,
    );
    assert.ok(
      events.some(
        ({ text, duration, values }) =>
          text.startsWith("INSERT") && duration >= 0 && values?.includes("Rex"),
      ),
    );
  } finally {
    await Promise.all([db.$close(), other.$close(), bare.$close()]);
  }
  await assert.rejects(db.pet.count(), ConnectionError);
}

async function collect<Row>(rows: AsyncIterable<Row>): Promise<Row[]> {
  const all: Row[] = [];
  for await (const row of rows) all.push(row);
  return all;
}

async function writes(db: Db): Promise<void> {
  const [ownerId] = await db.person.insert({ name: "Keeper" });
  const given = {
    name: "Rex",
    ownerId,
    chip: 2n ** 60n,
    tame: true,
    seenAt: new Date(0),
    photo: Uint8Array.of(1),
    traits: { barks: true },
  };
  const rex: PetRow = await db.pet.create(given);
  assert.deepEqual(rex, {
    ...given,
    id: 1,
    size: petSizeLabels[0],
    revision: 1,
  });
  assert.equal(
    await db.pet.update(
      { size: "large", name: "unwritten" },
      db.pet.pkeyvals(rex),
      { attrs: ["size"] },
    ),
    true,
  );
  await assert.rejects(
    db.pet.save(rex),
    (error) => error instanceof ConflictError && error.reason === "stale",
  );
  assert.deepEqual(await db.pet.save({ name: "Tom" }), {
    key: [2],
    existed: false,
  });
  assert.equal(
    await db.pet.updateWhere({ chip: sql`id + ${10}` }, { chip: null }),
    1,
  );

  assert.equal(await db.tag.insertMany([{ name: "x" }, { name: "y" }]), 2);
  assert.deepEqual(
    [await db.tag.delete({ name: "x" }), await db.tag.deleteAll()],
    [1, 1],
  );
  assert.equal(
    (
      await db.tag.createMany([
        { id: 11, name: "shy" },
        { id: 12, name: "loud" },
      ])
    )[1]?.name,
    "loud",
  );
  assert.equal(
    await db.tag.saveMany([{ name: "shy" }, { id: 13, name: "old" }], {
      by: ["name"],
    }),
    2,
  );

  await assert.rejects(
    db.tag.insert({ id: 14, name: "shy" }),
    (error) =>
      error instanceof UniqueError &&
      error.table === "tag" &&
      error.columns?.[0] === "name",
  );
  await assert.rejects(
    db.employee.insert({ personId: 99, salary: 1 }),
    ForeignKeyError,
  );
  await assert.rejects(db.tag.update({ name: sql`NULL` }, [11]), NotNullError);
  await assert.rejects(
    db.pet.delete({}),
    (error) => error instanceof ValidationError && error.issues.length === 1,
  );
  assert.ok(
    CheckError.prototype instanceof ConstraintError &&
      ValueError.prototype instanceof StoredHashError,
  );
}

async function reads(db: Db): Promise<void> {
  assert.deepEqual(await db.pet.load([1], { attrs: ["name", "size"] }), {
    name: "Rex",
    size: "large",
  });
  assert.deepEqual(
    await db.person.loadOrThrow({ name: "Keeper" }, { omit: ["name"] }),
    { id: 1 },
  );
  await assert.rejects(db.pet.loadOrThrow([99]), NotFoundError);
  const filter: Filter<TypesOf<Db["pet"]>> = and(
    {
      id: and(
        gt(0),
        gte(1),
        lt(9),
        lte(8),
        ne(5),
        between(1, 2),
        oneOf([1, 2]),
      ),
      ownerId: optional(undefined),
    },
    or({ name: like("R_x") }, { name: startsWith("t", { ignoreCase: true }) }),
    not({ name: contains("z") }),
  );
  assert.deepEqual(
    await db.pet.loadset(filter, [desc("name"), asc("id", { nulls: "last" })], {
      attrs: ["id"],
      limit: 1,
      offset: 1,
    }),
    [{ id: 1 }],
  );
  assert.deepEqual(
    await collect(
      db.petNames.stream({}, ["name"], { distinct: true, batchSize: 1 }),
    ),
    [{ name: "Rex" }, { name: "Tom" }],
  );
  const { next } = await db.pet.page({}, ["name"], { limit: 1 });
  assert.deepEqual(
    await db.pet.page({}, ["name"], { limit: 1, after: next, attrs: ["name"] }),
    { rows: [{ name: "Tom" }] },
  );
  assert.deepEqual(
    [
      await db.pet.count(filter),
      await db.pet.exists([2]),
      await db.pet.exists(db.pet.whereid([9])),
    ],
    [2, true, false],
  );
  assert.deepEqual(
    await db.pet.aggregate(
      { tame: true },
      {
        by: ["size"],
        count: true,
        sum: ["id"],
        avg: ["id"],
        min: ["name"],
        max: ["name"],
      },
    ),
    [
      {
        size: "large",
        count: 1,
        sum: { id: 1 },
        avg: { id: 1 },
        min: { name: "Rex" },
        max: { name: "Rex" },
      },
    ],
  );
  assert.deepEqual(
    [
      await db.pet.scope({ ownerId: 1 }, { sort: ["name"] }).count(),
      await db.$scope({ ownerId: 1 }).pet.count(),
    ],
    [1, 1],
  );
  assert.deepEqual(
    [await tag(db).count(), await db.$primary.tag.count()],
    [3, 3],
  );
  assert.deepEqual(
    [await db.tag.cols(), (await db.tag.cols({ full: true }))[1]?.kind],
    [["id", "name"], "text"],
  );
  assert.deepEqual(
    db.$tables
      .filter((table) => table.readonly)
      .map(({ name, pkey }) => [name, pkey]),
    [["petNames", []]],
  );
  await assert.rejects(
    db.pet.count({}, { signal: AbortSignal.abort() }),
    CancelledError,
  );

  const { toSql } = connect().tag;
  const row = { name: "x" };
  const texts = [
    toSql.insert(row),
    toSql.load([1]),
    toSql.loadset(),
    toSql.count(),
    toSql.exists([1]),
    toSql.update(row, [1]),
    toSql.updateWhere(row, row),
    toSql.delete([1]),
  ];
  assert.deepEqual(
    texts.map(({ values }) => values.length),
    [1, 1, 0, 0, 1, 2, 2, 1],
  );
}

async function relations(db: Db): Promise<void> {
  for (const id of [11, 12])
    assert.equal(await db.pet.addRelated([1], "tags", [id]), true);
  await db.pet.removeRelated([1], "tags", [12]);
  assert.deepEqual(
    [
      await db.pet.listRelated([1], "tags"),
      await db.person.countRelated([1], "pets"),
    ],
    [[{ id: 11, name: "shy" }], 1],
  );
  assert.deepEqual(
    await db.person.loadset(
      { pets: some({ tame: true }), employee: none() },
      [],
      {
        attrs: [],
        with: {
          employee: true,
          pets: {
            attrs: ["name"],
            limit: 1,
            with: { tags: { omit: ["name"] } },
          },
        },
      },
    ),
    [{ employee: null, pets: [{ name: "Rex", tags: [{ id: 11 }] }] }],
  );
  await assert.rejects(
    db.person.purge([1], { onDelete: { pets: "restrict" } }),
    (error) => error instanceof RestrictedError && error.relation === "pets",
  );
  assert.deepEqual(await db.person.purge([1], { dryRun: true }), {
    deleted: { person: 1 },
    unlinked: { pet: 1 },
  });
}

async function transactions(db: Db): Promise<void> {
  const work = async (
    tx: TransactionOf<Db>,
  ): Promise<{ tx: TransactionOf<Db> }> => {
    await db.pet
      .using(tx)
      .load([1], { lock: { mode: "update", noWait: true } });
    await assert.rejects(
      tx.$transaction((inner) => inner.tag.insert({ id: 11, name: "again" })),
      UniqueError,
    );
    return { tx };
  };
  const { tx } = await db.$transaction(work, {
    isolation: "serializable",
    retries: 1,
  });
  await assert.rejects(tx.pet.count(), TransactionError);
  await assert.rejects(
    db.$transaction((reader) => reader.tag.deleteAll(), { readOnly: true }),
    QueryError,
  );
}

async function plainSql(db: Db, bare: Database): Promise<void> {
  const select = sql`SELECT ${sql.id("name")} FROM tag WHERE id IN (${sql.join([11, 99])}) AND name = ${sql.raw(db.$quote("shy"))}`;
  const query = bare.$sql<{ name: string }>(select);
  const row = { name: "shy" };
  assert.deepEqual(
    [
      await query.all(),
      await query.one(),
      await query.arrays(),
      await query.column(),
      await collect(query.stream()),
      (await query.result()).columns[0]?.name,
      query.toSql().values.length,
    ],
    [[row], row, [["shy"]], ["shy"], [row], "name", 2],
  );
  assert.equal(
    await db.$sql`UPDATE tag SET name = ${"shy"} WHERE id = 11`.run(),
    1,
  );
  const view = db.$view<{ name: string }>(select);
  assert.deepEqual(
    [await view.loadset(), await view.count(), await collect(view.stream())],
    [[row], 1, [row]],
  );
}

async function input(db: Db): Promise<void> {
  const form = new FormData();
  form.set("name", "Pip");
  form.set("tame", "on");
  assert.deepEqual(
    db.pet.fromForm(await readFiles(form), { attrs: ["name", "tame"] }),
    { name: "Pip", tame: true },
  );
  assert.deepEqual(
    inputOf(tag(db)).fromJson({ name: "new", other: 1 }, { mode: "update" }),
    { name: "new" },
  );
  for (const schema of [
    db.tag.schema.insert,
    db.tag.schema.update,
    db.tag.schema.with({ attrs: ["name"] }).insert,
  ]) {
    assert.deepEqual(await schema["~standard"].validate({ name: "new" }), {
      value: { name: "new" },
    });
    assert.equal(
      schema["~standard"].jsonSchema.input({ target: "draft-07" }).type,
      "object",
    );
  }
  assert.equal(
    db.pet.fields.find(({ name }) => name === "chip")?.label,
    "Chip number",
  );
  assert.equal(db.tag.toForm({ id: 1, name: "shy" })[0]?.value, "shy");
}

async function entities(db: Db): Promise<void> {
  class Pet extends entity(db.pet) {
    override validate(): void {
      if (this.name === "") throw new ValidationError("name is blank");
    }
  }
  class Employee extends entity(db.person, db.employee) {}

  const pip = new Pet({ name: "Pip" });
  const key = await pip.insert();
  assert.equal(await pip.assign({ tame: true }).update(), true);
  await db.$transaction((tx) => pip.using(tx).assign({ name: "Pippa" }).save());
  assert.deepEqual(
    [
      pip.data().revision,
      (await Pet.load(key))?.name,
      await Pet.using(db).count(),
    ],
    [3, "Pippa", 3],
  );
  await pip.addRelated("tags", [11]);
  assert.deepEqual(
    [(await pip.listRelated("tags")).length, await pip.countRelated("tags")],
    [1, 1],
  );
  await pip.removeRelated("tags", [11]);
  pip.clear();
  assert.equal(await pip.restore(key), true);
  await assert.rejects(pip.assign({ name: "" }).save(), ValidationError);
  assert.equal(await (await Pet.loadOrThrow(key)).delete(), true);
  assert.deepEqual(
    [(await Pet.loadset()).length, (await collect(Pet.stream())).length],
    [2, 2],
  );
  const vet = await Employee.create({ name: "Vet", salary: 5 });
  assert.deepEqual(
    [vet.salary, (await vet.purge()).deleted],
    ["5.00", { person: 1, employee: 1 }],
  );
}

async function untyped(db: Db, bare: Database, folder: string): Promise<void> {
  const settings = new StoredHash({
    table: "setting",
    pkey: "name",
    autoid: false,
    dbh: bare,
    columns: ["name VARCHAR(20) NOT NULL PRIMARY KEY", "n INTEGER"],
  });
  assert.deepEqual(
    [await settings.setup([{ name: "a", n: 1 }]), await settings.setup()],
    [true, false],
  );
  await settings.update({ n: 2 }, ["a"]);
  assert.deepEqual(await (await settings.ready()).load(["a"]), {
    name: "a",
    n: 2,
  });
  assert.equal(
    new StoredHash({
      table: "t",
      pkey: "id",
      dialect: "postgres",
    }).toSql.delete([1]).text,
    'DELETE FROM "t" WHERE "id" = $1',
  );

  for (const storage of [
    db,
    sqlStore(bare),
    folderStore(`${folder}/documents`),
  ]) {
    const notes = documents<{ owner: string }>(storage, {
      type: "note",
      index: ["owner"],
      recordReads: true,
    });
    await notes.setup();
    const id = await notes.insert({ owner: "day" });
    assert.equal(
      await notes.using(storage).update({ owner: "night" }, id),
      true,
    );
    assert.deepEqual(
      [
        await notes.load(id),
        await notes.loadset({ owner: "night" }),
        await notes.count({ owner: "day" }),
      ],
      [{ owner: "night" }, [{ id, data: { owner: "night" } }], 0],
    );
    assert.deepEqual(
      [
        (await notes.info(id))?.type,
        await notes.reindex(),
        await notes.delete(id),
      ],
      ["note", 0, true],
    );
  }
}
