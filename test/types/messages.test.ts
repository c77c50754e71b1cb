import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { assertGolden } from "../generator/golden.js";
import { compileErrors } from "../support/compile.js";
import { forEachEngine } from "../support/engines.js";

const DDL = `
  CREATE TABLE author (id integer PRIMARY KEY, name text NOT NULL);
  CREATE TABLE post (id integer PRIMARY KEY, author_id integer NOT NULL REFERENCES author, slug text NOT NULL UNIQUE,
    title text NOT NULL, views integer NOT NULL DEFAULT 0, state text NOT NULL DEFAULT 'draft' CHECK (state IN ('draft', 'live')));`;

const MISTAKES = Object.entries({
  "filter-column": `db.post.loadset({ titel: "x" })`,
  "filter-label": `db.post.loadset({ state: oneOf(["lve"]) })`,
  "filter-operand": `db.post.loadset({ views: gt("1") })`,
  "insert-without-column": `db.post.insert({ author_id: 1, slug: "x" })`,
  "key-not-in-array": `db.post.load(1)`,
  "key-not-unique": `db.post.load({ title: "x" })`,
  "options-for-sort": `db.post.loadset({}, { limit: 10 })`,
  "some-column": `db.author.loadset({ posts: some({ titel: "x" }) })`,
  "some-second-column": `db.author.loadset({ posts: some({ views: 1, titel: "x" }) })`,
  "sort-column": `db.post.loadset({}, ["titel"])`,
  "update-column": `db.post.update({ titel: "x" }, [1])`,
  "update-swapped": `db.post.update([1], { title: "x" })`,
  "with-relation": `db.post.load([1], { with: { autor: true } })`,
});

const HEAD = `import { gt, oneOf, some } from "storedhash-gen/runtime"; import { connect } from "./db/index.js"; const db = connect();`;

forEachEngine(
  "the compiler's messages",
  (test, engine) => {
    test("each likely mistake gets one short message", async () => {
      const folder = dirname((await engine.generate(DDL)).out);
      writeFileSync(
        join(folder, "mistakes.ts"),
        [HEAD, ...MISTAKES.map(([, call]) => `await ${call};`)].join("\n"),
      );
      const errors = compileErrors(folder);
      const files = MISTAKES.map(([name, call], at) => {
        const own = errors.filter((error) => error.includes(`.ts(${at + 2},`));
        assert.equal(own.length, 1, `${call}\n${own.join("\n")}`);
        const message = own[0]!.replace(/^.*?: error TS\d+: /, "");
        assert.ok(message.length < 300, `${message.length}: ${message}`);
        return [`${name}.txt`, `${call}\n\n${message}\n`];
      });
      assertGolden("type-errors", Object.fromEntries(files));
    });
  },
  ["sqlite"],
);
