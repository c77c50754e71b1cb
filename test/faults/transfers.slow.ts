import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { ConnectionError } from "storedhash-gen/runtime";
import { forEachEngine, ROOT, within } from "../support/engines.js";
import { endOnExit } from "../support/servers/process.js";
import { audit, bankDdl, inWorkers, transfer } from "./bank.js";
import { backends, forEach, kill, ownEngines, until } from "./servers.js";

const [WORKERS, TRANSFERS, ACCOUNTS, POOL] = [32, 10_000, 100, 10];

forEach(
  await ownEngines({ postgres: ["-c", "deadlock_timeout=50"] }),
  "transfers",
  (test, engine) => {
    test("add up while connections are killed", async () => {
      const { database, db } = await engine.generate(
        bankDdl(engine.types.autoId, ACCOUNTS),
      );
      const [acknowledged, inDoubt] = [new Set<number>(), new Set<number>()];
      let [kills, failed, done] = [0, 0, false];
      const killing = (async () => {
        while (!done) {
          const open = await backends(engine, database);
          const victim = open[kills % open.length];
          if (victim) await kill(engine, database, victim).then(() => kills++);
          await sleep(40);
        }
      })();
      await inWorkers(WORKERS, TRANSFERS, async (ticket) => {
        try {
          await transfer(db, ticket, ACCOUNTS);
          acknowledged.add(ticket);
        } catch (error) {
          if (!(error instanceof ConnectionError)) throw error;
          if (error.outcomeUnknown) inDoubt.add(ticket);
          else failed++;
        }
      }).finally(() => ((done = true), killing));
      console.log(
        `${kills} kills: ${acknowledged.size} acknowledged, ${failed} failed, ${inDoubt.size} unknown`,
      );
      assert.ok(failed > 0 && acknowledged.size > TRANSFERS / 2);
      await audit(database.query, acknowledged, inDoubt);

      // The whole pool can be in use at once, and the server holds nothing beyond it.
      await sleep(200);
      let entered = 0;
      const hold = () => (
        entered++,
        until("the pool is full", () => entered === POOL)
      );
      await within(30_000, "filling the pool", () =>
        Promise.all(Array.from({ length: POOL }, () => db.$transaction(hold))),
      );
      assert.equal((await backends(engine, database)).length, POOL);
      await db.$close();
      await until(
        "no connection is left",
        async () => (await backends(engine, database)).length === 0,
      );
    });
  },
);

forEachEngine(
  "transfers by four processes",
  (test, engine) => {
    for (const journal of ["WAL", "DELETE"]) {
      test(`add up when one is killed, in journal mode ${journal}`, async () => {
        const { database, out } = await engine.generate(
          `PRAGMA journal_mode = ${journal}; ${bankDdl(engine.types.autoId, ACCOUNTS)}`,
        );
        const [share, workers] = [TRANSFERS / 4, WORKERS / 4];
        const [acknowledged, inDoubt] = [new Set<number>(), new Set<number>()];
        const run = async (first: number, killAfter = Infinity) => {
          const args = [
            join(ROOT, "test/faults/bank-process.ts"),
            out,
            database.url,
            first,
            share,
            workers,
            ACCOUNTS,
          ];
          const child = spawn(
            process.execPath,
            ["--import", "tsx", ...args.map(String)],
            {
              stdio: ["ignore", "pipe", "inherit"],
            },
          );
          const closed = once(endOnExit(child, "SIGKILL"), "close");
          let count = 0;
          for await (const line of createInterface(child.stdout)) {
            acknowledged.add(Number(line));
            if (++count === killAfter) child.kill("SIGKILL");
          }
          // Each worker may have had one transfer under way.
          for (let at = 0; at < Math.min(share, count + workers); at++)
            if (!acknowledged.has(first + at)) inDoubt.add(first + at);
          return closed;
        };
        const ends = await Promise.all([
          run(0, 300),
          run(share),
          run(2 * share),
          run(3 * share),
        ]);
        assert.deepEqual(ends, [
          [null, "SIGKILL"],
          [0, null],
          [0, null],
          [0, null],
        ]);
        console.log(`${journal}: ${acknowledged.size} acknowledged`);
        await audit(database.query, acknowledged, inDoubt);
        assert.deepEqual(await database.query("PRAGMA integrity_check"), [
          { integrity_check: "ok" },
        ]);
      });
    }
  },
  ["sqlite"],
);
