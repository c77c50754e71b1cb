import assert from "node:assert/strict";
import { open } from "storedhash-gen/mysql";
import { ConnectionError } from "storedhash-gen/runtime";
import {
  defer,
  forEachEngine,
  rejects,
  uniqueName,
} from "../support/engines.js";

forEachEngine(
  "a first login, before the server has cached the password",
  (test, engine) => {
    async function newUser(): Promise<URL> {
      const database = await engine.database();
      const url = new URL("/", database.url);
      url.username = uniqueName("user");
      url.password = "hunter2";
      await database.exec(
        `CREATE USER ${url.username} IDENTIFIED BY 'hunter2'`,
      );
      defer(() => database.exec(`DROP USER ${url.username}`));
      return url;
    }
    async function one(url: string): Promise<unknown> {
      const db = open(url);
      return db.$sql`SELECT 1`.column().finally(() => db.$close());
    }

    test("works with a bare URL", async () => {
      assert.deepEqual(await one((await newUser()).href), [1]);
    });

    test("works without TLS if the URL lets it fetch the server's key", async () => {
      const query = "?useSSL=false&allowPublicKeyRetrieval=true";
      assert.deepEqual(await one((await newUser()).href + query), [1]);
    });

    test("says so when the password is wrong", async () => {
      const url = await newUser();
      url.password = "wrong";
      await rejects(one(url.href), ConnectionError, /refused the login/);
    });
  },
  ["oracle"],
);
