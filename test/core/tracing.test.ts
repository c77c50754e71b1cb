import assert from "node:assert/strict";
import { context, SpanKind, SpanStatusCode } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import {
  entity,
  sql,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";

forEachEngine("tracing", (test, engine) => {
  const exporter = new InMemorySpanExporter();
  const tracer = new BasicTracerProvider({
    spanProcessors: [new SimpleSpanProcessor(exporter)],
  }).getTracer("test");
  const names = () => exporter.getFinishedSpans().map((span) => span.name);
  const parentOf = (span) =>
    exporter
      .getFinishedSpans()
      .find(
        (other) =>
          other.spanContext().spanId === span.parentSpanContext?.spanId,
      )?.name;
  const under = (name, work) =>
    tracer.startActiveSpan(name, (span) => work().finally(() => span.end()));
  let generated, db;

  test.before(async () => {
    context.setGlobalContextManager(
      new AsyncLocalStorageContextManager().enable(),
    );
    generated = await engine.generate(`
      CREATE TABLE owner (id int PRIMARY KEY, name varchar(20) UNIQUE);
      CREATE TABLE pet (id int PRIMARY KEY, owner_id int, FOREIGN KEY (owner_id) REFERENCES owner (id));
      INSERT INTO owner VALUES (1, 'secret-name'), (2, 'b');
      INSERT INTO pet VALUES (1, 1)`);
    db = generated.connect(generated.database.url, { tracer });
  });
  test.before.each(() => exporter.reset());
  test.after(() => context.disable());

  test("makes one client span for a call, with the conventions' attributes", async () => {
    await db.owner.loadset({ name: "secret-name" }, [], {
      with: { pets: true },
    });
    const [span, ...others] = exporter.getFinishedSpans();
    assert.deepEqual(
      [span.name, span.kind, others],
      ["loadset owner", SpanKind.CLIENT, []],
    );
    const url =
      engine.name === "sqlite" ? undefined : new URL(generated.database.url);
    assert.deepEqual(span.attributes, {
      "db.system.name":
        url?.protocol === "mariadb:"
          ? "mariadb"
          : engine.name.replace("postgres", "postgresql"),
      "db.operation.name": "loadset",
      "db.collection.name": "owner",
      ...(url && {
        "db.namespace": url.pathname.slice(1),
        "server.address": url.hostname,
        "server.port": Number(url.port),
      }),
    });
  });

  test("puts each span under its own caller, when loads go as one statement", async () => {
    await Promise.all(
      [1, 2].map((id) => under(`request ${id}`, () => db.owner.load([id]))),
    );
    const loads = exporter
      .getFinishedSpans()
      .filter((span) => span.name === "load owner");
    assert.deepEqual(loads.map(parentOf).sort(), ["request 1", "request 2"]);
  });

  test("puts a transaction's calls under its span", async () => {
    await under("request", () =>
      db.$transaction((tx) => tx.pet.update({ owner_id: 1 }, [1])),
    );
    assert.deepEqual(
      exporter.getFinishedSpans().map((span) => [span.name, parentOf(span)]),
      [
        ["update pet", "$transaction"],
        ["$transaction", "request"],
        ["request", undefined],
      ],
    );
  });

  test("covers plain SQL, views and streams", async () => {
    await db.$sql`SELECT 1 AS n`.all();
    await db.$sql`DELETE FROM pet WHERE id = ${9}`.run();
    await db.$view(sql`SELECT id FROM pet`).count();
    for await (const { id } of db.owner.stream({}, ["id"])) {
      assert.deepEqual([id, names().length], [1, 3]);
      break;
    }
    for await (const { id } of db.$sql`SELECT id FROM pet`.stream())
      assert.equal(id, 1);
    await db.$verify();
    assert.deepEqual(names(), [
      "$sql",
      "$sql",
      "count view",
      "stream owner",
      "$sql",
      "$verify",
    ]);
  });

  test("makes one span for an entity's call", async () => {
    const Owner = entity(db.owner);
    const owner = await Owner.loadOrThrow([2]);
    await owner.assign({ name: "c" }).save();
    await owner.countRelated("pets");
    assert.deepEqual(names(), [
      "loadOrThrow owner",
      "save owner",
      "countRelated owner",
    ]);
  });

  test("records a failure's class and code, and no value", async () => {
    await rejects(
      db.owner.insert({ id: 3, name: "secret-name" }),
      UniqueError,
      /name/,
    );
    await rejects(db.owner.insert({ id: "secret-id" }), ValidationError, /id/);
    const spans = exporter.getFinishedSpans();
    const code = {
      postgres: "23505",
      mysql: "1062",
      sqlite: "SQLITE_CONSTRAINT_UNIQUE",
    }[engine.name];
    assert.deepEqual(
      spans.map(({ status, attributes }) => [
        status.code,
        attributes["error.type"],
        attributes["db.response.status_code"],
      ]),
      [
        [SpanStatusCode.ERROR, "UniqueError", code],
        [SpanStatusCode.ERROR, "ValidationError", undefined],
      ],
    );
    assert.doesNotMatch(
      JSON.stringify(
        spans.map(({ attributes, events, status }) => [
          attributes,
          events,
          status,
        ]),
      ),
      /secret/,
    );
  });

  test("refuses what is not a tracer", () => {
    assert.throws(
      () => generated.connect(generated.database.url, { tracer: {} }),
      {
        name: "ValidationError",
        message: /tracer must be an OpenTelemetry tracer/,
      },
    );
  });
});
