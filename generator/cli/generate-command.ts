import type { Argv, CommandModule, InferredOptionTypes, Options } from "yargs";
import { present } from "../../runtime/core/spec.js";
import type { Config } from "../config/config.js";
import { loadEnvFile } from "../config/env-file.js";
import { findConfig, loadConfig } from "../config/load.js";
import { validateConfig } from "../config/validate.js";
import { DIALECT_NAMES, EXAMPLES } from "../dialects/registry.js";
import { checkFrom, generateFrom } from "../generate.js";
import { withProgress } from "./progress.js";
import { reportCheck, reportGenerate } from "./report.js";
import { watch } from "./watch.js";

const text = { type: "string", requiresArg: true } as const;
const list = { ...text, array: true } as const;
const flag = { type: "boolean" } as const;

const SOURCE = {
  url: {
    ...text,
    conflicts: "sql",
    describe: "A database URL or file (default: DATABASE_URL, also from .env)",
  },
  sql: {
    ...list,
    describe: "SQL files or folders of migrations, in place of --url",
  },
  dialect: {
    ...text,
    choices: DIALECT_NAMES,
    describe: "The engine that --sql is written for",
  },
  queries: {
    ...list,
    describe: ".sql files or folders of queries to make into typed functions",
  },
  schemas: { ...list, describe: "Read only these schemas" },
  include: {
    ...list,
    describe: "Keep only the tables that match, as in 'shop_*'",
  },
  exclude: { ...list, describe: "Leave out the tables that match" },
} as const satisfies Record<string, Options>;

const OUTPUT = {
  out: { ...text, describe: "The folder to write (default: src/db)" },
  "camel-case": { ...flag, describe: "Spell properties in camelCase" },
  int64: {
    ...text,
    choices: ["number", "bigint", "string"],
    describe: "What 64-bit integers are read as",
  },
  timestamps: {
    ...text,
    choices: ["string", "date"],
    describe: "What timestamps are read as",
  },
  brands: { ...flag, describe: "Give each table's id a type of its own" },
  "import-extension": {
    ...text,
    choices: [".js", ".ts", "none"],
    describe: "Ends the generated imports",
  },
  format: { ...flag, describe: "Format with Prettier; --no-format skips it" },
  diagram: {
    ...text,
    describe: "Also write a Mermaid diagram to this Markdown file",
  },
} as const satisfies Record<string, Options>;

const MODE = {
  config: {
    ...text,
    describe:
      "The config file (default: storedhash.config.ts, .js, .mjs or .json)",
  },
  check: {
    ...flag,
    describe: "Write nothing, and exit 1 if the code is out of step",
  },
  watch: {
    ...flag,
    conflicts: "check",
    describe: "Generate again whenever the schema or a query changes",
  },
  json: { ...flag, describe: "Print the result as JSON" },
} as const satisfies Record<string, Options>;

export const FLAGS = { ...SOURCE, ...OUTPUT, ...MODE };

type Flags = InferredOptionTypes<typeof FLAGS>;

const DRIFT = 1;

export const generateCommand: CommandModule<object, Flags> = {
  command: "$0",
  describe: "Generate typed persisters from a database's schema",
  builder: (parser: Argv<object>) =>
    parser
      .options(FLAGS)
      .group(Object.keys(SOURCE), "Source:")
      .group(Object.keys(OUTPUT), "Output:")
      .example([...EXAMPLES, ["$0 --check", "Fail if the schema has drifted"]])
      .epilogue(
        "Exits with 0 when done or in step, 1 on drift, and 2 on an error.",
      ),
  async handler(flags) {
    await loadEnvFile();
    const file = flags.config ?? findConfig();
    const settings = (): Promise<Config> => settingsFrom(flags, file);
    const json = flags.json ?? false;
    if (flags.watch) return watch(settings, file, json);
    const config = await settings();
    if (flags.check) {
      const result = await withProgress((show) => checkFrom(config, show));
      reportCheck(result, json);
      if (!result.ok) process.exitCode = DRIFT;
    } else {
      const result = await withProgress((show) => generateFrom(config, show));
      reportGenerate(result, json);
    }
  },
};

/** Flags beat the config file, which beats the environment. */
async function settingsFrom(
  flags: Flags,
  file: string | undefined,
): Promise<Config> {
  const saved = file === undefined ? {} : await loadConfig(file);
  const given = validateConfig(
    present({
      url: flags.url,
      sql: flags.sql,
      dialect: flags.dialect,
      queries: flags.queries,
      schemas: flags.schemas,
      include: flags.include,
      exclude: flags.exclude,
      out: flags.out,
      camelCase: flags["camel-case"],
      int64: flags.int64,
      timestamps: flags.timestamps,
      brands: flags.brands,
      importExtension: flags["import-extension"],
      format: flags.format,
      diagram: flags.diagram,
    }),
  );
  const { url, sql } = (given.url ?? given.sql) === undefined ? saved : given;
  const fallback = sql ? undefined : process.env.DATABASE_URL?.trim();
  return { ...saved, ...given, sql, url: url ?? (fallback || undefined) };
}
