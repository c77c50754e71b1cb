/** Makes the text of the files that have to be written. */

import { join } from "node:path";
import { schemaJson } from "../../templates/schema-json.js";
import type { Write } from "./commit.js";
import type { OutputFolder } from "./folder.js";
import type { Formatter } from "./format.js";
import { stamped } from "./stamp.js";
import { sameText, type Wanted } from "./survey.js";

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
      formatter ? formatter(path, text) : text;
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

/** Loads the libraries that writing will need, and tells whether Prettier's settings have changed, by one module. */
export async function prepareToCompose(
  folder: OutputFolder,
  format: boolean,
): Promise<{ restyle: boolean }> {
  // A first run needs them for certain.
  if (!folder.schema) await import("../../templates/render.js");
  const formatter = format && (await loadFormatter());
  const [name, file] =
    [...folder.tables].find(([, { stamp }]) => stamp?.intact) ?? [];
  if (!formatter || name === undefined || !file) return { restyle: false };
  const laidOut = await formatter(join(folder.path, name), file.text);
  return { restyle: !sameText(file.text, laidOut) };
}

async function loadFormatter(): Promise<Formatter> {
  return (await import("./format.js")).createFormatter();
}
