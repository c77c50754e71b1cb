/** Counts the round trips of warm calls through a proxy. Nothing is timed. */

import assert from "node:assert/strict";
import { collect } from "../core/zoo.js";
import { startProxy, type Proxy } from "../faults/proxy.js";
import { forEachEngine, type Untyped } from "../support/engines.js";
import { CALLS, schemaFor } from "./round-trip-calls.js";

const COLUMN = { postgres: 0, mariadb: 1, oracle: 2 } as const;
/** A statement is prepared on its second run. */
const WARM_UP_RUNS = 2;

forEachEngine(
  "round trips",
  (test, engine) => {
    const handles = new Map<string, Untyped>();
    let proxy: Proxy;
    let runs = 0;

    test.before(async () => {
      const { database, connect } = await engine.generate(schemaFor(engine));
      proxy = await startProxy(database.url);
      // Otherwise an answer could overtake a request that was sent at the same time on another connection.
      proxy.holdAnswers(2);
      const pool = database.pool(
        engine.name === "postgres"
          ? { connectionString: proxy.url }
          : { uri: proxy.url.replace(/\?.*/, "") },
      );
      handles.set("a URL", connect(proxy.url));
      handles.set("the app's pool", connect(pool));
      if (engine.name !== "postgres") return;
      const settings = { "app.org": "7", role: new URL(database.url).username };
      const pipelined = connect(
        database.pool({ connectionString: proxy.url, pipeline: true }),
      );
      handles.set("$settings", connect(pool).$settings(settings));
      handles.set("pipeline: true", pipelined);
      handles.set("both", pipelined.$settings(settings));
    });

    for (const [name, counts, call] of CALLS) {
      const expected = counts[COLUMN[engine.flavor as keyof typeof COLUMN]];
      test(`${name}: ${expected}`, async () => {
        for (const [source, db] of handles) {
          const run = (): unknown => call(db, ++runs);
          for (let done = 0; done < WARM_UP_RUNS; done++) await run();
          assert.equal(await proxy.roundTrips(run), expected, `on ${source}`);
        }
      });
    }

    if (engine.name === "postgres")
      test("$settings add none to a stream, or when given inside a transaction", async () => {
        const db = handles.get("the app's pool");
        const under = (on: Untyped) => on.$settings({ "app.org": "7" });
        const calls: ((set: typeof under) => unknown)[] = [
          (set) => collect(set(db).tag.stream()),
          (set) => db.$transaction((tx: Untyped) => set(tx).tag.count()),
          (set) =>
            db.$transaction((tx: Untyped) => collect(set(tx).tag.stream())),
        ];
        for (const call of calls)
          assert.equal(
            await proxy.roundTrips(() => call(under)),
            await proxy.roundTrips(() => call((on) => on)),
            String(call),
          );
      });
  },
  ["postgres", "mysql"],
);
