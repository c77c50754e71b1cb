import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { format, type Options } from "prettier";
import { compileErrors } from "../support/compile.js";
import { describe, forEachEngine } from "../support/engines.js";
import { COMMAND, Project } from "./project.js";

const DDL = `
  CREATE TABLE owner (id integer PRIMARY KEY, full_name varchar(20) NOT NULL);
  CREATE TABLE pet (
    id integer PRIMARY KEY, owner_id integer NOT NULL REFERENCES owner (id),
    size varchar(5) NOT NULL CHECK (size IN ('small', 'large')), notes json)`;

const PETS = `-- About this file.

-- name: petsOf
-- The pets of some owners. */
SELECT p.id, p.size, p.notes, o.full_name, 'it''s "é" \`\${x}\`' AS label
FROM pet p JOIN owner o ON o.id = p.owner_id -- name: not a header
WHERE o.id IN (:owners) AND (:size IS NULL OR p.size = :size);

-- name: pet
SELECT count(*) AS n FROM pet;

-- name: constructor
DELETE FROM pet WHERE id = :id;
`;

const ARGS = ["--url", "app.db", "--queries", "q"];

const project = (files: Record<string, string | Uint8Array>): Project =>
  new Project(files).exec(DDL);

forEachEngine("a bad query", (test, engine) => {
  test("is placed by file and line, and leaves the output and the data alone", async () => {
    const database = await engine.database(DDL);
    await database.exec("INSERT INTO owner VALUES (1, 'Ann')");
    const good = "-- name: wipe\nDELETE FROM owner;\n";
    const app = new Project({ "q/a.sql": good });
    const args = ["--url", database.url, "--queries", "q", "--no-format"];
    assert.equal((await app.run(...args)).code, 0);
    const before = app.files();
    for (const [sql, cause] of [
      ["SELECT id,\n  nome\nFROM pet", /nome/],
      ["SELECT id FROM pet p WHERE id IN (:ids) AND\n  p.nome = :x", /nome/],
      ["SELECT id\nFROM pets", /pets/],
      ["SELECT id\nFROM pet WHERE AND 1", /syntax error/],
      ["SELECT id,\n  no_such(id) AS x FROM pet", /no_such/],
    ] as const) {
      app.write("q/a.sql", `${good}\n-- name: bad\n${sql};\n`);
      const { code, stderr } = await app.run(...args);
      assert.equal(code, 2);
      assert.match(stderr, /^storedhash-gen: q\/a\.sql:6: query bad: .*\n$/);
      assert.match(stderr, cause);
    }
    assert.deepEqual(app.files(), before);
    assert.equal((await database.query("SELECT id FROM owner")).length, 1);
  });
});

forEachEngine(
  "queries with no server",
  (test, engine) => {
    test("give the output that a live database does", async () => {
      const app = new Project({ "db/1.sql": DDL, "db/pets.sql": PETS });
      const common = ["--queries", "db/pets.sql", "--no-format"];
      const { url } = await engine.database(DDL);
      assert.equal((await app.run("--url", url, ...common)).code, 0);
      assert.deepEqual(
        await app.run(
          "--sql",
          "db",
          "--dialect",
          engine.name,
          ...common,
          "--check",
        ),
        { code: 0, stdout: "src/db is in step with the schema\n", stderr: "" },
      );
    });
  },
  ["postgres", "sqlite"],
);

