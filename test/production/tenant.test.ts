/**
 * Through no door is a row of another tenant read or changed. Tenant 1 makes the calls. Its rows have odd ids and say
 * "mine"; tenant 2's have even ids and say "theirs", and some of each refer to the other's.
 *
 * A new persister method needs an entry in CALLS, RELATIONS or NO_ROWS.
 */

import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import pg from "pg";
import {
  countOf,
  desc,
  documents,
  every,
  ForeignKeyError,
  gt,
  none,
  NotFoundError,
  QueryError,
  related,
  replicate,
  RestrictedError,
  some,
  sql,
  StoredHash,
  UniqueError,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { collect } from "../core/zoo.js";
import { entity } from "../addons/entity/setup.js";
import {
  defer,
  forEachEngine,
  generateFor,
  rejects,
  within,
  type Generated,
  type Untyped,
} from "../support/engines.js";

const COMMON =
  "id integer PRIMARY KEY, org_id integer NOT NULL, title varchar(20)";
const DDL = `
  CREATE TABLE author (${COMMON});
  CREATE TABLE my_doc (${COMMON}, code varchar(9) UNIQUE, author_id integer, FOREIGN KEY (author_id) REFERENCES author (id));
  CREATE TABLE part (${COMMON}, my_doc_id integer, FOREIGN KEY (my_doc_id) REFERENCES my_doc (id));
  CREATE TABLE tag (${COMMON});
  CREATE TABLE doc_tag (my_doc_id integer NOT NULL, tag_id integer NOT NULL, PRIMARY KEY (my_doc_id, tag_id),
    FOREIGN KEY (my_doc_id) REFERENCES my_doc (id), FOREIGN KEY (tag_id) REFERENCES tag (id));
  CREATE TABLE detail (id integer PRIMARY KEY, org_id integer NOT NULL, body varchar(20));
  CREATE TABLE own_note (id integer PRIMARY KEY, owner_org integer NOT NULL, title varchar(20));`;

/** Parents first: each table's rows, and the condition that tells tenant 2's. */
const ROWS = {
  author: ["(1, 1, 'mine'), (2, 2, 'theirs')", "org_id <> 1"],
  my_doc: [
    "(1, 1, 'mine', 'a', 1), (2, 2, 'theirs', 'b', 1), (3, 1, 'mine', 'c', 2), (4, 2, 'theirs', 'd', 2), (5, 1, 'mine', 'e', NULL)",
    "org_id <> 1",
  ],
  part: [
    "(1, 1, 'mine', 1), (2, 2, 'theirs', 1), (3, 1, 'mine', 2)",
    "org_id <> 1",
  ],
  tag: ["(1, 1, 'mine'), (2, 2, 'theirs'), (4, 2, 'theirs')", "org_id <> 1"],
  doc_tag: ["(1, 1), (1, 2), (2, 2)", "my_doc_id % 2 = 0 OR tag_id % 2 = 0"],
  detail: ["(1, 1, 'mine'), (2, 2, 'theirs'), (3, 2, 'theirs')", "org_id <> 1"],
  own_note: ["(1, 1, 'mine'), (2, 2, 'theirs')", "owner_org <> 1"],
} as const;
/** With no rows that refer to them, so that any call can delete them. */
const LOOSE = ["author", "my_doc", "tag", "own_note"];

interface Tenant {
  readonly db: Untyped;
  /** The same, not yet held to the tenant where that takes a scope. */
  readonly plain: Untyped;
  /** The output folder that spells names in the other way. */
  readonly other: Generated;
  readonly name: (snake: string) => string;
  readonly otherName: (snake: string) => string;
  readonly scoped: boolean;
}

/** `org` is the persister's name for the tenant's column. */
type Call = (doc: Untyped, org: string, tenant: Tenant) => Promise<unknown>;

const same = assert.deepEqual;
const ids = (rows: Untyped[]) => rows.map(({ id }) => id);
const asIs = (snake: string) => snake;
const camel = (snake: string) =>
  snake.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
/** A scope refuses the value, and a policy the row. */
const refused = (work: Promise<unknown>, { scoped }: Tenant) =>
  scoped
    ? rejects(work, ValidationError, "scope")
    : rejects(work, QueryError, "row-level security");
const inserts =
  (insert: (doc: Untyped, row: object) => Promise<unknown>): Call =>
  async (doc, org, tenant) => {
    await insert(doc, { id: 7 });
    same((await doc.load([7]))[org], 1);
    await refused(insert(doc, { id: 9, [org]: 2 }), tenant);
    await rejects(insert(doc, { id: 2 }), UniqueError);
  };

/** Each is made through every one of DOORS. */
const CALLS: Record<string, Call> = {
  async load(doc) {
    const rows = await Promise.all(
      [[1], [2], [3], { code: "b" }].map((key) => doc.load(key)),
    );
    same(
      rows.map((row) => row?.id),
      [1, undefined, 3, undefined],
    );
    same(await doc.load([2]), undefined);
  },
  loadOrThrow: (doc) => rejects(doc.loadOrThrow([2]), NotFoundError),
  loadset: async (doc) =>
    same(ids(await doc.loadset(sql`id = 2 OR id > 0`, ["id"])), [1, 3, 5]),
  loadFirst: async (doc) =>
    same((await doc.loadFirst(sql`id = 2 OR id > 1`, ["id"])).id, 3),
  stream: async (doc) =>
    same(
      ids(await collect(doc.stream({}, ["id"], { batchSize: 1 }))),
      [1, 3, 5],
    ),
  async page(doc) {
    const { rows, next: after } = await doc.page({}, [], { limit: 1 });
    same(
      ids([...rows, ...(await doc.page({}, [], { limit: 9, after })).rows]),
      [1, 3, 5],
    );
  },
  count: async (doc) => same(await doc.count(), 3),
  exists: async (doc) =>
    same(
      [
        await doc.exists([1]),
        await doc.exists([2]),
        await doc.exists({ code: "b" }),
      ],
      [true, false, false],
    ),
  aggregate: async (doc) =>
    same(await doc.aggregate({}, { by: ["title"], count: true }), [
      { title: "mine", count: 3 },
    ]),
  scope: async (doc, org) =>
    same(
      [
        await doc.scope({ [org]: 2 }).count(),
        await doc.scope({ id: gt(1) }).count(),
      ],
      [0, 2],
    ),
  async withoutSoftScopes(doc) {
    const lifted = doc.scope({ id: 1 }, { soft: true }).withoutSoftScopes();
    same(ids(await lifted.loadset({}, ["id"])), [1, 3, 5]);
    same(await lifted.update({ title: "new" }, [2]), false);
  },
  using: async (doc, _, { plain }) => same(await doc.using(plain).count(), 3),
  insert: inserts((doc, row) => doc.insert(row)),
  create: inserts((doc, row) => doc.create(row)),
  insertMany: inserts((doc, row) => doc.insertMany([row])),
  createMany: inserts((doc, row) => doc.createMany([row])),
  save: inserts((doc, row) => doc.save({ ...row, title: "new" })),
  async saveMany(doc, org, tenant) {
    await inserts((on, row) =>
      on.saveMany([
        { id: 1, title: "new" },
        { ...row, title: "new" },
      ]),
    )(doc, org, tenant);
    await rejects(
      doc.saveMany([{ id: 11, code: "b" }], { by: ["code"] }),
      UniqueError,
    );
  },
  async upsert(doc, org, tenant) {
    await inserts((on, row) => on.upsert({ ...row, title: "new" }))(
      doc,
      org,
      tenant,
    );
    for (const update of [{}, { title: "new" }])
      await rejects(
        doc.upsert({ id: 11, code: "b" }, { by: ["code"], update }),
        UniqueError,
      );
    await refused(doc.upsert({ id: 1 }, { update: { [org]: 2 } }), tenant);
  },
  async update(doc, org, tenant) {
    same(
      [
        await doc.update({ title: "new" }, [1]),
        await doc.update({ title: "new" }, [2]),
        await doc.update({}, [2]),
      ],
      [true, false, false],
    );
    await refused(doc.update({ [org]: 2 }, [1]), tenant);
  },
  async updateWhere(doc, org, tenant) {
    same(await doc.updateWhere({ title: "new" }, sql`id = 2 OR id > 0`), 3);
    await refused(doc.updateWhere({ [org]: 2 }, { id: 1 }), tenant);
  },
  delete: async (doc) =>
    same(
      [await doc.delete([2]), await doc.delete(sql`id = 2 OR id = 1`)],
      [0, 1],
    ),
  deleteAll: async (doc) => same(await doc.deleteAll(), 3),
};

/** Each hands `use` a persister of my_doc, and its name for the tenant's column. */
const DOORS: Record<
  string,
  (
    tenant: Tenant,
    use: (doc: Untyped, org: string) => Promise<unknown>,
  ) => Promise<unknown>
> = {
  "a persister": ({ db, name }, use) => use(db[name("my_doc")], name("org_id")),
  "a persister moved with using": ({ db, plain, name }, use) =>
    use(plain[name("my_doc")].using(db), name("org_id")),
  "a transaction": ({ db, name }, use) =>
    db.$transaction((tx) =>
      use(underSavepoints(tx, name("my_doc")), name("org_id")),
    ),
  "a StoredHash": ({ db }, use) =>
    use(new StoredHash({ table: "my_doc", dbh: db }), "org_id"),
  "a StoredHash moved with using": ({ db, plain }, use) =>
    use(new StoredHash({ table: "my_doc", dbh: plain }).using(db), "org_id"),
  async "another folder's table module"({ db, other, otherName }, use) {
    const module = await import(
      pathToFileURL(join(other.out, "tables/my_doc.ts")).href
    );
    const [table] = Object.values(module).filter(
      (value) => typeof value === "function",
    );
    return use(table!(db), otherName("org_id"));
  },
};

/** On PostgreSQL, a call that fails would spoil the transaction for the next. */
function underSavepoints(tx: Untyped, table: string): Untyped {
  const writes = /^(insert|create|save|update|upsert)/;
  return new Proxy(tx[table], {
    get: (doc, method) =>
      writes.test(String(method))
        ? (...given) =>
            tx.$transaction((inner) => inner[table][method](...given))
        : doc[method],
  });
}

const RELATIONS: Record<
  string,
  (doc: Untyped, tenant: Tenant) => Promise<unknown>
> = {
  async with(doc) {
    const options = { with: { author: true, parts: true, tags: true } };
    const shown = (rows) =>
      rows.map((row) => [row.author?.id, ids(row.parts), ids(row.tags)]);
    const expected = [
      [1, [1], [1]],
      [undefined, [], []],
      [undefined, [], []],
    ];
    same(shown(await doc.loadset({}, ["id"], options)), expected);
    same(
      shown(
        await collect(doc.stream({}, ["id"], { ...options, batchSize: 1 })),
      ),
      expected,
    );
    same(
      ids(
        (await doc.load([1], { with: { author: { with: { myDocs: true } } } }))
          .author.myDocs,
      ),
      [1],
    );
  },
  async withCount(doc) {
    const withCount = { author: true, parts: true, tags: true };
    const options = {
      withCount,
      with: { parts: { withCount: { myDoc: true } } },
    };
    const rows = await doc.loadset({}, ["id"], options);
    same(
      rows.map(({ $count }) => Object.values($count).join()),
      ["1,1,1", "0,0,0", "0,0,0"],
    );
    same(rows[0].parts[0].$count, { myDoc: 1 });
  },
  async "sorts by a relation"(doc) {
    // Document 3 has the other tenant's author, so it ties with 5, which has none.
    for (const term of [related("author", "title"), countOf("author")])
      same(
        ids(await doc.loadset({}, [desc(term, { nulls: "last" }), desc("id")])),
        [1, 5, 3],
      );
  },
  async "some, none and every"(doc) {
    for (const relation of ["author", "parts", "tags"]) {
      same(await doc.count({ [relation]: some({ title: "theirs" }) }), 0);
      same(await doc.count({ [relation]: none({ title: "theirs" }) }), 3);
      same(await doc.count({ [relation]: every({ title: "mine" }) }), 3);
    }
  },
  async listRelated(doc) {
    for (const relation of ["author", "parts", "tags"])
      same(
        [
          ids(await doc.listRelated([1], relation)),
          await doc.listRelated([2], relation),
        ],
        [[1], []],
      );
  },
  async countRelated(doc) {
    for (const relation of ["parts", "tags"])
      same(
        [
          await doc.countRelated([1], relation),
          await doc.countRelated([2], relation),
        ],
        [1, 0],
      );
  },
  async addRelated(doc) {
    same(await doc.addRelated([3], "tags", [1]), true);
    for (const [key, relation, other] of [
      [2, "tags", 1],
      [3, "tags", 4],
      [3, "parts", 2],
      [2, "parts", 1],
      [2, "author", 1],
      [5, "author", 2],
    ])
      await rejects(doc.addRelated([key], relation, [other]), NotFoundError);
  },
  async setRelated(doc) {
    for (const [key, relation, other] of [
      [2, "tags", 1],
      [1, "tags", 2],
      [1, "parts", 2],
      [2, "parts", 1],
    ])
      await rejects(doc.setRelated([key], relation, [[other]]), NotFoundError);
    for (const relation of ["tags", "parts"]) {
      same(await doc.setRelated([1], relation, []), { added: 0, removed: 1 });
      same(await doc.setRelated([5], relation, [[1]]), {
        added: 1,
        removed: 0,
      });
    }
  },
  async "create with related"(doc) {
    const create = (related) => doc.create({ id: 7 }, { related });
    await rejects(create({ tags: [[2]] }), NotFoundError);
    await rejects(create({ tags: [{ id: 2 }] }), UniqueError);
    await create({ parts: [{ id: 7 }], tags: [[1], { id: 7 }] });
    same(ids(await doc.listRelated([7], "parts")), [7]);
    same(ids(await doc.listRelated([7], "tags")), [1, 7]);
  },
  async removeRelated(doc) {
    await doc.removeRelated([1], "tags", [1]);
    for (const [key, relation, other] of [
      [1, "tags", 2],
      [2, "tags", 2],
      [1, "parts", 2],
      [2, "author", 1],
    ])
      await rejects(doc.removeRelated([key], relation, [other]), NotFoundError);
    same(await doc.countRelated([1], "tags"), 0);
  },
  async purge(doc, { scoped }) {
    same((await doc.purge([2])).deleted, {});
    // A policy hides the other tenant's part, whose foreign key then stops the delete.
    await rejects(
      doc.purge([1], { onDelete: { parts: "cascade", docTags: "cascade" } }),
      scoped ? RestrictedError : ForeignKeyError,
    );
    same(await doc.countRelated([1], "parts"), 1);
  },
};

/** The members that read and write no row. */
const NO_ROWS =
  "name pkey readonly cols toSql pkeyvals whereid fields schema fromForm fromJson toForm ready setup constructor".split(
    " ",
  );

const LAYERS: Record<string, (tenant: Tenant) => Promise<unknown>> = {
  async "an entity"({ db, name }) {
    const Doc = entity(db[name("my_doc")]);
    same([await Doc.load([2]), await Doc.count()], [undefined, 3]);
    same(ids(await Doc.loadset({}, ["id"])), [1, 3, 5]);
    same(ids(await collect(Doc.stream({}, ["id"]))), [1, 3, 5]);
    same(
      [await Doc.load([2], { attrs: [] }), await Doc.$delete([2])],
      [undefined, false],
    );
    const theirs = new Doc({ id: 2, title: "new" });
    same(
      [
        await theirs.update(),
        await theirs.delete(),
        await theirs.restore(),
        await theirs.listRelated("parts"),
      ],
      [false, false, false, []],
    );
    await rejects(theirs.save(), UniqueError);
    await rejects((await Doc.load([5])).assign({ id: 2 }).save(), UniqueError);
  },
  async "an entity that outlives its transaction"({ db, plain, name }) {
    const Doc = entity(plain[name("my_doc")]);
    const doc = await db.$transaction((tx) =>
      tx.$transaction((inner) => Doc.using(inner).load([1])),
    );
    same([await doc.restore([2]), await doc.restore([3])], [false, true]);
  },
  async "an entity of two tables"({ db, name }) {
    const Doc = entity(db[name("my_doc")], db.detail);
    same(ids(await Doc.loadset()), [1]);
    for (const id of [2, 3]) {
      const theirs = new Doc({ id, body: "new" });
      same([await theirs.update(), await theirs.delete()], [false, false]);
      await rejects(theirs.save(), UniqueError);
    }
  },
  async "a filter for one table"({ db, other, name, otherName }) {
    const notes = [
      db[name("own_note")],
      new StoredHash({ table: "own_note", dbh: db }),
      other.db[otherName("own_note")].using(db),
    ];
    for (const note of notes) {
      same(ids(await note.loadset()), [1]);
      await note.insert({ id: 3 });
      same(await note.delete({ id: gt(1) }), 1);
    }
  },
  async "replicate, from and to the tenant's rows"({ db }) {
    for (const tag of [db.tag, new StoredHash({ table: "tag", dbh: db })]) {
      await db.tag.insert({ id: 7 });
      const { inserted, deleted } = await replicate(db.author, tag, {
        prune: true,
      });
      same([inserted, deleted, ids(await db.tag.loadset())], [0, 1, [1]]);
    }
    await db.author.insert({ id: 4 });
    await rejects(
      replicate(db.author, db.tag),
      ValueError,
      "same unique value",
    );
  },
};

forEachEngine("tenants", (test, engine) => {
  let snake: Generated;
  let camelCase: Generated;
  test.before(async () => {
    snake = await engine.generate(DDL);
    camelCase = await generateFor(snake.database, { camelCase: true });
  });

  const theirRows = async () => {
    const rows: unknown[] = [];
    for (const [table, [, theirs]] of Object.entries(ROWS))
      rows.push(
        await snake.database.query(
          `SELECT * FROM ${table} WHERE ${theirs} ORDER BY 1, 2`,
        ),
      );
    return rows;
  };
  const reset = (tables: readonly string[]) =>
    snake.database.exec(`BEGIN;
      ${Object.keys(ROWS)
        .reverse()
        .map((table) => `DELETE FROM ${table};`)
        .join("")}
      ${tables.map((table) => `INSERT INTO ${table} VALUES ${ROWS[table][0]};`).join("")} COMMIT`);

  function testDoors(
    how: string,
    as: (work: (tenant: Tenant) => Promise<unknown>) => Promise<unknown>,
  ): void {
    const check = async (
      label: string,
      tables: readonly string[],
      work: (tenant: Tenant) => Promise<unknown>,
    ) => {
      await reset(tables);
      const before = await theirRows();
      await as(work).catch((error: Error) => {
        error.message = `${label}: ${error.message}`;
        throw error;
      });
      same(await theirRows(), before, `${label} changed another tenant's rows`);
    };
    for (const [door, open] of Object.entries(DOORS))
      test(`${how}: every call through ${door}`, async () => {
        for (const [method, call] of Object.entries(CALLS))
          // An open transaction holds the only connection, which the outer `db` would wait for. A StoredHash has no upsert or loadFirst.
          if (
            (door !== "a transaction" || method !== "using") &&
            !(
              door.includes("StoredHash") &&
              ["upsert", "loadFirst"].includes(method)
            )
          )
            await check(method, LOOSE, (tenant) =>
              open(tenant, (doc, org) => call(doc, org, tenant)),
            );
      });
    for (const [method, call] of Object.entries(RELATIONS))
      test(`${how}: ${method}`, () =>
        check(method, Object.keys(ROWS), (tenant) =>
          call(tenant.db[tenant.name("my_doc")], tenant),
        ));
    for (const [layer, work] of Object.entries(LAYERS))
      test(`${how}: ${layer}`, () => check(layer, [...LOOSE, "detail"], work));
  }

  test("every public member of a persister is listed here", () => {
    const listed = [
      ...Object.keys(CALLS),
      ...Object.keys(RELATIONS),
      ...NO_ROWS,
    ];
    for (const persister of [
      snake.db.my_doc,
      new StoredHash({ table: "my_doc", dbh: snake.db }),
    ]) {
      const members = [persister, Object.getPrototypeOf(persister)].flatMap(
        Object.getOwnPropertyNames,
      );
      assert.ok(members.includes("loadset"));
      same(
        members.filter((member) => !listed.includes(member)),
        [],
      );
    }
  });

  for (const isCamel of [false, true])
    testDoors(isCamel ? "$scope with camelCase" : "$scope", (work) => {
      const [{ db: plain }, other] = isCamel
        ? [camelCase, snake]
        : [snake, camelCase];
      const [name, otherName] = isCamel ? [camel, asIs] : [asIs, camel];
      const db = plain.$scope(
        { [name("org_id")]: 1 },
        { tables: { [name("own_note")]: { [name("owner_org")]: 1 } } },
      );
      return work({ db, plain, other, name, otherName, scoped: true });
    });

  test("a scope holds for a table that was not generated, and for SQL text before the columns are read", async () => {
    await snake.database.exec(
      "CREATE TABLE later (id integer, org_id integer); INSERT INTO later VALUES (1, 1), (2, 2)",
    );
    const dbh = camelCase.db.$scope(
      { orgId: 1 },
      { tables: { ownNote: { ownerOrg: 1 } } },
    );
    const on = (table: string) => new StoredHash({ table, dbh });
    same(ids(await on("later").loadset()), [1]);
    for (const table of ["later", "my_doc"])
      assert.match(on(table).toSql.count().text, /WHERE .org_id. = \S+$/);
    assert.match(on("own_note").toSql.count().text, /WHERE .owner_org. = \S+$/);
  });

  test("a scope that cannot be applied is an error", async () => {
    const { database, db } = await engine.generate(
      "CREATE TABLE note (id integer PRIMARY KEY, org_id integer)",
    );
    await database.exec("ALTER TABLE note RENAME COLUMN org_id TO tenant");
    const notes = new StoredHash({
      table: "note",
      dbh: db.$scope({ org_id: 1 }),
    });
    await rejects(
      notes.loadset(),
      ValidationError,
      "the scope fixes its column org_id",
    );

    await documents(db, { type: "note" }).setup();
    await database.exec("ALTER TABLE storedhash_documents ADD org_id integer");
    const scoped = (await generateFor(database)).db.$scope({ org_id: 1 });
    await rejects(
      () => documents(scoped, { type: "note" }),
      ValidationError,
      "cannot be held",
    );
  });

  if (engine.name !== "postgres") return;

  const org = new AsyncLocalStorage<number>();
  class TenantPool extends pg.Pool {
    override async connect(): Promise<pg.PoolClient> {
      const tenant = String(org.getStore() ?? 0);
      const client = await super.connect();
      await client.query("SELECT set_config('app.org', $1, false)", [tenant]);
      return client;
    }
  }
  let secured: Untyped;
  test.before(async () => {
    const { database, connect, db } = snake;
    await documents(db, { type: "note" }).setup();
    await database.exec("ALTER TABLE storedhash_documents ADD org_id integer");
    const connectionString = await database.readerUrl();
    const current = "current_setting('app.org')::integer";
    for (const table of [...Object.keys(ROWS), "storedhash_documents"]) {
      if (table === "doc_tag") continue;
      const column = table === "own_note" ? "owner_org" : "org_id";
      await database.exec(`
        ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY, ALTER ${column} SET DEFAULT ${current};
        CREATE POLICY tenant ON ${table} USING (${column} = ${current})`);
    }
    await database.exec(`
      ALTER TABLE doc_tag ENABLE ROW LEVEL SECURITY;
      CREATE POLICY tenant ON doc_tag USING (my_doc_id IN (SELECT id FROM my_doc) AND tag_id IN (SELECT id FROM tag));
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${new URL(connectionString).username}`);
    // Small, so that callers wait for each other's connections.
    const pool = new TenantPool({ connectionString, max: 2 });
    defer(() => within(10_000, "closing the pool", () => pool.end()));
    secured = connect(pool);
  });

  // Tenant 2 calls first in the same tick, and goes on calling, so that any shared queue runs in its context.
  testDoors("row-level security", async (work) => {
    let done = false;
    const neighbour = org.run(2, async () => {
      while (!done) {
        const rows = await Promise.all(
          [1, 2].map((id) => secured.my_doc.load([id])),
        );
        same(
          rows.map((row) => row?.id),
          [undefined, 2],
        );
      }
    });
    const tenant = {
      db: secured,
      plain: secured,
      other: camelCase,
      name: asIs,
      otherName: camel,
      scoped: false,
    };
    await Promise.all([
      neighbour,
      org.run(1, () => work(tenant)).finally(() => (done = true)),
    ]);
  });

  test("row-level security: documents", async () => {
    const notes = documents(secured, { type: "note", index: ["kind"] });
    const asBoth = <T>(work: (tenant: number) => Promise<T>) =>
      Promise.all([2, 1].map((tenant) => org.run(tenant, work, tenant)));
    const [id = 0] = await asBoth((tenant) =>
      notes.insert({ kind: "a", tenant }),
    );
    same(await asBoth(() => notes.load(id)), [
      { kind: "a", tenant: 2 },
      undefined,
    ]);
    await org.run(1, async () => {
      same(
        [
          await notes.update({}, id),
          await notes.delete(id),
          await notes.info(id),
          await notes.reindex(),
        ],
        [false, false, undefined, 0],
      );
    });
    same(
      await asBoth(async () =>
        (await notes.loadset({ kind: "a" })).map(({ data }) => data.tenant),
      ),
      [[2], [1]],
    );
    same(await asBoth(() => notes.count({ kind: "a" })), [1, 1]);
  });
});
