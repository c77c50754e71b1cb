/** The command on GitLab's schema, beside kysely-codegen and Zapatos. */

import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import {
  kyselyCodegen,
  timeInTurns,
  type ProcessFigure,
} from "../support/commands.js";
import {
  COMMAND,
  PEERS,
  runNode,
  scratchApp,
  type Run,
} from "../support/processes.js";
import { gitlabDatabase, type Setting } from "../support/setting.js";

export type GeneratorFigures = Record<
  "check" | "rerun" | "unformatted" | "formatted" | "kyselyCodegen" | "zapatos",
  ProcessFigure
>;

export async function run(setting: Setting): Promise<GeneratorFigures> {
  const { url } = await gitlabDatabase(setting);
  const app = scratchApp();

  async function ours(
    out: string,
    writes: boolean,
    ...flags: string[]
  ): Promise<Run> {
    if (writes) rmSync(join(app, out), { recursive: true, force: true });
    const run = await runNode(app, [
      COMMAND,
      "--url",
      url,
      "--out",
      out,
      "--json",
      ...flags,
    ]);
    const { tables, written = [] } = JSON.parse(run.output);
    assert.ok(
      writes ? written.length > tables : written.length === 0,
      `the run wrote ${written.length} files`,
    );
    return run;
  }

  async function peer(file: string, command: () => Promise<Run>): Promise<Run> {
    rmSync(join(app, file), { force: true });
    const run = await command();
    assert.match(readFileSync(join(app, file), "utf8"), /merge_requests/);
    return run;
  }

  await ours("kept", true);
  const zapatos = [
    join(PEERS, "zapatos/dist/generate/cli.js"),
    JSON.stringify({ db: { connectionString: url } }),
  ];
  return timeInTurns(setting, {
    check: () => ours("kept", false, "--check"),
    rerun: () => ours("kept", false),
    unformatted: () => ours("fresh", true, "--no-format"),
    formatted: () => ours("fresh", true),
    kyselyCodegen: () =>
      peer("kysely.ts", () => kyselyCodegen(app, url, "kysely.ts")),
    zapatos: () => peer("zapatos/schema.d.ts", () => runNode(app, zapatos)),
  });
}
