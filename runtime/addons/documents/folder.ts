/** The root of a folder store: its format, its counter of ids, and its place for work in progress. */

import { lstat, mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { StoredHashError } from "../../core/errors.js";
import {
  hasCode,
  namesIn,
  RANDOM_NAME,
  randomName,
  removeTree,
  succeeds,
  unlessMissing,
  writeNew,
} from "./files.js";
import { checkFormat } from "./store.js";

export const FOLDER_FORMAT = 1;

/** A listing can miss a file that is being renamed, so one that lacks it is taken again. */
export const LISTING_TRIES = 50;

const ABANDONED_MS = 24 * 60 * 60 * 1000;
const DRAFT_FILE =
  /^([\da-f]{24}\.json|current-[\da-f]{24}|deleted|format\.json|last-0)$/;
const LAST_ID = /^last-(\d+)$/;

export function damaged(path: string): StoredHashError {
  return new StoredHashError(
    `${path} is damaged or incomplete; restore it from a backup`,
  );
}

/** Reads a JSON file of the store, if it exists. */
export async function readVersioned<Content>(
  path: string,
): Promise<Content | undefined> {
  const text = await unlessMissing(readFile(path, "utf8"));
  if (text === undefined) return undefined;
  let content: { format?: unknown } | null;
  try {
    content = JSON.parse(text) as typeof content;
  } catch {
    throw damaged(path);
  }
  checkFormat(path, content?.format, FOLDER_FORMAT);
  return content as Content;
}

/** The app may have a `temporary` folder of its own here, so only what the store makes there counts. */
async function isAbandoned(path: string): Promise<boolean> {
  const stats = await unlessMissing(lstat(path));
  return (
    stats?.isDirectory() === true &&
    Date.now() - stats.ctimeMs > ABANDONED_MS &&
    (await namesIn(path)).every((name) => DRAFT_FILE.test(name))
  );
}

export class Folder {
  readonly path: string;
  readonly #meta: string;
  readonly #temporary: string;
  #checked = false;

  constructor(path: string) {
    this.path = path;
    this.#meta = join(path, "store");
    this.#temporary = join(path, "temporary");
  }

  async setup(): Promise<void> {
    if (!(await this.#exists())) await this.#create();
    await this.check();
    for (const name of await namesIn(this.#temporary)) {
      const path = join(this.#temporary, name);
      if (RANDOM_NAME.test(name) && (await isAbandoned(path)))
        await removeTree(path);
    }
  }

  async check(): Promise<void> {
    if ((this.#checked ||= await this.#exists())) return;
    throw new StoredHashError(
      `${this.path} holds no store of documents; check the path, or call setup() first`,
    );
  }

  /** The last id is the name of a file, and of two processes that rename it only one can succeed. */
  async nextId(): Promise<number> {
    for (let misses = 0; misses < LISTING_TRIES;) {
      const name = (await namesIn(this.#meta)).find((one) => LAST_ID.test(one));
      if (name === undefined) {
        misses++;
        continue;
      }
      const id = Number(name.replace(LAST_ID, "$1")) + 1;
      const next = join(this.#meta, `last-${id}`);
      if (await succeeds(rename(join(this.#meta, name), next))) return id;
    }
    throw damaged(this.#meta);
  }

  /** A path that nothing has, from which a rename to anywhere in the store is atomic. */
  async temporaryPath(): Promise<string> {
    await mkdir(this.#temporary, { recursive: true });
    return join(this.#temporary, randomName());
  }

  async #exists(): Promise<boolean> {
    return (await readVersioned(join(this.#meta, "format.json"))) !== undefined;
  }

  /** The format and the counter appear together, and only once: a rename replaces no folder that has files. */
  async #create(): Promise<void> {
    const draft = await this.temporaryPath();
    await mkdir(draft);
    try {
      const format = `${JSON.stringify({ format: FOLDER_FORMAT })}\n`;
      await writeNew(join(draft, "format.json"), format);
      await writeFile(join(draft, "last-0"), "");
      // A new counter would give the ids of these documents again.
      const hasDocuments = (await namesIn(join(this.path, "types"))).length > 0;
      if (hasDocuments && !(await this.#exists())) throw damaged(this.#meta);
      await rename(draft, this.#meta);
    } catch (error) {
      if (!hasCode(error, "ENOTEMPTY", "EEXIST", "EPERM")) throw error;
      if (!(await this.#exists())) throw damaged(this.#meta);
    } finally {
      await removeTree(draft);
    }
  }
}