describe("files of queries", (test) => {
  test("give modules whose types hold, laid out as Prettier would", async () => {
    const style: Options = {
      singleQuote: true,
      semi: false,
      endOfLine: "crlf",
    };
    const app = project({
      "q/pets.sql": PETS,
      "q/reports/first-owner.sql":
        "/* The first. */\nSELECT min(id) AS id FROM owner",
      "q/notes.txt": "not SQL",
      ".prettierrc": JSON.stringify(style),
      "src/notes.ts": "export interface Notes { diet: string }",
      "storedhash.config.json": JSON.stringify({
        url: "app.db",
        queries: ["q"],
        brands: true,
        camelCase: true,
        columns: { "pet.notes": { type: "Notes", import: "./src/notes.js" } },
      }),
      "src/app.ts": `
        import type { Brand, TransactionOf } from "storedhash-gen/runtime";
        import type { Db, PetQueryRow, PetRow, PetsOfRow } from "./db/index.js";
        import type { Notes } from "./notes.js";
        type Same<A, B> = [A, B] extends [B, A] ? true : false;
        export const row: Same<PetsOfRow, {
          id: Brand<number, "pet">; size: "small" | "large"; notes: Notes | null; fullName: string; label: string;
        }> = true;
        export const both: [keyof PetRow, keyof PetQueryRow] = ["size", "n"];
        export async function use(db: Db, tx: TransactionOf<Db>, id: Brand<number, "owner">): Promise<unknown> {
          const rows: PetsOfRow[] = await tx.$queries.petsOf({ owners: [id] as const, size: null }).all();
          await db.$scope({ ownerId: id }).$queries.pet().one();
          // @ts-expect-error a plain number is not an owner's id
          db.$queries.petsOf({ owners: [1], size: null });
          // @ts-expect-error not a label
          db.$queries.petsOf({ owners: [], size: "huge" });
          // @ts-expect-error it takes no argument
          db.$queries.pet({});
          // @ts-expect-error the id may be null
          const first: { id: number }[] = await db.$queries.firstOwner().all();
          return [rows, first];
        }`,
    });
    assert.match(
      (await app.run()).stdout,
      /2 tables and 4 queries; 7 files written/,
    );
    assert.deepEqual(compileErrors(app.path("src")), []);
    for (const name of [
      "queries/pets.ts",
      "queries/reports.first-owner.ts",
      "index.ts",
      "schema.json",
    ]) {
      const text = app.read(join("src/db", name));
      assert.equal(text, await format(text, { ...style, filepath: name }));
    }
    assert.match(
      app.read("src/db/queries/pets.ts"),
      /\/\*\* The pets of some owners\. \*\\\/ \*\/\r\n {2}petsOf:/,
    );
  });

  test("read alike in any encoding and with any line ending", async () => {
    const app = project({ "q/pets.sql": PETS });
    await app.run(...ARGS, "--no-format");
    const crlf = `\ufeff${PETS.replaceAll("\n", "\r\n")}`;
    for (const saved of [
      crlf,
      Buffer.from(crlf, "utf16le"),
      Buffer.from(crlf, "utf16le").swap16(),
    ])
      assert.equal(
        (await app.write("q/pets.sql", saved).run(...ARGS, "--check")).code,
        0,
      );
  });

  test("drift names the query, and the output is as before once they are gone", async () => {
    const app = project({
      "q/a.sql": "SELECT * FROM owner",
      "q/b.sql": "SELECT 1 AS n",
    });
    const run = (...args: string[]) => app.run("--no-format", ...args);
    await run("--url", "app.db");
    const plain = app.files();
    await run(...ARGS);
    app.exec("ALTER TABLE owner ADD age integer");
    rmSync(app.path("q/b.sql"));
    app.write("q/c.sql", "SELECT 2 AS n");
    const { code, stdout } = await run(...ARGS, "--check");
    assert.equal(code, 1);
    assert.match(
      stdout,
      /Queries have changed:\n {2}query a: column age added\n {2}query c: added\n {2}query b: removed\n[^]*queries\/b\.ts: left over/,
    );
    app.exec("ALTER TABLE owner DROP age");
    app.write(
      "q/a.sql",
      "SELECT id, nullif(full_name, '') AS full_name FROM owner",
    );
    const { changes } = JSON.parse(
      (await run(...ARGS, "--check", "--json")).stdout,
    );
    assert.deepEqual(changes[1], {
      kind: "changed",
      subject: "query",
      query: "a",
      message: "query a: column full_name changed from string to string | null",
    });
    await run("--url", "app.db");
    assert.deepEqual(app.files(), plain);
  });

  test("need the analysis, which a run with no queries and no views does not load", () => {
    const app = project({ "q/a.sql": "SELECT 1 AS n" });
    // The coverage report lists every module that a process ran.
    const loadsAnalysis = (folder: string, ...args: string[]): boolean => {
      execFileSync(process.execPath, [...COMMAND, "--no-format", ...args], {
        cwd: app.folder,
        env: { ...process.env, NODE_V8_COVERAGE: app.path(folder) },
      });
      return readdirSync(app.path(folder)).some((file) =>
        /"url":"[^"]*generator\/queries\/analysis\//.test(
          app.read(join(folder, file)),
        ),
      );
    };
    assert.equal(loadsAnalysis("plain", "--url", "app.db"), false);
    assert.equal(loadsAnalysis("typed", ...ARGS), true);
  });

  test("are refused with the line and a remedy", async () => {
    const app = project({ "q/other.sql": "SELECT 1 AS n" });
    for (const [text, message] of [
      ["SELECT 1 AS a;\nSELECT 2 AS a", /:2: a query is one statement/],
      [
        "SELECT 1 AS a;\n-- name: b\nSELECT 2",
        /:1: this statement has no name/,
      ],
      ["-- name: a\n-- name: b\nSELECT 2", /:1: query a: no statement follows/],
      ["-- name: Get :one\nSELECT 2", /:1: "Get :one" cannot name a query/],
      ["-- name: other\nSELECT 2", /query at q\/a\.sql:2 has this name too/],
      ["PRAGMA foreign_keys = OFF", /begins with SELECT.*db\.\$sql/],
      ["SELECT id FROM pet\nWHERE id = ?", /:2: \? is not a named parameter/],
      ["SELECT\n'a AS b", /:2: this ' is never closed/],
      ["SELECT * FROM pet, owner", /two columns are named "id"/],
      ["SELECT :a + 1", /column 1 has no name/],
      ["SELECT id FROM pet WHERE id IN (:a)\nOR id = :a", /:2: .*:a is a list/],
      ["-- @column nn: number\nSELECT 1 AS n", /:1: .*did you mean "n"/],
      ["-- @param x: number\nSELECT 1 AS n", /no parameter "x"/],
      ["-- @column n number\nSELECT 1 AS n", /"-- @column name: type"/],
      ["-- @column n: int\nSELECT 1 AS n", /"int" is not a type.*number/],
      ["-- @column n: { a: [1 }\nSELECT 1 AS n", /do not pair up/],
      ["-- @column n: pet.sise\nSELECT 1 AS n", /did you mean "size"/],
      [Buffer.from("SELECT\n'é' AS n", "latin1"), /:2: this is not UTF-8/],
    ] as const) {
      const { code, stderr } = await app.write("q/a.sql", text).run(...ARGS);
      assert.equal(code, 2, String(text));
      assert.match(stderr, message);
    }
    assert.match(
      (await app.write("q/a.sql", "-- Later.").run(...ARGS)).stderr,
      /^warning: q\/a\.sql holds no query/,
    );
    const { stderr } = await app.run("--url", "app.db", "--queries", "nowhere");
    assert.match(stderr, /nowhere does not exist/);
  });
});
