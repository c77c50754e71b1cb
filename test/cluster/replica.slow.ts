import assert from "node:assert/strict";
import {
  generateLasting,
  queryAt,
  until,
  withParts,
} from "../faults/servers.js";
import { describe, type Untyped } from "../support/engines.js";
import { startDebianPostgres } from "./debian.js";

const primary = await startDebianPostgres();
const replica = await startDebianPostgres({
  password: new URL(primary.url).password,
  args: ["-c", "max_standby_streaming_delay=0"],
  initialize: (data, run) =>
    run("pg_basebackup", [
      `--dbname=${primary.url}`,
      `--pgdata=${data}`,
      "--write-recovery-conf",
      "--checkpoint=fast",
      "--no-sync",
    ]),
});

async function caughtUp() {
  const [{ at }] = await queryAt(
    primary.url,
    "SELECT pg_current_wal_insert_lsn() AS at, pg_switch_wal()",
  );
  await until(
    "the replica has caught up",
    async () =>
      (
        await queryAt(
          replica.url,
          `SELECT 1 WHERE pg_last_wal_replay_lsn() >= '${at}'`,
        )
      ).length,
  );
}

describe("a streaming replica", (test) => {
  async function setUp() {
    const { url, connect } = await generateLasting(
      primary,
      `CREATE TABLE item (id serial PRIMARY KEY, name text);
       CREATE VIEW place AS SELECT pg_is_in_recovery() AS replica;
       CREATE VIEW slow AS SELECT pg_is_in_recovery() AS replica, (SELECT count(*) FROM item) AS items
         FROM pg_sleep(CASE WHEN pg_is_in_recovery() THEN 60 ELSE 0 END)`,
    );
    await caughtUp();
    const db = connect(url, {
      replicas: [withParts(url, { port: String(replica.port) })],
    });
    const onReplica = async (on = db): Promise<boolean> =>
      (await on.place.loadset())[0].replica;
    return { url, db, onReplica };
  }
  const untilSlowRuns = () =>
    until(
      "the replica runs the read",
      async () =>
        (
          await queryAt(
            replica.url,
            "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'",
          )
        ).length,
    );

  test("takes the reads, and not those of a transaction or of $primary", async () => {
    const { db, onReplica } = await setUp();
    assert.deepEqual(
      [
        await onReplica(),
        await onReplica(db.$primary),
        await db.$transaction(onReplica),
      ],
      [true, false, false],
    );
    const streamed = [];
    for await (const row of db.place.stream()) streamed.push(row);
    assert.deepEqual(streamed, [{ replica: true }]);
  });

  test("may lag without harm to writes", async () => {
    const { db } = await setUp();
    await queryAt(replica.url, "SELECT pg_wal_replay_pause()");
    await until(
      "replay has paused",
      async () =>
        (
          await queryAt(
            replica.url,
            "SELECT 1 WHERE pg_get_wal_replay_pause_state() = 'paused'",
          )
        ).length,
    );
    try {
      const row = await db.item.create({ name: "Rex" });
      assert.deepEqual(await db.item.save(row), { key: [1], existed: true });
      assert.equal(await db.item.update({}, [1]), true);
      assert.deepEqual(
        await db.$transaction((tx: Untyped) =>
          tx.item.load([1], { lock: "update" }),
        ),
        row,
      );
      assert.deepEqual(
        [await db.item.load([1]), await db.$primary.item.load([1])],
        [undefined, row],
      );
    } finally {
      await queryAt(replica.url, "SELECT pg_wal_replay_resume()");
    }
    await caughtUp();
    assert.deepEqual(await db.item.load([1]), { id: 1, name: "Rex" });
  });

  test("hands a read that conflicts with recovery to the primary", async () => {
    const { url, db } = await setUp();
    const read = db.slow.loadset();
    await untilSlowRuns();
    await queryAt(url, "TRUNCATE item");
    assert.deepEqual(await read, [{ replica: false, items: 0 }]);
  });

  test("is passed over when it dies in a read, and used again when it is back", async () => {
    const { db, onReplica } = await setUp();
    const read = db.slow.loadset();
    await untilSlowRuns();
    await replica.halt("crash");
    assert.deepEqual(await read, [{ replica: false, items: 0 }]);
    assert.equal(await onReplica(), false);
    await replica.restart();
    await until("reads go to the replica", onReplica);
  });

  test("serves reads while the primary is down", async () => {
    const { onReplica } = await setUp();
    await primary.halt();
    assert.equal(await onReplica(), true);
  });
});
