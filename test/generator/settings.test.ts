import assert from "node:assert/strict";
import { generate } from "storedhash-gen";
import { describe, forEachEngine } from "../support/engines.js";
import { Project } from "./project.js";

/** The declared type of each member of an interface. */
function membersOf(source, name) {
  const [, body] = new RegExp(`interface ${name} \\{\\n([^]*?)\\n\\}`).exec(
    source,
  );
  return Object.fromEntries(
    [...body.matchAll(/^ {2}(\S+): (.*);$/gm)].map(([, key, type]) => [
      key,
      type,
    ]),
  );
}

async function generated(url, config, project = new Project()) {
  await generate({
    url,
    out: project.path("src/db"),
    format: false,
    ...config,
  });
  const source = Object.values(project.files()).join("\n");
  return { project, source, members: (name) => membersOf(source, name) };
}

const fromSql = (ddl, config, project = new Project()) =>
  generated(project.exec(ddl).path("app.db"), config, project);

forEachEngine("settings", (test, engine) => {
  const ddl = `CREATE TABLE sale (id ${engine.types.bigAutoId}, total_due decimal(8,2) NOT NULL,
    sold_at ${engine.types.datetime} NOT NULL, slug varchar(9) NOT NULL, tier varchar(4) CHECK (tier IN ('a', 'b')))`;

  test("by default give numbers, exact strings and unions", async () => {
    const { members } = await generated((await engine.database(ddl)).url);
    assert.deepEqual(members("SaleRow"), {
      id: "number",
      total_due: "string",
      sold_at: "string",
      slug: "string",
      tier: '"a" | "b" | null',
    });
    assert.deepEqual(members("SaleInsert"), {
      "id?": "number",
      total_due: "string | number",
      sold_at: "string | Date",
      slug: "string",
      "tier?": '"a" | "b" | null',
    });
  });

  test("change both the types and the values", async () => {
    const config = {
      camelCase: true,
      int64: "bigint",
      timestamps: "date",
      columns: {
        "sale.total_due": { as: "number" },
        "sale.slug": { optional: true },
      },
    };
    const { db, database } = await engine.generate(ddl, config);
    const { members } = await generated(database.url, config);
    const { id, totalDue, soldAt } = members("SaleRow");
    assert.deepEqual([id, totalDue, soldAt], ["bigint", "number", "Date"]);
    assert.equal(members("SaleInsert")["slug?"], "string");
    const row = {
      id: 2n ** 60n,
      totalDue: 1.5,
      soldAt: new Date(1e12),
      slug: "x",
      tier: null,
    };
    await db.sale.insert(row);
    assert.deepEqual(await db.sale.load([row.id]), row);
  });

  test("give a view a key", async () => {
    const { db } = await engine.generate(
      "CREATE TABLE n (a int); INSERT INTO n VALUES (1), (2); CREATE VIEW v AS SELECT a FROM n",
      { tables: { v: { key: ["a"] } } },
    );
    assert.deepEqual(await db.v.load([2]), { a: 2 });
  });
});

forEachEngine(
  "settings",
  (test, engine) => {
    test("choose schemas and tables, and the depth of arrays", async () => {
      const { url } = await engine.database(`
        CREATE SCHEMA a; CREATE SCHEMA b;
        CREATE TABLE t (small int, big bigint[], grid int[], ragged int[]);
        CREATE TABLE a.t (); CREATE TABLE a.u (x int); CREATE TABLE b.t (x int)`);
      const { members } = await generated(url, {
        schemas: ["public", "a"],
        exclude: ["a.t"],
        int64: "string",
        columns: {
          "public.t.grid": { dimensions: 2 },
          "t.ragged": { dimensions: 0 },
          "a.u.x": { as: "bigint" },
        },
      });
      assert.deepEqual(Object.keys(members("Tables")), ['"a.u"', "t"]);
      assert.deepEqual(members("AURow"), { x: "bigint | null" });
      assert.deepEqual(members("TRow"), {
        small: "number | null",
        big: "(string | null)[] | null",
        grid: "(number | null)[][] | null",
        ragged: "string | null",
      });
    });
  },
  ["postgres"],
);

