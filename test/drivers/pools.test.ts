import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import pg from "pg";
import { ConnectionError, QueryError } from "storedhash-gen/runtime";
import { withParts } from "../faults/servers.js";
import {
  defer,
  forEachEngine,
  rejects,
  type Generated,
  type Untyped,
} from "../support/engines.js";
import { editingProxy } from "./stand-ins.js";

const org = new AsyncLocalStorage<string>();

async function setOrg(client: Untyped, id = org.getStore()): Promise<Untyped> {
  await client.query("SELECT set_config('app.org', $1, false)", [id]);
  return client;
}

const Pool: new (options: object) => Untyped = pg.Pool;

/** The ways in which apps set a tenant on each checkout. */
const PG_POOLS = {
  "ignores a callback": class extends Pool {
    async connect() {
      return setOrg(await super.connect());
    }
  },
  "passes its arguments on": class extends Pool {
    async connect(...given: unknown[]) {
      return setOrg(await super.connect(...given));
    }
  },
  "takes only a callback": class extends Pool {
    connect(done: Untyped) {
      const id = org.getStore();
      super.connect((error: unknown, client: Untyped) => {
        if (error) done(error);
        else setOrg(client, id).then(() => done(undefined, client), done);
      });
    }
  },
};

forEachEngine(
  "a pool",
  (test, engine) => {
    const postgres = engine.name === "postgres";
    let generated: Generated;
    test.before(async () => {
      generated = await engine.generate(
        `CREATE TABLE item (id ${engine.types.autoId})`,
      );
    });

    async function seesOwnOrg(pool: unknown): Promise<void> {
      const db = generated.connect(pool);
      const read = () =>
        postgres
          ? db.$sql`SELECT current_setting('app.org')`.column()
          : db.$sql`SELECT CAST(@org AS CHAR)`.column();
      const ids = ["1", "2", "3", "4", "5"];
      const seen = await Promise.all(ids.map((id) => org.run(id, read)));
      assert.deepEqual(seen.flat(), ids);
    }

    if (postgres) {
      for (const [name, Class] of Object.entries(PG_POOLS))
        test(`is asked in the caller's context through a connect that ${name}`, async () => {
          const connectionString = generated.database.url;
          const pool = new Class({ connectionString, max: 2 });
          defer(() => pool.end());
          await seesOwnOrg(pool);
        });
    } else {
      test("is asked in the caller's context through its own getConnection, and release", async () => {
        const pool = generated.database.pool({ connectionLimit: 2 });
        await generated.connect(pool.pool).item.count();
        const original = pool.getConnection.bind(pool);
        let released = 0;
        pool.getConnection = async () => {
          const connection = await original();
          await connection.query("SET @org = ?", [org.getStore()]);
          const release = connection.release.bind(connection);
          connection.release = () => (released++, release());
          return connection;
        };
        await seesOwnOrg(pool);
        assert.equal(released, 5);
      });

      test("is asked in the caller's context through a getConnection that takes a callback", async () => {
        const { pool } = generated.database.pool({ connectionLimit: 2 });
        const original = pool.getConnection.bind(pool);
        pool.getConnection = (done: Untyped) => {
          const id = org.getStore();
          original((_: unknown, connection: Untyped) =>
            connection.query("SET @org = ?", [id], (error: unknown) =>
              done(error, connection),
            ),
          );
        };
        await seesOwnOrg(pool);
      });
    }

    const idOf = async (db: Untyped): Promise<unknown> =>
      (postgres
        ? db.$sql`SELECT pg_backend_pid()`
        : db.$sql`SELECT CONNECTION_ID()`
      ).column();
    const turnReadOnly = (db: Untyped) =>
      (postgres
        ? db.$sql`SET default_transaction_read_only = on`
        : db.$sql`SET SESSION TRANSACTION READ ONLY`
      ).run();
    const sources = () => [generated.database.url, generated.database.pool()];

    test("drops every connection to a server that has turned read-only", async () => {
      for (const source of sources()) {
        const db = generated.connect(source);
        // Nested, so that each is on a connection of its own.
        const hold = (depth: number): Promise<unknown> =>
          db.$transaction(async (tx: Untyped) => {
            await turnReadOnly(tx);
            if (depth > 1) await hold(depth - 1);
          });
        await hold(3);
        await rejects(db.item.insert({}), QueryError, "read-only");
        await Promise.all([1, 2, 3].map(() => db.item.insert({})));
      }
    });

    test("lets a transaction go on after a write that a read-only session refused", async () => {
      for (const source of sources()) {
        const db = generated.connect(source);
        await turnReadOnly(db);
        await db.$transaction(async (tx: Untyped) => {
          const before = await idOf(tx);
          const write = tx.$transaction((on: Untyped) => on.item.insert({}));
          await rejects(write, QueryError, "read-only");
          assert.deepEqual(await idOf(tx), before);
        });
        await db.item.insert({});
      }
    });

    test("keeps its connection after a write in a readOnly transaction", async () => {
      for (const source of sources()) {
        const db = generated.connect(source);
        const before = await idOf(db);
        await rejects(
          db.$transaction((tx: Untyped) => tx.item.insert({}), {
            readOnly: true,
          }),
          QueryError,
          "read-only",
        );
        assert.deepEqual(await idOf(db), before);
      }
    });

    if (postgres)
      test("survives a connection that is killed in the packet that ends its login", async () => {
        const { database, connect } = generated;
        const ready = "Z\0\0\0\x05I";
        const fields = "SFATAL\0C57P01\0Mterminating connection\0\0";
        const port = await editingProxy(
          Number(new URL(database.url).port),
          ready,
          `${ready}E\0\0\0${String.fromCharCode(4 + fields.length)}${fields}`,
        );
        const url = withParts(database.url, { port: String(port) });
        for (const source of [
          `${url}?sslmode=disable`,
          database.pool({ connectionString: url }),
        ])
          await rejects(connect(source).item.count(), ConnectionError);
      });

    test("refuses a server that is too old", async () => {
      const { database, connect } = generated;
      const [{ version }] = await database.query(
        `SELECT ${postgres ? "current_setting('server_version')" : "VERSION()"} AS version`,
      );
      const old = { postgres: "11.9", mariadb: "10.3.9", oracle: "5.7.9" }[
        engine.flavor as string
      ]!;
      const port = await editingProxy(
        Number(new URL(database.url).port),
        /^[\d.]+/.exec(version)![0],
        old,
      );
      const url = withParts(database.url, { port: String(port) });
      const options = postgres ? { connectionString: url } : { uri: url };
      for (const source of [
        `${url}?sslmode=disable`,
        database.pool(options),
        await database.connection(options),
      ])
        await rejects(
          connect(source).item.count(),
          ConnectionError,
          new RegExp(`${old}, and storedhash-gen needs .* or later`),
        );
    });
  },
  ["postgres", "mysql"],
);
