import type { DriverFactory } from "../../core/driver.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { readError } from "../sqlite-errors.js";
import { lazyDriver } from "../sqlite-file.js";
import type { Database } from "./handle.js";

export const bunSqlite: DriverFactory = {
  sources: "a bun:sqlite database",
  accepts: (source) => hasMethods(source, "prepare", "query", "fileControl"),
  open: (source) =>
    driverOfHandle(source as Database, () =>
      lazyDriver(async () =>
        (await import("./handle.js")).handleOf(source as Database),
      ),
    ),
  readError,
};
