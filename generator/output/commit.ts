/** Changes the output folder wholly or not at all. */

import {
  mkdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { StoredHashError } from "../../runtime/core/errors.js";
import { codeOf, messageOf } from "../messages.js";
import { displayPath } from "../text-file.js";
import {
  deferSignals,
  makeStage,
  removeAbandonedStages,
} from "./interruption.js";

export interface Write {
  readonly path: string;
  readonly text: string;
  /** A file is there already. */
  readonly replaces: boolean;
}

type Undo = () => void;

/** Every text is on disk before the first file is replaced, so a full disk changes nothing. */
export function commit(
  writes: readonly Write[],
  removals: readonly string[],
  /** All of the output's files, changed or not. */
  paths: readonly string[] = [],
): void {
  if (writes.length + removals.length > 0) deferSignals();
  const undos: Undo[] = [];
  // One for each folder, since a rename cannot cross file systems.
  const stages = new Map<string, string>();
  const clearStages = (): void => {
    for (const stage of stages.values()) {
      rmSync(stage, { recursive: true, force: true });
    }
  };
  let current = "";
  try {
    for (const folder of new Set(paths.map(dirname)))
      removeAbandonedStages((current = folder));
    const staged = writes.map((write, at) => {
      const folder = dirname((current = write.path));
      const stage = stages.get(folder) ?? makeStage(makeFolder(folder, undos));
      stages.set(folder, stage);
      const temporary = join(stage, String(at));
      writeFileSync(temporary, write.text);
      return { ...write, temporary };
    });
    // Removals go first: where case is ignored, Pet.ts and pet.ts are one file.
    for (const path of removals) {
      const undo = restorer((current = path));
      rmSync(path);
      undos.push(undo);
    }
    for (const { path, temporary, replaces } of staged) {
      current = path;
      const undo = replaces ? restorer(path) : (): void => rmSync(path);
      renameSync(temporary, path);
      undos.push(undo);
    }
  } catch (cause) {
    clearStages();
    for (const undo of undos.reverse()) undo();
    const remedy = /^(ENOSPC|EDQUOT)$/.test(String(codeOf(cause)))
      ? "Free some disk space"
      : "Check the folder, or choose another with --out";
    throw new StoredHashError(
      `cannot write ${displayPath(current)} (${messageOf(cause).split(",")[0]}); nothing was changed. ${remedy}`,
      { cause },
    );
  }
  clearStages();
}

function makeFolder(folder: string, undos: Undo[]): string {
  const first = mkdirSync(folder, { recursive: true });
  if (first !== undefined) {
    undos.push(() => {
      for (
        let made = folder;
        made.length >= first.length;
        made = dirname(made)
      ) {
        rmdirSync(made);
      }
    });
  }
  return folder;
}

function restorer(path: string): Undo {
  try {
    const bytes = readFileSync(path);
    return () => writeFileSync(path, bytes);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return () => rmSync(path);
    throw error;
  }
}
