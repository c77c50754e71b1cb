/** Makes the text of the files that have to be written. */

import { join } from "node:path";
import type { Write } from "./commit.js";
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
  const due = wanted.filter(
    ({ state, content }) =>
      state !== "current" ||
      restyle ||
      (format && content.kind === "module" && !content.formatted),
  );
  if (due.length === 0) return [];

  const { render } = await import("../../templates/render.js");
  const { formatDraft } = format ? await import("./format.js") : {};
  const writes: Write[] = [];
  for (const [done, { path, content, text: before }] of due.entries()) {
    const laidOut = async (text: string): Promise<string> =>
      formatDraft ? formatDraft({ path, text }) : text;
    let text: string;
    if (content.kind === "text") text = content.text;
    else if (content.kind === "json") {
      text = await laidOut(JSON.stringify(content.data, null, 2) + "\n");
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

/** Whether Prettier's settings have changed since the output was written, judged by one module. */
export async function styleChanged(out: string): Promise<boolean> {
  for (const name of tableFiles(out)) {
    const path = join(out, name);
    const text = readIfPresent(path) ?? "";
    if (!readStamp(name, text)?.intact) continue;
    const { formatDraft } = await import("./format.js");
    return !sameText(text, await formatDraft({ path, text }));
  }
  return false;
}
