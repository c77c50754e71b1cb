import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { connect } from "../../example-project/src/db/index.js";
import { createApp } from "../../example-project/src/web/app.js";
import { BODY_LIMIT } from "../../example-project/src/web/http.js";
import { defer, describe, engineAt, ROOT } from "../support/engines.js";

async function start() {
  const schema = readFileSync(join(ROOT, "example-project/schema.sql"), "utf8");
  const db = connect((await engineAt("sqlite").database(schema)).url);
  defer(() => db.$close());
  const server = createApp(db).listen(0, "127.0.0.1");
  defer(() => server.close().closeAllConnections());
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  const call = async (path: string, init: RequestInit = {}) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      redirect: "manual",
      ...init,
    });
    return { status: response.status, text: await response.text() };
  };
  const post = (path: string, fields: Record<string, string>, headers = {}) =>
    call(path, { method: "POST", body: new URLSearchParams(fields), headers });
  const postJson = (body: string) =>
    call("/api/pets", {
      method: "POST",
      body,
      headers: { "content-type": "application/json" },
    });
  return { db, call, post, postJson };
}

describe("the example's web app", (test) => {
  test("adds a pet, and shows its text as text", async () => {
    const { call, post } = await start();
    const fields = {
      name: '"><b>Tom</b>',
      speciesid: "2",
      notes: "</textarea><b>",
    };
    assert.equal((await post("/pets/new", fields)).status, 303);
    for (const path of ["/", "/pets/3"]) {
      const { text } = await call(path);
      assert.match(text, /&#34;&#62;&#60;b&#62;Tom/);
      assert.doesNotMatch(text, /<b>/);
    }
  });

  test("shows errors beside the inputs, and keeps what was typed", async () => {
    const { db, post } = await start();
    const { status, text } = await post("/pets/new", {
      name: "Tom",
      weight_kg: "1000",
    });
    assert.equal(status, 422);
    assert.match(text, /id="speciesid-error">Species is required\./);
    assert.match(
      text,
      /id="weight_kg-error">Weight in kilograms can have at most 3 digits/,
    );
    assert.match(text, /name="name"[^>]* value="Tom"/);
    assert.equal(await db.pet.count(), 2);
  });

  test("refuses a blank name and a negative weight", async () => {
    const { db, post, postJson } = await start();
    const blank = await post("/pets/new", { name: " \t ", speciesid: "1" });
    assert.equal(blank.status, 422);
    assert.match(blank.text, /id="name-error">Name cannot be blank\./);
    const negative = await post("/pets/1", { weight_kg: "-1", version: "1" });
    assert.match(
      negative.text,
      /-error">Weight in kilograms cannot be negative\./,
    );
    assert.deepEqual(await postJson('{"name": "", "speciesid": 1}'), {
      status: 422,
      text: '{"issues":[{"column":"name","message":"cannot be blank"}]}',
    });
    assert.deepEqual(
      await db.pet.loadset({}, ["id"], { attrs: ["weight_kg"] }),
      [{ weight_kg: "31.50" }, { weight_kg: "0.70" }],
    );
  });

  test("deletes only once that is confirmed, and then shows a page for the missing pet", async () => {
    const { db, call, post } = await start();
    assert.match((await call("/pets/1/delete")).text, /<h1>Delete Rex\?/);
    assert.equal(await db.pet.count(), 2);
    assert.equal((await post("/pets/1/delete", {})).status, 303);
    assert.equal(await db.pet.load([1]), undefined);
    const missing = await call("/pets/1");
    assert.equal(missing.status, 404);
    assert.match(missing.text, /<p>There is no such pet\./);
    assert.equal(
      (await call("/api/none")).text,
      '{"error":"There is no such page."}',
    );
  });

  test("saves an edit, and refuses a stale one", async () => {
    const { db, post } = await start();
    assert.equal(
      (await post("/pets/1", { name: "Max", version: "1" })).status,
      303,
    );
    assert.equal(
      (await post("/pets/1", { name: "Old", version: "1" })).status,
      409,
    );
    const { name, vaccinated } = await db.pet.loadOrThrow([1]);
    assert.deepEqual([name, vaccinated], ["Max", false]);
  });

  test("takes and returns JSON", async () => {
    const { call, postJson } = await start();
    const created = await postJson('{"name": "Tom", "speciesid": 2}');
    assert.equal(created.status, 201);
    assert.deepEqual(
      JSON.parse((await call("/api/pets")).text)[2],
      JSON.parse(created.text),
    );
    assert.deepEqual(JSON.parse((await postJson('{"name": "Tom"}')).text), {
      issues: [{ column: "speciesid", message: "is required" }],
    });
    assert.equal(
      (await postJson('{"name": "Tom", "speciesid": 99}')).status,
      422,
    );
  });

  test("refuses bad requests, and goes on serving", async () => {
    const { call, post, postJson } = await start();
    const replies = [
      await postJson("{"),
      await post("/pets/new", {}, { origin: "http://other.example" }),
      await call("/pets/99"),
      await post("/pets/new", { notes: "x".repeat(BODY_LIMIT) }),
      await post("/api/pets", {}),
      await call("/"),
    ];
    assert.deepEqual(
      replies.map(({ status }) => status),
      [400, 403, 404, 413, 415, 200],
    );
  });
});
