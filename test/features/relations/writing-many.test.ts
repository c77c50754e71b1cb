/** `create` with `related`, `setRelated`, and the short path of `addRelated`. */

import assert from "node:assert/strict";
import {
  NotFoundError,
  NotNullError,
  QueryError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { range } from "../../core/zoo.js";
import { forEachEngine, rejects, type Engine } from "../../support/engines.js";

function schemaFor({ name, types }: Engine): string {
  const loose = {
    sqlite: "text COLLATE NOCASE",
    postgres: "citext",
    mysql: "varchar(20) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci",
  }[name];
  const toPost = "FOREIGN KEY (post_id) REFERENCES post (id)";
  return `
    ${name === "postgres" ? "CREATE EXTENSION citext;" : ""}
    CREATE TABLE post (id ${types.autoId}, title varchar(20) NOT NULL, remark_count integer NOT NULL DEFAULT 0);
    CREATE TABLE cover (post_id integer PRIMARY KEY, url varchar(20) NOT NULL, ${toPost});
    CREATE TABLE remark (id ${types.autoId}, post_id integer, body varchar(20) NOT NULL, version integer NOT NULL DEFAULT 1, ${toPost});
    CREATE TABLE page (id ${types.autoId}, post_id integer NOT NULL, ${toPost});
    CREATE TABLE tag (id ${types.autoId}, name ${loose} NOT NULL UNIQUE, color varchar(9));
    CREATE TABLE post_tag (post_id integer NOT NULL, tag_id integer NOT NULL, note varchar(9), PRIMARY KEY (post_id, tag_id),
      ${toPost}, FOREIGN KEY (tag_id) REFERENCES tag (id));
    CREATE TABLE topic (id integer PRIMARY KEY, code ${loose} UNIQUE);
    CREATE TABLE post_topic (post_id integer NOT NULL, topic_code ${loose} NOT NULL, PRIMARY KEY (post_id, topic_code),
      ${toPost}, FOREIGN KEY (topic_code) REFERENCES topic (code));
    CREATE TABLE reader (id integer PRIMARY KEY);
    CREATE TABLE post_reader (post_id integer NOT NULL, reader_id integer NOT NULL, ${toPost}, FOREIGN KEY (reader_id) REFERENCES reader (id));
    CREATE TABLE org (t integer NOT NULL, id integer NOT NULL, PRIMARY KEY (t, id));
    CREATE TABLE member (t integer NOT NULL, id integer NOT NULL, org_id integer, PRIMARY KEY (t, id), FOREIGN KEY (t, org_id) REFERENCES org (t, id));
    INSERT INTO tag (name) VALUES ('a'), ('b'), ('c'), ('d');
    INSERT INTO topic VALUES (1, 'Db'), (2, 'Web'), (3, NULL);
    INSERT INTO reader VALUES (1), (2), (3)`;
}

const keys = (...ids: number[]) => ids.map((id) => [id]);

forEachEngine("writing many related rows", (test, engine) => {
  let db, made;
  const sent: string[] = [];
  test.before(async () => {
    made = await engine.generate(schemaFor(engine), {
      tables: { remark: { version: "version" } },
    });
    db = made.connect(made.database.url, {
      log: ({ text }) => sent.push(text),
    });
  });
  const newPost = (related?: object) =>
    db.post.create({ title: "new" }, { related });
  const listed = async (id, relation, column = "id") =>
    (await db.post.listRelated([id], relation, {}, [column])).map(
      (row) => row[column],
    );
  const counts = () => Promise.all(db.$tables.map((table) => table.count()));

  test("create inserts children, links keys, and finds or inserts values", async () => {
    const post = await newPost({
      cover: { url: "u" },
      remarks: [{ body: "x" }, { body: "y" }],
      pages: undefined,
      tags: [
        [1],
        { name: "B", color: "red" },
        { name: "e" },
        { name: "f" },
        { name: "E" },
        { id: 3 },
        { name: "a" },
      ],
      topics: [[1], { code: "WEB" }],
    });
    assert.deepEqual(post, await db.post.load([post.id]));
    assert.deepEqual(await listed(post.id, "cover", "url"), ["u"]);
    assert.deepEqual(await listed(post.id, "remarks", "body"), ["x", "y"]);
    assert.deepEqual(
      (await listed(post.id, "tags", "name")).join("").toLowerCase(),
      "abcef",
    );
    assert.deepEqual(await listed(post.id, "postTopics", "topic_code"), [
      "Db",
      "Web",
    ]);
    assert.deepEqual(await db.tag.load([2]), { id: 2, name: "b", color: null });
  });

  test("create takes no more statements for more children", async () => {
    const statementsFor = async (size: number) => {
      const names = range(size).map((n) => ({ name: `${size}-${n}` }));
      await db.tag.insertMany(names);
      sent.length = 0;
      const { id } = await newPost({
        remarks: range(size).map(() => ({ body: "x" })),
        tags: names,
      });
      const { length } = sent;
      assert.equal(await db.post.countRelated([id], "tags"), size);
      return length;
    };
    assert.equal(await statementsFor(40), await statementsFor(2));
  });

  test("create is all or nothing, also inside a transaction", async () => {
    const before = await counts();
    const remarks = [{ body: "x" }];
    for (const [related, type, message] of [
      [
        { remarks, tags: [{ name: "z" }, [999]] },
        NotFoundError,
        /^tag: no row/,
      ],
      [
        { tags: [{ name: "z" }], remarks: [{ body: "x" }, { body: 1 }] },
        ValidationError,
        /index 1/,
      ],
      [{ remarks, cover: {} }, NotNullError, /url/],
      [{ remarks, tags: [{ id: 999, name: "a" }] }, UniqueError, /tag/],
      [
        { remarks, topics: [[3]] },
        ValidationError,
        /referenced column is null/,
      ],
      [
        { remarks: [{ body: "x", post_id: -1 }] },
        ValidationError,
        /post_id: comes from the new row/,
      ],
      [{ tags: [{ name: "a", colour: "red" }] }, ValidationError, /colour/],
      [
        { tags: [{ name: "a", posts: [{ title: "x" }] }] },
        ValidationError,
        /one level deep/,
      ],
      [{ tags: [1] }, ValidationError, /related\.tags is a key, such as \[1\]/],
      [{ remarks: [1] }, ValidationError, /a row is an object/],
      [{ tags: [[1, 2]] }, ValidationError, /a key is the array/],
      [
        { remarks: { body: "x" } },
        ValidationError,
        /related\.remarks is an array/,
      ],
      [{ songs: [] }, ValidationError, /has no relation songs/],
      [[], ValidationError, /related is an object/],
    ]) {
      await rejects(newPost(related), type, message);
      await db.$transaction((tx) =>
        rejects(tx.post.create({ title: "x" }, { related }), type, message),
      );
    }
    await rejects(
      db.page.create({}, { related: { post: [1] } }),
      ValidationError,
      /is a parent.*set post_id/,
    );
    assert.deepEqual(await counts(), before);
  });

  test("callers that race to create the same tags all succeed", async () => {
    const tags = ["r1", "r2", "r3"].map((name) => ({ name }));
    const posts = await Promise.all(
      range(6).map((n) => newPost({ tags: n % 2 ? tags : tags.toReversed() })),
    );
    for (const { id } of posts)
      assert.deepEqual(await listed(id, "tags", "name"), ["r1", "r2", "r3"]);
  });

  test("setRelated writes only the links that change", async () => {
    const { id } = await newPost({
      postTags: [
        { tag_id: 1, note: "old" },
        { tag_id: 2, note: "old" },
      ],
    });
    const set = (on, ...ids) =>
      on.post.setRelated([id], "tags", keys(...ids), {
        values: { note: "new" },
      });
    assert.deepEqual(await set(db, 2, 3, 3), { added: 1, removed: 1 });
    assert.deepEqual(await db.$transaction((tx) => set(tx, 2, 4)), {
      added: 1,
      removed: 1,
    });
    assert.deepEqual(
      await db.post_tag.loadset({ post_id: id }, ["tag_id"], {
        attrs: ["tag_id", "note"],
      }),
      [
        { tag_id: 2, note: "old" },
        { tag_id: 4, note: "new" },
      ],
    );
    sent.length = 0;
    assert.deepEqual(await set(db, 4, 2), { added: 0, removed: 0 });
    assert.deepEqual(
      sent.filter((text) => /^(INSERT|UPDATE|DELETE)/.test(text)),
      [],
    );
    assert.deepEqual(await set(db), { added: 0, removed: 2 });
    assert.deepEqual(await listed(id, "tags"), []);
  });

  test("setRelated moves children, and counts up their versions", async () => {
    const [{ id }, other] = [await newPost(), await newPost()];
    const rows = await db.remark.createMany(
      [id, id, other.id].map((post_id) => ({ post_id, body: "x" })),
    );
    assert.deepEqual(
      await db.post.setRelated([id], "remarks", keys(rows[1].id, rows[2].id)),
      { added: 1, removed: 1 },
    );
    const now = await Promise.all(rows.map((row) => db.remark.load([row.id])));
    assert.deepEqual(
      now.map((row) => [row.post_id, row.version]),
      [
        [null, 2],
        [id, 1],
        [id, 2],
      ],
    );
  });

  test("a column that two keys share is filled in, and never changed", async () => {
    await db.org.create(
      { t: 1, id: 1 },
      { related: { members: [{ id: 1 }, { id: 2 }] } },
    );
    await db.member.insertMany([
      { t: 1, id: 3 },
      { t: 2, id: 4 },
    ]);
    await rejects(
      db.org.setRelated([1, 1], "members", [[2, 4]]),
      ValidationError,
      /member\.t: differs/,
    );
    await db.org.setRelated([1, 1], "members", [
      [1, 2],
      [1, 3],
    ]);
    const members = await db.member.loadset({}, ["id"]);
    assert.deepEqual(
      members.map(({ t, org_id }) => [t, org_id]),
      [
        [1, null],
        [1, 1],
        [1, 1],
        [2, null],
      ],
    );
  });

  test("a link that is spelled differently is the same link", async () => {
    const { id } = await newPost({ postTopics: [{ topic_code: "DB" }] });
    assert.equal(await db.post.addRelated([id], "topics", [1]), false);
    for (const on of [(work) => work(db), (work) => db.$transaction(work)])
      assert.deepEqual(
        await on((tx) => tx.post.setRelated([id], "topics", [[1]])),
        { added: 0, removed: 0 },
      );
    assert.equal(await db.post.addRelated([id], "topics", [2]), true);
    await rejects(
      db.post.addRelated([id], "topics", [3]),
      ValidationError,
      /referenced column is null/,
    );
    assert.deepEqual(await db.post.setRelated([id], "topics", [[2]]), {
      added: 0,
      removed: 1,
    });
    assert.deepEqual(await listed(id, "postTopics", "topic_code"), ["Web"]);
  });

  test("setRelated refuses what it cannot do, and changes nothing", async () => {
    const { id } = await newPost({ tags: [[1]], pages: [{}] });
    for (const [given, type, message] of [
      [[[id], "tags", [[2], [999]]], NotFoundError, /^tag: no row/],
      [[[-1], "tags", []], NotFoundError, /^post: no row/],
      [[[id], "tags", [[2]], { values: { nte: 1 } }], ValidationError, /nte/],
      [[[id], "pages", []], ValidationError, /post_id cannot be null/],
      [[[id], "cover", []], ValidationError, /use addRelated/],
      [[[id], "postReaders", []], ValidationError, /no primary key/],
      [[[id], "tags", [1]], ValidationError, /a key is the array/],
      [[[id], "tags", undefined], ValidationError, /an array of keys/],
    ])
      await rejects(db.post.setRelated(...given), type, message);
    assert.deepEqual(await listed(id, "tags"), [1]);
  });

  test("of racing lists, one is left whole", async () => {
    const lists = [[1], [2], [3], [1, 2], [2, 3]];
    for (const relation of ["tags", "readers"])
      for (const inTransaction of [false, true]) {
        const { id } = await newPost();
        const set = async (on, list) => {
          // On MySQL this takes a snapshot from before the others' writes.
          await on.reader.count();
          return on.post.setRelated([id], relation, keys(...list));
        };
        const results = await Promise.all(
          lists.map((list) =>
            inTransaction
              ? db.$transaction((tx) => set(tx, list))
              : set(db, list),
          ),
        );
        const left = await listed(id, relation);
        assert.ok(
          lists.map(String).includes(String(left)),
          `${relation}: ${left}`,
        );
        assert.equal(
          results.reduce((sum, { added, removed }) => sum + added - removed, 0),
          left.length,
        );
        assert.equal(
          await db.post.countRelated(
            [id],
            relation === "tags" ? "postTags" : "postReaders",
          ),
          left.length,
        );
      }
  });

  test("callers from both sides of a junction all succeed", async () => {
    const { id } = await newPost();
    const tags = await db.tag.createMany(
      range(3).map((n) => ({ name: `side ${n}` })),
    );
    const ids = tags.map((tag) => tag.id);
    await Promise.all([
      db.post.setRelated([id], "tags", keys(...ids)),
      ...ids.map((tag) => db.tag.setRelated([tag], "posts", [[id]])),
      ...ids.map((tag) => db.tag.addRelated([tag], "posts", [id])),
    ]);
    assert.deepEqual(await listed(id, "tags"), ids);
  });

  test("addRelated takes values, keeps a junction's scope, and fails without spoiling a transaction", async () => {
    const { id } = await newPost();
    const noted = db.$scope({ note: "mine" });
    assert.equal(
      await db.post.addRelated([id], "tags", [1], {
        values: { note: "given" },
      }),
      true,
    );
    assert.equal(await noted.post.addRelated([id], "tags", [2]), true);
    await noted.$transaction(async (tx) => {
      await rejects(
        tx.post.addRelated([id], "tags", [1]),
        UniqueError,
        /post_tag/,
      );
      await rejects(
        tx.post.addRelated([id], "tags", [3], { values: { note: "x" } }),
        ValidationError,
        /fixed by the scope/,
      );
      await rejects(
        tx.post.addRelated([id], "tags", [2 ** 40]),
        NotFoundError,
        /^tag/,
      );
      assert.equal(await tx.post.addRelated([id], "tags", [2]), false);
    });
    assert.deepEqual(await listed(id, "postTags", "note"), ["given", "mine"]);
    assert.deepEqual(await noted.post.setRelated([id], "tags", []), {
      added: 0,
      removed: 1,
    });
    assert.deepEqual(await listed(id, "tags"), [1]);
  });

  test("create returns what a child's trigger did to the row, and fails if one drops a child", async () => {
    const count =
      "UPDATE post SET remark_count = remark_count + 1 WHERE id = NEW.post_id";
    const { db: triggered } = await engine.generate(
      `${schemaFor(engine)};${
        {
          postgres: `CREATE FUNCTION counted() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF NEW.body = 'spam' THEN RETURN NULL; END IF; ${count}; RETURN NEW; END $$;
          CREATE TRIGGER counted BEFORE INSERT ON remark FOR EACH ROW EXECUTE FUNCTION counted()`,
          mysql: `CREATE TRIGGER counted AFTER INSERT ON remark FOR EACH ROW ${count}`,
          sqlite: `CREATE TRIGGER counted BEFORE INSERT ON remark BEGIN SELECT RAISE(IGNORE) WHERE NEW.body = 'spam'; ${count}; END`,
        }[engine.name]
      }`,
    );
    const create = (...bodies) =>
      triggered.post.create(
        { title: "x" },
        { related: { remarks: bodies.map((body) => ({ body })) } },
      );
    assert.equal((await create("x", "y")).remark_count, 2);
    if (engine.name === "mysql") return;
    await rejects(create("x", "spam"), QueryError, /remark: a trigger/);
    assert.equal(await triggered.post.count(), 1);
  });
});
