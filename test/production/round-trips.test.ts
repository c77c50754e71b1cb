/** Counts the round trips of warm calls through a proxy. Nothing is timed. */

import assert from "node:assert/strict";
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
      if (engine.name === "postgres")
        handles.set("$settings", connect(pool).$settings({ "app.org": "7" }));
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
  },
  ["postgres", "mysql"],
);
