/** Polls, since no engine tells a read-only user of a schema change. */

import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { tableId } from "../../runtime/core/schema.js";
import type { Config } from "../config/config.js";
import { generateFrom } from "../generate.js";
import { messageOf, withoutPasswords } from "../messages.js";
import type { SourceColumn } from "../queries/analysis/types.js";
import { LostWhilePreparing } from "../queries/engines/contract.js";
import { filesBelow } from "../source/folders.js";
import { readSource, type Progress } from "../source/read-source.js";
import { withProgress } from "./progress.js";
import { printable, reportGenerate } from "./report.js";

const PAUSE_MS = 500;
/** Keeps the reading of a large catalog to a small share of the server's time. */
const PAUSE_PER_READ = 4;

/** Runs until the process is interrupted. A failure of the first run ends it; later ones are reported once each, unless a query may have crashed the server. */
export async function watch(
  settings: () => Promise<Config>,
  configFile: string | undefined,
  json: boolean,
): Promise<never> {
  const watcher = new Watcher(settings, configFile, json);
  await withProgress((progress) => watcher.poll(progress));
  console.error("Watching for changes; press Ctrl+C to stop.");
  let lastProblem = "";
  for (;;) {
    await sleep(Math.max(PAUSE_MS, PAUSE_PER_READ * watcher.readMs));
    try {
      await watcher.poll(() => undefined);
      lastProblem = "";
    } catch (error) {
      // The next poll would crash the server again.
      if ((error as Error).cause instanceof LostWhilePreparing) throw error;
      const problem = printable(withoutPasswords(messageOf(error)));
      if (problem !== lastProblem) console.error(`storedhash-gen: ${problem}`);
      lastProblem = problem;
    }
  }
}

class Watcher {
  /** How long the last read of a live schema took. */
  readMs = 0;
  readonly #settings: () => Promise<Config>;
  readonly #configFiles: string[];
  readonly #json: boolean;
  #loaded: { state: string; config: Config } | undefined;
  #appliedFiles = "";
  #generated = "";

  constructor(
    settings: () => Promise<Config>,
    configFile: string | undefined,
    json: boolean,
  ) {
    this.#settings = settings;
    this.#configFiles = configFile === undefined ? [] : [configFile];
    this.#json = json;
  }

  async poll(progress: Progress): Promise<void> {
    const state = stateOf(this.#configFiles);
    if (this.#loaded?.state !== state) {
      this.#loaded = { state, config: await this.#settings() };
    }
    const { config } = this.#loaded;
    if (config.sql !== undefined) {
      const files =
        state + stateOf(sourceFiles([config.sql, config.queries ?? []].flat()));
      if (files === this.#appliedFiles) return;
      this.#appliedFiles = files;
      // Each change to a file gets its answer, also one that mends an error and leaves the schema as it was.
      this.#generated = "";
    }

    const started = performance.now();
    const source = await readSource(config, progress);
    this.readMs = config.sql === undefined ? performance.now() - started : 0;
    const inputs =
      state + JSON.stringify([source.model, source.queries], withoutModels);
    if (inputs === this.#generated) return;
    reportGenerate(await generateFrom(config, progress, source), this.#json);
    this.#generated = inputs;
  }
}

/** A query's values refer to whole tables, which the model already holds. */
function withoutModels(key: string, value: unknown): unknown {
  return key === "source"
    ? value && [
        tableId((value as SourceColumn).table),
        (value as SourceColumn).column.name,
      ]
    : value;
}

/** With the files in which tools keep their order and settings. The output may lie among them, and does not count. */
function sourceFiles(paths: readonly string[]): string[] {
  return paths.flatMap((path) =>
    filesBelow(path).filter(
      (file) =>
        file === path || /(\.(sql|toml|conf)|_journal\.json)$/i.test(file),
    ),
  );
}

function stateOf(paths: readonly string[]): string {
  return JSON.stringify(
    paths.map((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return [path, stats?.mtimeMs, stats?.size];
    }),
  );
}
