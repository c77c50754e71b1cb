/** Runs the pages that use the recipes' schema, and compares each `// =>` comment with the value before it. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ConnectionError } from "storedhash-gen/runtime";
import ts from "typescript";
import { compileErrors } from "../support/compile.js";
import { forEachEngine, generateFor, rejects } from "../support/engines.js";
import { examplesOf, PAGES, RECIPE_PAGES } from "./pages.js";

const pages = RECIPE_PAGES.map((path) =>
  PAGES.find((page) => page.path === path),
);

const [SCHEMA, ...FURTHER_SQL] = Array.from(
  pages[0].text.matchAll(/^```sql\n(.*?)^```/gms),
  ([, text]) => text,
);

/** Stands in for the generated index.ts, so that each `db` is closed. */
const CLOSING = `export const connect = (...given) => globalThis.recipes.connect(...given);`;

/** Turns `value; // => shown` into a comparison. */
function withChecks(source) {
  const edits = [];
  const visit = (node) => {
    const shown =
      ts.isExpressionStatement(node) &&
      /^\s*\/\/ => (.*)/.exec(source.slice(node.end));
    if (shown) edits.push([node, shown[1]]);
    else node.forEachChild(visit);
  };
  visit(ts.createSourceFile("recipe.ts", source, ts.ScriptTarget.Latest, true));
  return edits.reduceRight(
    (text, [node, shown]) =>
      `${text.slice(0, node.getStart())}recipes.compare(${node.expression.getText()}, ${shown});${text.slice(node.end)}`,
    source,
  );
}

const EXAMPLES = pages.flatMap(examplesOf);

forEachEngine(
  "the recipes",
  (test, engine) => {
    let generated, database, roles;
    let loads = 0;
    let compared = 0;

    /** Roles belong to the whole server, so the page's get names of this run's own. */
    const withOwnRoles = (text) =>
      text.replace(/\b(web|authenticated)\b/g, (name) => roles[name]);

    function load({ name, source }) {
      const file = join(dirname(generated.out), `${name}-${++loads}.ts`);
      writeFileSync(
        file,
        withOwnRoles(withChecks(source)).replaceAll(
          "./db/index.js",
          "./closing.js",
        ),
      );
      return import(file);
    }

    const exporting = (name) =>
      load(
        EXAMPLES.find(({ source }) =>
          new RegExp(`^export .*\\b${name}\\b`, "m").test(source),
        ),
      );

    const reset = () =>
      database.exec(`
        DROP SCHEMA IF EXISTS tenant_7 CASCADE;
        DROP TABLE org, post, job;
        ${withOwnRoles([SCHEMA, ...FURTHER_SQL].join("\n"))}`);

    test.before(async () => {
      generated = await engine.generate(SCHEMA);
      database = generated.database;
      const role = async () => new URL(await database.roleUrl([])).username;
      roles = { web: await role(), authenticated: await role() };
      writeFileSync(join(dirname(generated.out), "closing.ts"), CLOSING);
      process.env.DATABASE_URL = database.url;
      globalThis.recipes = {
        connect: generated.connect,
        compare(actual, shown) {
          assert.deepEqual(actual, shown);
          compared++;
        },
      };
    });

    test("compile against the page's schema", async () => {
      const { out } = await generateFor(database);
      for (const { name, source } of EXAMPLES)
        writeFileSync(join(dirname(out), `${name}.ts`), source);
      assert.equal(compileErrors(dirname(out)).join("\n"), "");
    });

    test("return the results that the pages show", async () => {
      for (const example of EXAMPLES) {
        await reset();
        await load(example);
      }
      const shown = pages.flatMap(({ text }) => text.match(/\/\/ => /g));
      assert.equal(compared, shown.length);
    });

    test("a worker skips the job that another holds, and a failed job is taken again", async () => {
      await reset();
      const { work } = await exporting("work");
      await database.exec("INSERT INTO job (task) VALUES ('a'), ('b')");
      const nothing = async () => undefined;
      const others = [];
      await rejects(
        work(async (task) => {
          others.push(await work(nothing), await work(nothing));
          throw new RangeError(`${task} failed`);
        }),
        RangeError,
        /a failed/,
      );
      assert.deepEqual(others, ["b", "idle"]);
      assert.equal(await work(nothing), "a");
    });

    test("racing workers run each job once", async () => {
      await reset();
      const { work } = await exporting("work");
      const jobs = await database.query(
        "INSERT INTO job (task) SELECT generate_series(1, 60) RETURNING task",
      );
      const done = [];
      const worker = async () => {
        while ((await work(async (task) => void done.push(task))) !== "idle");
      };
      await Promise.all([worker(), worker(), worker(), worker()]);
      assert.deepEqual(done.sort(), jobs.map(({ task }) => task).sort());
    });

    test("a test that is rolled back can still fail", async () => {
      await reset();
      const { rolledBack } = await exporting("rolledBack");
      await rejects(
        rolledBack(() => Promise.reject(new RangeError("wrong"))),
        RangeError,
        /wrong/,
      );
    });

    test("Next.js: a module that is loaded again has the same db", async () => {
      await reset();
      delete globalThis.appDb;
      const [first, second] = [await exporting("db"), await exporting("db")];
      assert.notEqual(first, second);
      assert.equal(first.db, second.db);
      assert.equal(await second.db.post.count(), 3);
    });

    test("NestJS: the hook closes the pool", async () => {
      await reset();
      const provider = new (await exporting("Database")).Database();
      assert.equal(await provider.db.post.count(), 3);
      await provider.onApplicationShutdown();
      await rejects(provider.db.post.count(), ConnectionError, /closed/);
    });

    test("Supabase: policies see each user's claims, and no statement stays prepared", async () => {
      await reset();
      const [one, two] = [crypto.randomUUID(), crypto.randomUUID()];
      await database.exec(
        withOwnRoles(`
          CREATE SCHEMA auth;
          CREATE FUNCTION auth.uid() RETURNS uuid LANGUAGE sql STABLE AS
            $$ SELECT (nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub')::uuid $$;
          GRANT SELECT ON post TO authenticated;
          CREATE POLICY own ON post TO authenticated
            USING (auth.uid() = CASE org_id WHEN 1 THEN '${one}'::uuid ELSE '${two}' END)`),
      );
      const { asUser } = await exporting("asUser");
      const counts = [];
      for (const sub of [one, two, crypto.randomUUID(), one])
        counts.push(await asUser({ sub }).post.count());
      assert.deepEqual(counts, [2, 1, 0, 2]);
      assert.deepEqual(
        await asUser({ sub: one })
          .$sql`SELECT name FROM pg_prepared_statements`.column(),
        [],
      );
    });
  },
  ["postgres"],
);
