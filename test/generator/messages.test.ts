import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { describe } from "../support/engines.js";
import { assertGolden } from "./golden.js";
import { Project } from "./project.js";

const DDL = `
  CREATE TABLE artist (id INTEGER PRIMARY KEY, name TEXT, born DATE);
  CREATE TABLE album (id INTEGER PRIMARY KEY, title TEXT NOT NULL, artist_id INTEGER NOT NULL REFERENCES artist);`;

const json = (config) => ({
  "storedhash.config.json": JSON.stringify({ url: "app.db", ...config }),
});
const relations = (table, own) =>
  json({ tables: { [table]: { relations: own } } });
const column = (own) => json({ columns: { "album.title": own } });

/** The arguments, and the files in the project. */
const FAILURES = [
  [""],
  ["--url app.db --chek"],
  ["--url"],
  ["--url app.db --int64 big"],
  ["--url app.db --check --watch"],
  ["postgres://app:hunter2@localhost/zoo"],
  ["--url app.db --sql a.sql"],
  ["--url app.db --dialect postgres"],
  ["--url empty.db", { "empty.db": "" }],
  ["--url app.db --include albm"],
  ["--url app.db --exclude *"],
  ["--url app.db", { "src/db/index.ts": "export {};" }],
  ["--url app.db --diagram README.md", { "README.md": "# Mine" }],
  [
    "--url app.db",
    { "src/db/schema.json": '{ "generator": "storedhash-gen", "format": 2 }' },
  ],
  ["--sql a.sql", { "a.sql": "" }],
  ["--sql a.sql --dialect mysql", { "a.sql": "" }],
  ["--sql a.sql --dialect sqlite"],
  ["--sql a.sql --dialect sqlite", { "a.sql": "-- nothing" }],
  [
    "--sql a.sql --dialect sqlite",
    { "a.sql": "CREATE TABLE a (x);\n\nCREATE TABLE b (\n  x,\n  SELECT\n);" },
  ],
  [
    "--sql a.sql --dialect sqlite",
    { "a.sql": Buffer.from("--\n-- caf\xe9", "latin1") },
  ],
  ["--sql m --dialect sqlite", { "m/1.down.sql": "" }],
  ["--config other.json"],
  [
    "",
    {
      "storedhash.config.json":
        '{\n  "url": "postgres://app:hunter2@localhost/zoo",\n}',
    },
  ],
  ["", { "storedhash.config.json": "{}", "storedhash.config.ts": "" }],
  ["", { "storedhash.config.ts": 'export const url: string = "app.db";' }],
  ["", { "storedhash.config.mjs": 'throw new Error("no vault");' }],
  ["", json({ camelcase: true, include: "album" })],
  ["", json({ sql: "a.sql", dialect: "sqlite" })],
  ["", json({ tables: { albums: {} } })],
  ["", json({ tables: { album: { key: ["titel"] } } })],
  ["", json({ tables: { album: { version: "title" } } })],
  ["", json({ columns: { title: {} } })],
  ["", json({ columns: { "album.artistId": {} } })],
  ["", column({ optinal: true })],
  ["", column({ as: "bigint" })],
  ["", column({ dimensions: 2 })],
  ["", column({ import: "./types.js" })],
  ["", column({ type: "Array<" })],
  ["", relations("artist", { album: { name: "records" } })],
  ["", relations("artist", { albums: { name: "born" } })],
  ["", relations("artist", { albums: { onDelete: "set-null" } })],
  ["", relations("artist", { debut: { table: "album" } })],
  [
    "",
    relations("artist", { debut: { table: "album", from: ["id", "name"] } }),
  ],
];

describe("messages", (test) => {
  test("each failure is one line and exit 2, and writes nothing", async () => {
    const transcript = [];
    for (const [line, files = {}] of FAILURES) {
      const project = new Project(files).exec(DDL);
      const { code, stdout, stderr } = await project.run(
        ...(line.match(/\S+/g) ?? []),
      );
      assert.deepEqual({ code, stdout }, { code: 2, stdout: "" }, line);
      assert.match(stderr, /^storedhash-gen: .+\n$/);
      assert.doesNotMatch(stderr, /hunter2/);
      assert.equal(existsSync(project.path("src/db/tables")), false);
      const given = Object.entries(files).map(
        ([name, text]) =>
          `# ${name}: ${String(text).replaceAll("\n", "\\n")}`.trimEnd() + "\n",
      );
      transcript.push(
        `${given.join("")}${`$ storedhash-gen ${line}`.trimEnd()}\n${stderr}`,
      );
    }
    assertGolden("errors", { "errors.txt": transcript.join("\n") });
  });

  test("help, a run and a drift report", async () => {
    const project = new Project(json({})).exec(DDL);
    const transcript = [];
    const run = async (...args) => {
      const { code, stdout, stderr } = await project.run(...args);
      const line = ["$ storedhash-gen", ...args].join(" ");
      transcript.push(`${line}\n${stderr}${stdout}exit ${code}\n`);
    };
    await run("--help");
    await run();
    await run("--check");
    project.exec("ALTER TABLE artist ADD country TEXT; DROP TABLE album");
    await run("--check");
    await run("--check", "--json");
    await run("--exclude", "migrations");
    await run();
    assertGolden("reports", { "reports.txt": transcript.join("\n") });
  });
});
