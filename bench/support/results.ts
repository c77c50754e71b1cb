/** The files of results/. */

import { existsSync, readFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { join } from "node:path";
import { format } from "prettier";
import { ROOT } from "../../test/support/scratch.js";
import { BENCH, PEERS, put } from "./processes.js";
import { serverVersions } from "./setting.js";

const FORMAT = 1;

export interface Saved<Figures> {
  readonly format: number;
  readonly hardware: string;
  readonly versions: Record<string, string>;
  readonly figures: Figures;
}

/** Whole runs are committed. A quick or narrowed one is a trial, and never replaces them. */
export function resultsFolder(trial: boolean): string {
  return join(BENCH, trial ? ".tmp/results" : "results");
}

function versionsIn(
  folder: string,
  names: readonly string[],
): Record<string, string> {
  const versionOf = (name: string): string =>
    JSON.parse(readFileSync(join(folder, name, "package.json"), "utf8"))
      .version;
  return Object.fromEntries(names.map((name) => [name, versionOf(name)]));
}

export async function save(
  folder: string,
  part: string,
  figures: unknown,
): Promise<void> {
  const saved: Saved<unknown> = {
    format: FORMAT,
    hardware: `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform} ${process.arch}`,
    versions: {
      "Node.js": process.versions.node,
      ...serverVersions,
      ...versionsIn(join(ROOT, "node_modules"), [
        "better-sqlite3",
        "pg",
        "mysql2",
        "typescript",
      ]),
      ...versionsIn(PEERS, [
        "kysely",
        "drizzle-orm",
        "prisma",
        "pg-copy-streams",
        "kysely-codegen",
        "zapatos",
        "esbuild",
      ]),
    },
    figures,
  };
  const text = JSON.stringify(saved, (_, value: unknown) =>
    typeof value === "number" && !Number.isInteger(value)
      ? Number(value.toPrecision(4))
      : value,
  );
  put(join(folder, `${part}.json`), await format(text, { parser: "json" }));
}

export function load<Figures>(
  folder: string,
  part: string,
): Saved<Figures> | undefined {
  const file = join(folder, `${part}.json`);
  if (!existsSync(file)) return undefined;
  const saved = JSON.parse(readFileSync(file, "utf8")) as Saved<Figures>;
  if (saved.format !== FORMAT)
    throw new Error(
      `${file} has another format; run: npm run bench -- ${part}`,
    );
  return saved;
}
