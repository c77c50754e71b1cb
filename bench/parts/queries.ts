/** What 500 typed queries add to a run of the command, in the processor time of its process. */

import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../test/support/scratch.js";
import { timeInTurns, type ProcessFigure } from "../support/commands.js";
import {
  COMMAND,
  put,
  runNode,
  scratchApp,
  type Run,
} from "../support/processes.js";
import { freshDatabase, type Setting } from "../support/setting.js";

const QUERIES = 500;
const PER_FILE = 20;

/** Each server, with its dialect. */
const SERVERS = {
  sqlite: "sqlite",
  postgres: "postgres",
  mariadb: "mysql",
} as const;

const PRINT_CPU = `--import=data:text/javascript,process.on("exit",()=>{const{user,system}=process.cpuUsage();console.log("cpu",user+system)})`;

export type QueriesFigure = { readonly server: keyof typeof SERVERS } & Record<
  "without" | "first" | "checkWithout" | "check",
  ProcessFigure
>;

const corpus = (name: string): string =>
  readFileSync(
    join(ROOT, "test/generator/queries/analysis/corpus", name),
    "utf8",
  );

/** The corpus over and over. A comment makes each text differ, so that no cache answers for it. */
function writeQueries(folder: string, dialect: string): void {
  const texts = (
    JSON.parse(corpus("corpus.json")) as { engines: string[]; sql: string }[]
  )
    .filter(({ engines }) => engines.includes(dialect))
    .map(({ sql }) => sql.replace(/\s/, " /* # */ "));
  const queries = Array.from(
    { length: QUERIES },
    (_, at) =>
      `-- name: query${at}\n${texts[at % texts.length]?.replace("#", String(at))};\n`,
  );
  for (let at = 0; at < QUERIES; at += PER_FILE)
    put(
      join(folder, `file${at}.sql`),
      queries.slice(at, at + PER_FILE).join(""),
    );
}

export async function run(setting: Setting): Promise<QueriesFigure[]> {
  const figures: QueriesFigure[] = [];
  for (const server of Object.keys(SERVERS) as (keyof typeof SERVERS)[]) {
    const dialect = SERVERS[server];
    const { url } = await freshDatabase(
      server,
      corpus(`schema.${dialect}.sql`),
    );
    const app = scratchApp();
    writeQueries(join(app, "queries"), dialect);

    async function ours(
      out: "plain" | "typed",
      ...flags: string[]
    ): Promise<Run> {
      if (flags.length === 0)
        rmSync(join(app, out), { recursive: true, force: true });
      if (out === "typed") flags.push("--queries", "queries");
      const run = await runNode(app, [
        PRINT_CPU,
        COMMAND,
        "--url",
        url,
        "--out",
        out,
        ...flags,
      ]);
      const { queries = [] } = JSON.parse(
        readFileSync(join(app, out, "schema.json"), "utf8"),
      );
      assert.equal(queries.length, out === "typed" ? QUERIES : 0);
      const times = Array.from(
        run.output.matchAll(/^cpu (\d+)$/gm),
        ([, micros]) => Number(micros),
      );
      return { ...run, seconds: Math.max(...times) / 1e6 };
    }

    console.log(server);
    figures.push({
      server,
      ...(await timeInTurns(
        { ...setting, rounds: setting.rounds ?? (setting.quick ? 1 : 2) },
        {
          without: () => ours("plain"),
          first: () => ours("typed"),
          checkWithout: () => ours("plain", "--check"),
          check: () => ours("typed", "--check"),
        },
        false,
      )),
    });
  }
  return figures;
}
