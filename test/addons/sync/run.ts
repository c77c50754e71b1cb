/**
 * `npm run test:sync -- FOLDER [PATTERN…]` syncs the sample databases in FOLDER/<engine>/<name>.sql with the command,
 * and compares the two ends through the engines' own clients. It then copies and prunes a table that is larger than
 * the command's heap.
 */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { closeSession } from "../../../runtime/core/session/close.js";
import { openSession } from "../../../runtime/core/session/open.js";
import { readCatalog } from "../../../runtime/core/session/plain-sql.js";
import { dialectFor } from "../../../runtime/engines.js";
import type { TableModel } from "../../../runtime/core/schema.js";
import type { SyncReport } from "../../../runtime/addons/sync/sync.js";
import type { Counts } from "../../../runtime/addons/sync/types.js";
import { loadDump } from "../../schemas/clients.js";
import type { Engine, EngineName } from "../../support/engines.js";
import { ROOT } from "../../support/scratch.js";
import { provideServers } from "../../support/servers/index.js";
import { cleanUp } from "../../support/suite.js";
import { client, empty, isPaired, printed, type Loaded } from "./clients.js";

const [given, ...patterns] = process.argv.slice(2);
const folder = resolve(process.env.INIT_CWD ?? ".", given ?? "");
if (given === undefined || !existsSync(folder)) {
  console.error(
    "Give a folder that holds <engine>/<name>.sql files: npm run test:sync -- FOLDER [PATTERN…]",
  );
  process.exit(2);
}
process.env.TZ = "Europe/Berlin";

const HEAP_MB = 64;
const BIG_ROWS = 400_000;
const BIG_WIDTH = 500;

/** What is changed in the source after the first copy. A name in braces is matched as sync matches it. */
const CHANGES: Record<string, string> = {
  chinook:
    "UPDATE {track} SET {name} = 'Changed' WHERE {track_id} <= 300; DELETE FROM {invoice_line} WHERE {invoice_id} <= 10;",
  pagila:
    "UPDATE film SET title = 'Changed' WHERE film_id <= 300; DELETE FROM payment WHERE customer_id <= 10;",
  sakila:
    "UPDATE film SET title = 'Changed' WHERE film_id <= 300; UPDATE store SET manager_staff_id = manager_staff_id + 2; UPDATE store SET manager_staff_id = 5 - manager_staff_id; DELETE FROM payment WHERE customer_id <= 10;",
};

const loosely = (name: string): string =>
  name.replaceAll("_", "").toLowerCase();

function sync(from: Loaded, to: Loaded, nodeArgs: string[] = []): Counts {
  const ends = ["--from", from.database.url, "--to", to.database.url];
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [
      ...nodeArgs,
      ...process.execArgv,
      join(ROOT, "generator/bin.ts"),
      "sync",
      ...ends,
      "--prune",
      "--json",
    ],
    { cwd: ROOT, encoding: "utf8" },
  );
  assert.equal(status, 0, stderr);
  const { tables } = JSON.parse(stdout) as SyncReport;
  const sum = (count: keyof Counts): number =>
    tables.reduce((total, table) => total + table[count], 0);
  return {
    inserted: sum("inserted"),
    updated: sum("updated"),
    unchanged: sum("unchanged"),
    deleted: sum("deleted"),
  };
}

async function load(
  engine: Engine,
  schema: string,
): Promise<Loaded & { tables: TableModel[] }> {
  const database = await engine.database();
  loadDump(engine.name, database, join(folder, engine.name, `${schema}.sql`));
  const session = openSession(dialectFor(database.url), database.url, {});
  const { tables } = await readCatalog(session, {}).finally(() =>
    closeSession(session),
  );
  return { engine, database, tables: tables.filter(({ view }) => !view) };
}

