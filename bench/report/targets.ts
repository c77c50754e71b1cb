/** The targets, and the names under which figures are shown. */

import type { Work } from "../runtime/cases.js";
import { DIALECTS, type EngineName, type ServerName } from "../support/job.js";
import type { RuntimeFigure } from "../workers/runtime.js";

export const ENGINE_NAMES: Record<ServerName, string> = {
  sqlite: "SQLite",
  postgres: "PostgreSQL",
  mariadb: "MariaDB",
  oracle: "MySQL",
};

export const WORK_NAMES: Record<Work, string> = {
  load: "load by key",
  load64: "64 loads at once",
  loadset: "loadset of 1,000",
  insert: "insert",
  update: "update by key",
  insertMany: "insertMany of 10,000",
  eager: "Chinook, two levels",
};

const RATIOS: Partial<Record<Work, Record<EngineName, number>>> = {
  load: { sqlite: 1, postgres: 1.1, mysql: 1.15 },
  load64: { sqlite: 1, postgres: 0.25, mysql: 0.25 },
  loadset: { sqlite: 0.9, postgres: 1.1, mysql: 1.15 },
  insert: { sqlite: 1.15, postgres: 1.1, mysql: 1.15 },
  update: { sqlite: 1.15, postgres: 1.1, mysql: 1.15 },
  insertMany: { sqlite: 0.9, postgres: 0.9, mysql: 1.1 },
};

const WIDE_INSERT_MANY = 1.1;

/** Of the wide table, only `insertMany` has a target against the driver. Everywhere, no peer should be ahead. */
export function targetOf({
  table,
  work,
  engine,
}: RuntimeFigure): number | undefined {
  if (table === "narrow") return RATIOS[work]?.[DIALECTS[engine]];
  return work === "insertMany" ? WIDE_INSERT_MANY : undefined;
}

export const GENERATOR_MEGABYTES = 600;
export const QUERIES_SECONDS = 3;
export const TYPE_CHECK_RATIO = 3;
export const BUNDLE_KILOBYTES = { connect: 125, oneTable: 30 };
export const COPY_RATIO = 1.25;
export const DRIVER_RATIO = 1.1;
export const GROWTH = 10;
