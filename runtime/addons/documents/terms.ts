/** Index terms. They are part of both stored formats, so what goes into a digest may never change. */

import { createHash } from "node:crypto";
import type { StoredDocument } from "./store.js";

/** A digest has no case, padding, length or special character for an engine or a file system to treat in its own way. */
export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex");
}

/** A missing field counts as null. */
export function termOf(type: string, field: string, value: unknown): string {
  return digestOf([type, field, value ?? null]);
}

/** Equal for the documents that are indexed on the same fields. */
export function layoutOf({ index }: StoredDocument): string {
  return digestOf(Object.keys(index).sort());
}
