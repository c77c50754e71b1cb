import type { Argv, CommandModule, InferredOptionTypes, Options } from "yargs";
import type { SyncReport } from "../../runtime/addons/sync/sync.js";
import { ValidationError } from "../../runtime/core/errors.js";
import { checkCount } from "../../runtime/core/options.js";
import { closeSession } from "../../runtime/core/session/close.js";
import { openSession } from "../../runtime/core/session/open.js";
import type { Session } from "../../runtime/core/session/session.js";
import { dialectFor } from "../../runtime/engines.js";
import type { Config } from "../config/config.js";
import { loadEnvFile } from "../config/env-file.js";
import { findConfig, loadConfig } from "../config/load.js";
import { messageOf, suggestion, withoutPasswords } from "../messages.js";
import { storedOf } from "../plan/column-config.js";
import { withProgress } from "./progress.js";
import { printable } from "./report.js";

const text = { type: "string", requiresArg: true } as const;
/** One value each time, so that the tables can follow. */
const repeated = { ...text, array: true, nargs: 1 } as const;
const flag = { type: "boolean" } as const;

export const FLAGS = {
  from: {
    ...text,
    demandOption: true,
    describe: "The database to read: a URL or a file",
  },
  to: {
    ...text,
    demandOption: true,
    describe: "The database to write, whose tables must exist",
  },
  exclude: { ...repeated, describe: "Leave out this table" },
  omit: {
    ...repeated,
    describe: "Leave out this column: table.column, or a column of any table",
  },
  prune: {
    ...flag,
    describe: "Also delete the target's rows that the source lacks",
  },
  "dry-run": { ...flag, describe: "Compare and count, and write nothing" },
  "batch-size": {
    type: "number",
    requiresArg: true,
    describe: "Rows held in memory at a time (default: 1000)",
  },
  config: {
    ...text,
    describe:
      "The config file whose `stored` settings hold for SQLite (default: as when generating)",
  },
  json: { ...flag, describe: "Print the result as JSON" },
} as const satisfies Record<string, Options>;

type Flags = InferredOptionTypes<typeof FLAGS> & {
  tables: string[] | undefined;
};

/** The version of the `--json` report. */
const JSON_FORMAT = 1;
const COUNTS = ["inserted", "updated", "unchanged", "deleted"] as const;
const STEPS = { copying: "Copying", checking: "Checking", pruning: "Pruning" };

export const syncCommand: CommandModule<object, Flags> = {
  command: "sync [tables..]",
  describe: "Copy rows from one database to another, by primary key",
  builder: (parser: Argv<object>) =>
    parser
      .positional("tables", {
        type: "string",
        array: true,
        describe: "The tables to copy (default: all)",
      })
      .options(FLAGS)
      .example('$0 sync --from zoo.db --to "$DATABASE_URL"', "Copy every table")
      .example(
        "$0 sync --from a.db --to b.db --prune --dry-run animals",
        "Count what would change",
      )
      .epilogue(
        "Changes the target in one transaction. Exits with 0 when done, and 2 on an error.",
      ),
  async handler(flags) {
    await loadEnvFile();
    const { tables, exclude, omit, prune } = flags;
    if (tables?.length && exclude?.length)
      throw new ValidationError(
        "give the tables to copy or --exclude, and not both; to leave out several tables, repeat --exclude before each",
      );
    const dryRun = flags["dry-run"] ?? false;
    const batchSize = flags["batch-size"];
    checkCount("--batch-size", batchSize, 1);
    // Loaded late, so that generating does not wait for it.
    const { sync } = await import("../../runtime/addons/sync/sync.js");
    const source = open("--from", flags.from, true);
    const target = open("--to", flags.to, false);
    try {
      const config = await configFor(flags.config, [source, target]);
      const report = await withProgress((show) =>
        sync(source, target, {
          ...{ tables, exclude, omit, prune, dryRun, batchSize },
          storedOf: (table, column) => storedOf(config, table, column),
          suggest: suggestion,
          onProgress: ({ step, table, done, total }) => {
            show(`${STEPS[step]} ${printable(table)}`, done, total);
          },
        }),
      );
      if (flags.json)
        console.log(
          JSON.stringify({ format: JSON_FORMAT, dryRun, ...report }, null, 2),
        );
      else print(report, dryRun, prune ?? false);
    } catch (error) {
      throw listingIssues(error);
    } finally {
      await Promise.all([source, target].map(closeSession));
    }
  },
};

/** Only SQLite has settings that bear on a copy. A file that was not asked for may be meant for other work. */
async function configFor(
  file: string | undefined,
  ends: readonly Session[],
): Promise<Config> {
  if (file !== undefined) return loadConfig(file);
  if (!ends.some(({ dialect }) => dialect.name === "sqlite")) return {};
  try {
    const found = findConfig();
    return found === undefined ? {} : await loadConfig(found);
  } catch (error) {
    const problem = printable(withoutPasswords(messageOf(error)));
    console.error(
      `warning: The config's \`stored\` settings are not followed: ${problem}`,
    );
    return {};
  }
}

function open(name: string, url: string, readOnly: boolean): Session {
  try {
    return openSession(dialectFor(url), url, { readOnly });
  } catch (cause) {
    throw new ValidationError(`${name}: ${messageOf(cause)}`, { cause });
  }
}

/** An error's own message stops at ten, and is one line. */
function listingIssues(error: unknown): unknown {
  if (!(error instanceof ValidationError) || error.issues.length < 2)
    return error;
  for (const { column = "", message } of error.issues)
    console.error(printable(`${column}: ${message}`));
  return new ValidationError(
    `the schemas differ in the ${error.issues.length} ways above, so nothing was copied`,
  );
}

function print(
  { tables, warnings }: SyncReport,
  dryRun: boolean,
  prune: boolean,
): void {
  for (const warning of warnings)
    console.error(`warning: ${printable(warning)}`);
  const counts = prune ? COUNTS : COUNTS.slice(0, -1);
  const total = (count: (typeof COUNTS)[number]): number =>
    tables.reduce((sum, table) => sum + table[count], 0);
  const rows = [
    ["table", ...counts],
    ...tables.map((table) => [
      printable(table.table),
      ...counts.map((count) => String(table[count])),
    ]),
    ["total", ...counts.map((count) => String(total(count)))],
  ];
  const widths = ["", ...counts].map((_, at) =>
    Math.max(...rows.map((row) => row[at]?.length ?? 0)),
  );
  for (const row of rows) {
    const cells = row.map((cell, at) =>
      cell[at === 0 ? "padEnd" : "padStart"](widths[at] ?? 0),
    );
    console.log(cells.join("  "));
  }
  if (dryRun) console.log("This was a dry run, so nothing was written.");
}
