/** Whole processes, timed in turns. */

import { join } from "node:path";
import { PEERS, runNode, type Run } from "./processes.js";
import type { Setting } from "./setting.js";
import { inTurn, ratioOf, spreadOf, type Spread } from "./statistics.js";

export interface ProcessFigure {
  readonly seconds: Spread;
  /** The highest of all rounds. */
  readonly megabytes: number;
  /** To each of the commands. */
  readonly ratios: Record<string, Spread>;
}

/** A round that is not counted comes first, to fill the caches of the system and the server, unless the run is quick or they are warm. */
export async function timeInTurns<Name extends string>(
  { quick, rounds = quick ? 1 : 6 }: Setting,
  commands: Record<Name, () => Promise<Run>>,
  cold = true,
): Promise<Record<Name, ProcessFigure>> {
  const entries = Object.entries<() => Promise<Run>>(commands).map(
    ([name, command]) => ({
      name,
      command,
      seconds: [] as number[],
      peaks: [] as number[],
    }),
  );
  if (cold && !quick) for (const { command } of entries) await command();
  for (let round = 0; round < rounds; round++)
    for (const entry of inTurn(entries, round)) {
      const run = await entry.command();
      entry.seconds.push(run.seconds);
      entry.peaks.push(run.megabytes);
    }
  const figures: Record<string, ProcessFigure> = {};
  for (const { name, seconds, peaks } of entries) {
    const ratios = Object.fromEntries(
      entries.map((other) => [other.name, ratioOf(seconds, other.seconds)]),
    );
    const figure = (figures[name] = {
      seconds: spreadOf(seconds),
      megabytes: Math.max(...peaks),
      ratios,
    });
    console.log(
      name.padEnd(16),
      `${figure.seconds.median.toFixed(3)} s  ${figure.megabytes.toFixed(0)} MB`,
    );
  }
  return figures;
}

export function kyselyCodegen(
  app: string,
  url: string,
  outFile: string,
): Promise<Run> {
  return runNode(app, [
    join(PEERS, "kysely-codegen/dist/cli/bin.js"),
    "--dialect",
    "postgres",
    "--url",
    url,
    "--out-file",
    join(app, outFile),
  ]);
}
