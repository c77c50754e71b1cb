/** Makes the text of the files that have to be written. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { schemaJson } from "../../templates/schema-json.js";
import type { Write } from "./commit.js";
import type { Formatter } from "./format.js";
import { SCHEMA_FILE } from "./schema-file.js";
import { readStamp, stamped } from "./stamp.js";
import { readIfPresent, sameText, tableFiles, type Wanted } from "./survey.js";

export interface ComposeOptions {
  readonly format: boolean;
  /** Files that are up to date are laid out again too. */
  readonly restyle: boolean;
  readonly onProgress: (done: number, total: number) => void;
}

export async function compose(
  wanted: readonly Wanted[],
  { format, restyle, onProgress }: ComposeOptions,
): Promise<Write[]> {
  const unformatted = ({ state, content }: Wanted): boolean =>
    state === "current" && content.kind === "module" && !content.formatted;
  const all = restyle || (format && wanted.some(unformatted));
  const due = wanted.filter(({ state }) => all || state !== "current");
  if (due.length === 0) return [];

  const { render } = await import("../../templates/render.js");
  const formatter = format ? await loadFormatter() : undefined;
  const writes: Write[] = [];
  for (const [done, { path, content, text: before }] of due.entries()) {
    const laidOut = async (text: string): Promise<string> =>
      formatter ? formatter.draft(path, text) : text;
    let text: string;
    if (content.kind === "text") text = content.text;
    else if (content.kind === "json") {
      text = await laidOut(schemaJson(content.data));
    } else {
      const body = await laidOut(render(content.module));
      text = stamped(content.name, body, content.source, format);
    }
    if (before === undefined || !sameText(before, text)) {
      writes.push({ path, text, replaces: before !== undefined });
    }
    onProgress(done + 1, due.length);
  }
  return writes;
}

/** A first run needs the libraries for certain, and they take a second to load. */
export function preload(out: string, format: boolean): void {
  if (existsSync(join(out, SCHEMA_FILE))) return;
  // A failure shows when they are imported in earnest.
  void Promise.allSettled([
    import("../../templates/render.js"),
    format && import("./format.js"),
  ]);
}

/** Whether Prettier's settings have changed since the output was written, judged by one module. */
export async function styleChanged(out: string): Promise<boolean> {
  for (const name of tableFiles(out)) {
    const path = join(out, name);
    const text = readIfPresent(path) ?? "";
    if (!readStamp(name, text)?.intact) continue;
    const formatter = await loadFormatter();
    return !sameText(text, await formatter.whole(path, text));
  }
  return false;
}

async function loadFormatter(): Promise<Formatter> {
  return (await import("./format.js")).Formatter.create();
}
