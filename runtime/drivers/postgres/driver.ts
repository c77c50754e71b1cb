import type { Driver, DriverFactory } from "../../core/driver.js";
import { ValidationError } from "../../core/errors.js";
import { serverError } from "../../dialects/postgres/errors.js";
import { parseSearchPath } from "../../dialects/postgres/search-path.js";
import { networkError } from "../connection-errors.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import type { Pool, Sql } from "./client.js";
import type { Acquire } from "./connection.js";

export const postgresJs: DriverFactory = {
  sources: "a postgres.js client",
  accepts: (source) =>
    typeof source === "function" && "unsafe" in source && "typed" in source,
  open: (source) => driverOfHandle(source as Sql, () => onSql(source as Sql)),
  readError: (cause) => serverError(cause) ?? networkError("PostgreSQL", cause),
};

function onSql(sql: Sql | Pool): Driver {
  // A query is sent only when it is awaited.
  const query = sql.unsafe("");
  if (!hasMethods(query, "parsers", "transform") || !("connection" in query))
    throw new ValidationError(
      "this version of postgres.js is not supported; install 4.2 or a later 4.x: npm install postgres@4",
    );
  const { options } = query.handler;
  const login = options.connection;
  const pool = "reserve" in sql ? sql : undefined;
  let acquire: Acquire | undefined;
  const load = async (): Promise<Acquire> =>
    (await import("./connection.js")).connectionsOf(sql, options);
  return {
    size: pool ? options.max : 1,
    shared: !pool,
    searchPath: parseSearchPath(login.options, login.search_path),
    acquire: (_, onlyReads) =>
      acquire?.(onlyReads) ??
      load().then((loaded) => (acquire ??= loaded)(onlyReads)),
    retireConnections: () => void pool?.close(),
  };
}