describe("settings", (test) => {
  test("brands follow foreign keys, also round a cycle", async () => {
    const { project, members } = await fromSql(
      `CREATE TABLE person (id INTEGER PRIMARY KEY);
       CREATE TABLE staff (id INT NOT NULL PRIMARY KEY REFERENCES person);
       CREATE TABLE shift (id INTEGER PRIMARY KEY, staff_id INT REFERENCES staff, hours INT);
       CREATE TABLE yin (id INTEGER PRIMARY KEY REFERENCES yang);
       CREATE TABLE yang (id INTEGER PRIMARY KEY REFERENCES yin);`,
      { brands: true },
    );
    assert.deepEqual(members("ShiftRow"), {
      id: 'Brand<number, "shift">',
      staff_id: 'Brand<number, "person"> | null',
      hours: "number | null",
    });
    assert.deepEqual(members("YinRow"), members("YangRow"));
    project.write(
      "src/use.ts",
      `import type { Db, ShiftRow, StaffRow } from "./db/index.js";
       export async function use(db: Db, shift: ShiftRow, staff: StaffRow): Promise<void> {
         await db.person.load([staff.id]);
         // @ts-expect-error A shift's id is not a person's.
         await db.person.load([shift.id]);
       }`,
    );
    assert.equal(project.compile(), "");
  });

  test("imported types keep clear of each other and of generated names", async () => {
    const project = new Project({
      "src/a.ts":
        "export interface Json { a: 1 }\nexport interface Tag { a: 1 }",
      "src/db/tables/b.ts": "export interface Tag { b: 2 }",
    });
    const from = (type, name) => ({
      type,
      import: project.path(`src/${name}.js`),
    });
    const columns = {
      "doc.a": from("Json", "a"),
      "doc.b": from("Tag[]", "a"),
      "doc.c": from("Tag", "db/tables/b"),
      "doc.d": { type: "{\n  on: boolean\n}" },
    };
    const ddl =
      "CREATE TABLE doc (a JSON NOT NULL, b JSON, c JSON, d JSON, e JSON)";
    const { members, source } = await fromSql(
      ddl,
      { columns, format: true },
      project,
    );
    const { a, b, c, e } = members("DocRow");
    assert.deepEqual(
      [a, b, c, e],
      ["Json_2", "Tag[] | null", "Tag_2 | null", "Json"],
    );
    assert.match(source, /import type \{ Tag as Tag_2 \} from "\.\/b\.js"/);
    assert.equal(project.compile(), "");
  });

  test("a table's property never starts with $", async () => {
    const { members } = await fromSql(
      'CREATE TABLE "$close" (a); CREATE TABLE "_$close" (b)',
    );
    assert.deepEqual(Object.keys(members("Tables")), ["_$close_2", "_$close"]);
  });

  test("a diagram keeps odd names as text, and splits when large", async () => {
    const wide = Array.from(
      { length: 400 },
      (_, at) =>
        `CREATE TABLE t${at} (a_rather_long_column_name INT, another_long_column_name INT);`,
    );
    const project = new Project();
    await fromSql(
      `CREATE TABLE "a ""b"" \`\`\`" ("pk" INT, "x%%<y>"); ${wide.join("")}`,
      { diagram: project.path("d.md") },
      project,
    );
    const blocks = project.read("d.md").split("```mermaid").slice(1);
    assert.equal(blocks.length, 2);
    assert.ok(
      blocks[0].includes(
        '["a #34;b#34; #96;#96;#96;"] {\n    int _pk "pk"\n    any x_y_ "x#37;#37;#60;y#62;"\n',
      ),
    );
  });
});
