import { defer } from "../support/engines.js";
import {
  startPostgres,
  type PostgresOptions,
} from "../support/servers/postgres.js";
import type { Server } from "../support/servers/process.js";

/** The embedded PostgreSQL has no pg_basebackup. */
const BIN =
  process.env.STOREDHASH_TEST_POSTGRES_BIN ?? "/usr/lib/postgresql/15/bin";

/** Stops with the test, or with the file when started outside one. */
export async function startDebianPostgres(
  options: PostgresOptions = {},
): Promise<Server> {
  const server = await startPostgres({ bin: BIN, ...options });
  defer(() => server.stop());
  return server;
}
