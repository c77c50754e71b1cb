/** Each test database is a PGlite instance. One takes seconds to start, so it is emptied and used again. */

import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { citext } from "@electric-sql/pglite/contrib/citext";
import { hstore } from "@electric-sql/pglite/contrib/hstore";
import { postgresDatabaseAt } from "../databases.js";
import { ROOT } from "../scratch.js";
import { defer } from "../suite.js";
import type { TestDriver } from "./index.js";
import { serve, type Served } from "./pglite-server.js";

const EMPTY = `
  DO $$ DECLARE each text; BEGIN
    FOR each IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_|^information_schema$' LOOP
      EXECUTE format('DROP SCHEMA IF EXISTS %I CASCADE', each);
    END LOOP;
  END $$;
  CREATE SCHEMA public;
  GRANT USAGE ON SCHEMA public TO PUBLIC;
  SET TIME ZONE 'Asia/Kathmandu'`;

const spoil = (): string => "spoilt by the app's own type";
const SPOILT = Object.fromEntries(
  [16, 17, 20, 114, 701, 1114, 1184, 1700, 3802].map((oid) => [oid, spoil]),
);

const byPort = new Map<number, Served>();
const idle: Served[] = [];

/** An empty data folder, kept between processes, since making one takes most of the start. */
const { version } = JSON.parse(
  readFileSync(
    join(ROOT, "node_modules/@electric-sql/pglite/package.json"),
    "utf8",
  ),
) as { version: string };
const TEMPLATE = join(
  ROOT,
  `node_modules/.cache/storedhash-pglite-${version}.tar`,
);

// The runner disconnects when the last file has ended.
process.once("disconnect", () => {
  for (const { db } of byPort.values()) void db.close();
});

async function start(): Promise<Served> {
  const isKept = existsSync(TEMPLATE);
  const db = await PGlite.create({
    extensions: { citext, hstore },
    ...(isKept && { loadDataDir: new Blob([readFileSync(TEMPLATE)]) }),
  });
  if (!isKept) {
    // Renamed, so that another process never reads half of it.
    const draft = `${TEMPLATE}.${process.pid}`;
    const dump = await db.dumpDataDir("none");
    writeFileSync(draft, new Uint8Array(await dump.arrayBuffer()));
    renameSync(draft, TEMPLATE);
  }
  Object.assign(db.parsers, SPOILT);
  Object.assign(db.serializers, SPOILT);
  const served = await serve(db);
  byPort.set(served.port, served);
  return served;
}

function become(served: Served, user: string): Promise<unknown> {
  return served.db._runExclusiveTransaction(async () => {
    served.user = user;
    const query = Buffer.from(`Q\0\0\0\0SET SESSION AUTHORIZATION ${user}\0`);
    query.writeInt32BE(query.length - 1, 1);
    await served.db.execProtocol(query);
  });
}

export const driver: TestDriver = {
  async database() {
    const served = idle.pop() ?? (await start());
    await served.db.exec("ROLLBACK");
    await become(served, "postgres");
    await served.db.exec(`RESET ALL; DISCARD TEMP; ${EMPTY}`);
    defer(() => idle.push(served));
    const url = `postgres://postgres:unused@127.0.0.1:${served.port}/postgres`;
    return postgresDatabaseAt(url, "postgres", []);
  },
  // There is one session, so the last `connect` decides whom all of them run as.
  handle(url) {
    const { port, username } = new URL(url);
    const served = byPort.get(Number(port))!;
    void become(served, username);
    return served.db;
  },
};
