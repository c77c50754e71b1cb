import assert from "node:assert/strict";
import fc from "fast-check";
import { ValidationError } from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

forEachEngine(
  "the calendar",
  (test, engine) => {
    test("agrees with Date on every moment, offset and day", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE t (at timestamptz, day date)",
      );
      const sent = (values) => db.t.toSql.insert(values).values[0];
      const canonical = (date) => date.toISOString().replace(/\.?0*Z$/, "Z");
      const dates = fc.date({
        min: new Date("0001-01-03"),
        max: new Date("9999-12-29"),
        noInvalidDate: true,
      });
      const property = fc.property(
        dates,
        fc.integer({ min: -959, max: 959 }),
        (date, minutes) => {
          const local = new Date(date.getTime() + minutes * 60_000)
            .toISOString()
            .slice(0, -1);
          const zone =
            (minutes < 0 ? "-" : "+") +
            new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
          for (const at of [
            date,
            date.toISOString(),
            local + zone,
            `${local.replace("T", " ")} ${zone.replace(":", "")}`,
          ])
            assert.equal(sent({ at }), canonical(date));
        },
      );
      fc.assert(property, { numRuns: 3000, seed: 4 });
      for (const year of [1900, 2000, 2023, 2024]) {
        for (let month = 1; month <= 12; month++) {
          const last = new Date(Date.UTC(year, month, 0));
          const day = last.toISOString().slice(0, 10);
          assert.equal(sent({ day }), day);
          await rejects(
            () => sent({ day: `${day.slice(0, 8)}${last.getUTCDate() + 1}` }),
            ValidationError,
          );
          assert.equal(
            sent({ at: `${day}T23:30:00-01` }),
            canonical(new Date(Date.UTC(year, month, 1, 0, 30))),
          );
        }
      }
    });
  },
  ["postgres"],
);