async function sample(
  schema: string,
  from: Engine,
  to: Engine,
): Promise<string> {
  const source = await load(from, schema);
  const target = await load(to, schema);
  empty(
    target,
    target.tables.map(({ name }) => name),
  );
  const compare = (): number => {
    let rows = 0;
    for (const { name, columns } of source.tables) {
      const twin = target.tables.find(
        (table) => loosely(table.name) === loosely(name),
      );
      assert.ok(twin, `the target has no ${name}`);
      const ordered = columns.flatMap((column) =>
        twin.columns.filter(
          (other) => loosely(other.name) === loosely(column.name),
        ),
      );
      const wanted = printed(source, name, columns, from === to);
      const found = printed(target, twin.name, ordered, from === to);
      assert.equal(found.length, wanted.length, `rows in ${name}`);
      for (const [at, line] of wanted.entries())
        assert.equal(found[at], line, `${name}: ${found[at]} is not ${line}`);
      rows += wanted.length;
    }
    return rows;
  };

  const first = sync(source, target);
  const rows = compare();
  assert.ok(first.inserted > rows * 0.9);
  assert.deepEqual(sync(source, target), {
    inserted: 0,
    updated: 0,
    unchanged: rows,
    deleted: 0,
  });

  const names = source.tables.flatMap((table) => [table, ...table.columns]);
  const spelled = (_: string, wanted: string): string =>
    from.quote(
      names.find(({ name }) => loosely(name) === loosely(wanted))?.name ??
        wanted,
    );
  client(source, (CHANGES[schema] ?? "").replace(/\{(\w+)\}/g, spelled));
  const { updated, deleted } = sync(source, target);
  assert.equal(compare(), rows - deleted);
  assert.ok(updated >= 300 && deleted > 0);
  if (schema === "pagila") {
    const next =
      "INSERT INTO actor (first_name, last_name) VALUES ('A', 'B') RETURNING actor_id;";
    assert.deepEqual(client(target, next), client(source, next));
  }
  return `${rows} rows equal; equal again after ${updated} updates and ${deleted} deletes`;
}

async function big(from: Engine, to: Engine): Promise<string> {
  const ddl = "CREATE TABLE big (id int PRIMARY KEY, pad text);";
  const source = { engine: from, database: await from.database(ddl) };
  const target = { engine: to, database: await to.database(ddl) };
  let fill = `INSERT INTO big VALUES (0, '${"x".repeat(BIG_WIDTH)}');`;
  for (let count = 1; count < BIG_ROWS; count *= 2)
    fill += `INSERT INTO big SELECT id + ${count}, pad FROM big WHERE id + ${count} < ${BIG_ROWS};`;
  client(source, fill);
  const heap = [`--max-old-space-size=${HEAP_MB}`];
  const size = "SELECT count(*), sum(length(pad)) FROM big;";
  sync(source, target, heap);
  assert.deepEqual(client(target, size), [
    `${BIG_ROWS}|${BIG_ROWS * BIG_WIDTH}`,
  ]);
  client(source, "DELETE FROM big WHERE id >= 10;");
  sync(source, target, heap);
  assert.deepEqual(client(target, size), [`10|${10 * BIG_WIDTH}`]);
  return `${BIG_ROWS} rows of ${BIG_WIDTH} bytes copied and pruned with a heap of ${HEAP_MB} MB`;
}

const servers = await provideServers();
// The list of engines is made on import, from the servers that are up.
const { engines } = await import("../../support/engines.js");
const has = (name: EngineName, schema: string): boolean =>
  existsSync(join(folder, name, `${schema}.sql`));
// Only on Oracle MySQL does Sakila's address require a location.
const fits = (schema: string, from: Engine, to: Engine): boolean =>
  schema !== "sakila" || to.flavor !== "oracle" || from === to;
const cases = new Map<string, () => Promise<string>>();
for (const schema of Object.keys(CHANGES))
  for (const from of engines.filter(({ name }) => has(name, schema)))
    for (const to of engines.filter(({ name }) => has(name, schema)))
      if (isPaired(from, to, engines) && fits(schema, from, to))
        cases.set(`${schema}:${from.flavor}:${to.flavor}`, () =>
          sample(schema, from, to),
        );
for (const [at, from] of engines.entries()) {
  const to = engines[(at + 1) % engines.length] ?? from;
  cases.set(`big:${from.flavor}:${to.flavor}`, () => big(from, to));
}

let passed = 0;
let failed = 0;
for (const [title, work] of cases) {
  if (
    patterns.length > 0 &&
    !patterns.some((pattern) => title.includes(pattern))
  )
    continue;
  try {
    console.log(`ok    ${title}: ${await work()}`);
    passed++;
  } catch (error) {
    console.log(`FAIL  ${title}: ${String(error)}`);
    failed++;
  }
  await cleanUp();
}
await servers.stop();

if (servers.skipped) console.log(servers.skipped);
if (![...cases.keys()].some((title) => !title.startsWith("big"))) {
  console.log(
    `${folder} holds no chinook.sql, pagila.sql or sakila.sql in a folder named after its engine.`,
  );
  failed++;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode =
  failed > 0 || passed === 0 || (servers.skipped && process.env.CI) ? 1 : 0;
