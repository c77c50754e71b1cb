import type { DriverFactory } from "../../core/driver.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { readError } from "../sqlite-errors.js";
import { lazyDriver, type OpenFile } from "../sqlite-file.js";
import type { DatabaseSync } from "./native.js";

export const nodeSqlite: DriverFactory = {
  sources: "a node:sqlite database",
  accepts: (source) => hasMethods(source, "prepare", "exec", "createSession"),
  open: (source) =>
    driverOfHandle(source as DatabaseSync, () =>
      lazyDriver(async () =>
        (await import("./handle.js")).handleOf(source as DatabaseSync),
      ),
    ),
  readError,
};

export const openFile: OpenFile = async (path, flags) =>
  (await import("./handle.js")).openFile(path, flags);
