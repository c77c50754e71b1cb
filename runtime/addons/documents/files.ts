/** File operations for processes that share a folder, where a file can go at any moment. */

import { randomBytes } from "node:crypto";
import { mkdir, open, readdir, rm, rmdir, writeFile } from "node:fs/promises";
import { dirname } from "node:path";

/** In lower case, so that no two collide on a file system that ignores case. */
export function randomName(): string {
  return randomBytes(12).toString("hex");
}

export const RANDOM_NAME = /^[\da-f]{24}$/;

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | null)?.code ?? "");
}

/** Returns undefined if a file or folder that `work` needs is not there. */
export async function unlessMissing<Value>(
  work: Promise<Value>,
): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, "ENOENT")) return undefined;
    throw error;
  }
}

/** Returns whether `work` found the files that it needs. */
export async function succeeds(work: Promise<unknown>): Promise<boolean> {
  return (await unlessMissing(work.then(() => true))) ?? false;
}

export async function namesIn(folder: string): Promise<string[]> {
  return (await unlessMissing(readdir(folder))) ?? [];
}

/** The content is on the disk before anything can point at it. */
export async function writeNew(path: string, text: string): Promise<void> {
  const file = await open(path, "wx");
  try {
    await file.writeFile(text);
    await file.sync();
  } catch (error) {
    await tidy(() => rm(path, { force: true }));
    throw error;
  } finally {
    await file.close();
  }
}

/** Leftovers do no harm, while an error here would hide what happened to the write. */
export async function tidy(work: () => Promise<void>): Promise<void> {
  await work().catch(() => undefined);
}

export function removeTree(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}

const MARK_TRIES = 100;

/** Makes an empty file. Another process may remove its folder, as empty, between the two steps. */
export async function mark(path: string): Promise<void> {
  for (let tries = 1; tries < MARK_TRIES; tries++) {
    if (await succeeds(writeFile(path, ""))) return;
    await unlessMissing(mkdir(dirname(path), { recursive: true }));
  }
  await writeFile(path, "");
}

/** Removes an empty file, and its folder if that was the last. */
export async function unmark(path: string): Promise<void> {
  await rm(path, { force: true });
  await rmdir(dirname(path)).catch(() => undefined);
}
