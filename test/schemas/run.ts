/**
 * `npm run test:schemas -- FOLDER [PATTERN…]` tries each FOLDER/<engine>/<name>.sql from end to end, with no settings.
 *
 * Rows are written back twice, on two copies. With the triggers dropped, nothing at all may change. With them in
 * place, every write must succeed, and what changes is then the triggers' own work and is listed.
 */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { SchemaModel } from "../../runtime/core/schema.js";
import { compileErrors } from "../support/compile.js";
import type { Engine, TestDatabase } from "../support/engines.js";
import { ROOT, scratchFolder } from "../support/scratch.js";
import { provideServers } from "../support/servers/index.js";
import { cleanUp, defer } from "../support/suite.js";
import { CLIENTS, loadDump } from "./clients.js";
import { loadAll, writeBack, type Subject } from "./round-trip.js";

const [given, ...patterns] = process.argv.slice(2);
const folder = resolve(process.env.INIT_CWD ?? ".", given ?? "");
if (given === undefined || !existsSync(folder)) {
  console.error(
    "Give a folder that holds <engine>/<name>.sql files: npm run test:schemas -- FOLDER [PATTERN…]",
  );
  process.exit(2);
}
process.env.TZ = "Europe/Berlin";
let passed = 0;
let failed = 0;

/** The counts in the row of SOURCES.md's table that names the file, by their heading in lower case. */
function statedCounts(file: string): Map<string, number> {
  const sources = join(folder, "SOURCES.md");
  const [headings = [], ...rows] = (
    existsSync(sources) ? readFileSync(sources, "utf8") : ""
  )
    .split("\n")
    .filter((line) => line.startsWith("|"))
    .map((line) =>
      line.split("|").map((cell) => cell.trim().replace(/[`,]/g, "")),
    );
  const cells = rows.find((row) => row.includes(file)) ?? [];
  return new Map(
    cells.map((cell, i) => [headings[i]?.toLowerCase() ?? "", Number(cell)]),
  );
}

/** The stated counts are MariaDB's, which skips the columns that a dump puts in comments for MySQL alone. */
async function columnsInCatalog(database: TestDatabase): Promise<number> {
  const [{ n }] = await database.query(
    `SELECT count(*) AS n FROM information_schema.COLUMNS JOIN information_schema.TABLES USING (TABLE_SCHEMA, TABLE_NAME)
     WHERE TABLE_SCHEMA = DATABASE() AND TABLE_TYPE = 'BASE TABLE'`,
  );
  return n;
}

function command(url: string, ...args: string[]): string {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [...process.execArgv, join(ROOT, "generator/bin.ts"), ...args],
    { cwd: ROOT, encoding: "utf8", env: { ...process.env, DATABASE_URL: url } },
  );
  assert.equal(status, 0, `exit ${status}\n${stdout}${stderr}`);
  return stderr.trim();
}

async function step(title: string, work: () => unknown): Promise<boolean> {
  const started = performance.now();
  try {
    const note = await work();
    const seconds = ((performance.now() - started) / 1000).toFixed(1);
    console.log(
      `  ok    ${title}${note ? `: ${String(note)}` : ""} (${seconds} s)`,
    );
    passed++;
    return true;
  } catch (error) {
    console.log(
      `  FAIL  ${title}: ${error instanceof Error ? error.message : String(error)}`,
    );
    failed++;
    return false;
  }
}

async function trySchema(engine: Engine, file: string): Promise<void> {
  const database = await engine.database();
  const out = join(scratchFolder(), "db");
  const load = (into: TestDatabase): void =>
    loadDump(engine.name, into, join(folder, file));
  if (!(await step("loads", () => load(database)))) return;
  if (!(await step("generates", () => command(database.url, "--out", out))))
    return;
  await step(
    "passes --check",
    () => void command(database.url, "--out", out, "--check"),
  );
  await step("compiles strictly", () => {
    const errors = compileErrors(out);
    assert.equal(errors.length, 0, errors.slice(0, 10).join("\n"));
  });

  const model = JSON.parse(
    readFileSync(join(out, "schema.json"), "utf8"),
  ) as SchemaModel;
  const subjectOn = async (on: TestDatabase): Promise<Subject> => {
    const { connect } = await import(pathToFileURL(join(out, "index.ts")).href);
    const db = connect(on.url);
    defer(() => db.$close());
    return { engine, database: on, model, db };
  };
  const subject = await subjectOn(database);
  await step("passes $verify", async () =>
    assert.deepEqual((await subject.db.$verify()).problems, []),
  );

  let rows = 0;
  await step("loads every row", async () => {
    const loaded = await loadAll(subject);
    rows = loaded.rows;
    return loaded.notes.join("; ");
  });
  await step("counts", async () => {
    const tables = model.tables.filter(({ view }) => !view);
    const counts = Object.entries({
      tables: tables.length,
      views: model.tables.length - tables.length,
      columns: tables.flatMap((table) => table.columns).length,
      "foreign keys": tables.flatMap((table) => table.foreignKeys).length,
      rows,
    });
    const stated = statedCounts(file);
    if (engine.flavor === "oracle" && stated.has("columns"))
      stated.set("columns", await columnsInCatalog(database));
    for (const [what, count] of counts)
      assert.equal(
        count,
        stated.get(what) ?? count,
        `${count} ${what}, where ${stated.get(what)} are expected`,
      );
    const listed = counts.map(([what, count]) => `${count} ${what}`).join(", ");
    return `${listed}${stated.has("tables") ? ", as expected" : " (none stated to compare with)"}`;
  });
  if (rows === 0) return;

  const triggers = await database.query(CLIENTS[engine.name].dropTriggers);
  await step("writes rows back unchanged", async () => {
    for (const { statement } of triggers) await database.exec(statement);
    const { rows: written, changed } = await writeBack(subject);
    assert.equal(changed.length, 0, `changed ${changed.join(", ")}`);
    return `${written} rows`;
  });
  if (triggers.length === 0) return;
  await step(
    `writes rows back under its ${triggers.length} triggers`,
    async () => {
      const copy = await engine.database();
      load(copy);
      const { changed } = await writeBack(await subjectOn(copy));
      return `they changed ${changed.join(", ") || "nothing"}`;
    },
  );
}

const servers = await provideServers();
// The list of engines is made on import, from the servers that are up.
const { engines } = await import("../support/engines.js");
for (const engine of engines) {
  const inside = join(folder, engine.name);
  const files = (existsSync(inside) ? readdirSync(inside).sort() : [])
    .map((name) => `${engine.name}/${name}`)
    .filter(
      (file) =>
        file.endsWith(".sql") &&
        (!patterns.length || patterns.some((p) => file.includes(p))),
    );
  for (const file of files) {
    console.log(`${file} (${engine.flavor})`);
    await trySchema(engine, file).catch((error: unknown) =>
      step("runs", () => Promise.reject(error)),
    );
    await cleanUp();
  }
}
await servers.stop();

if (servers.skipped) console.log(servers.skipped);
if (passed + failed === 0)
  console.log(`${folder} holds no matching <engine>/<name>.sql.`);
if (passed + failed === 0 || (servers.skipped && process.env.CI)) failed++;
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
