/**
 * Gives what Prettier gives for a whole draft, many times faster. A draft has one statement or member a line, in blocks
 * that stay expanded, so Prettier lays each line out apart from the others. A thousand tables repeat few shapes of
 * line, and each shape goes through Prettier once.
 */

import type { Options } from "prettier";
import * as babel from "prettier/plugins/babel";
import * as estree from "prettier/plugins/estree";
import { format } from "prettier/standalone";

/** A line's surroundings. */
interface Place {
  readonly holder: "file" | "type" | "object" | "array";
  readonly indent: string;
}

const WRAPPERS = {
  type: ["interface I {", "}"],
  object: ["x = {", "}"],
  array: ["[", "]"],
} as const;

/** Keeps a block expanded, and shows where its members go. */
const MARK = "//";

const NAME =
  /\b(?!(?:export|import|from|const|type|typeof|keyof|readonly|interface|as|true|false|null|undefined|void|string|number|bigint|boolean|object|unknown|never|any)\b)[A-Za-z_]\w*/g;
const STAND_IN = /\bQ+\b/g;
const NOT_PLAIN = /[^ -[\]-~]/;

/**
 * Names are cut to a multiple of each of these lengths in turn. A layout for shorter names is also that for the real
 * ones if they still fit, since longer names only ever add breaks.
 */
const GRAINS = [Infinity, 12, 4, 1];

export class LineFormatter {
  readonly #options: Options;
  readonly #json: boolean;
  readonly #width: number;
  readonly #unit: string;
  readonly #layouts = new Map<string, string>();

  constructor(options: Options) {
    const { printWidth = 80, tabWidth = 2, useTabs, parser } = options;
    this.#options = {
      ...options,
      endOfLine: "lf",
      plugins: [babel, estree as never],
    };
    this.#json = parser === "json";
    this.#width = printWidth;
    this.#unit = useTabs ? "\t" : " ".repeat(tabWidth);
  }

  /** Under these options one line can change the layout of another. */
  static cannotFollow(options: Options): boolean {
    return (
      Boolean(options.plugins?.length) ||
      options.quoteProps === "consistent" ||
      options.objectWrap === "collapse"
    );
  }

  /** Undefined where the draft has to be formatted whole. */
  async format(draft: string): Promise<string | undefined> {
    const lines = draft
      .trimEnd()
      .replace(/\{\n\}/g, "{}")
      .split("\n");
    const output: string[] = [];
    const open: { outer: Place; tail: string }[] = [];
    let place: Place = { holder: "file", indent: "" };
    for (const [at, raw] of lines.entries()) {
      const line = raw.trim();
      if (line === "") output.push("");
      else if (line.startsWith("/**")) output.push(place.indent + line);
      else if (line.startsWith("*")) output.push(`${place.indent} ${line}`);
      else if (closes(line)) {
        const block = open.pop();
        if (!block) return undefined;
        output.push(block.tail);
        place = block.outer;
      } else if (!this.#standsAlone(line)) return undefined;
      else if (opens(line)) {
        const end = closingLine(lines, at);
        const shell = `${line}\n${MARK}\n${filler(line)}\n${lines[end]?.trim()}`;
        const laid = await this.#layOut(shell, place, closes(lines[end + 1]));
        const [, head = "", indent = "", tail = ""] =
          /^([^]*)\n([ \t]*)\/\/\n.*\n([^]*)$/.exec(laid) ?? [];
        output.push(head);
        open.push({ outer: place, tail });
        place = { holder: holderOf(line, place), indent };
      } else {
        output.push(await this.#layOut(line, place, closes(lines[at + 1])));
      }
    }
    return output.join("\n") + "\n";
  }

  #standsAlone(line: string): boolean {
    if (this.#json) return true;
    // Whether such a name keeps its quotes depends on the names beside it.
    const quotedName = /^"(?:[^"\\]|\\.)*"(?=\??:)/.exec(line)?.[0] ?? "";
    return /[{;,]$/.test(line) && !NOT_PLAIN.test(quotedName);
  }

  async #layOut(code: string, place: Place, last: boolean): Promise<string> {
    const context = `${place.holder}${place.indent}${last ? "." : ","}`;
    const known = this.#layouts.get(context + code);
    if (known !== undefined) return known;

    const names = NOT_PLAIN.test(code.replaceAll("\n", ""))
      ? null
      : code.match(NAME);
    let laid = names ? "" : await this.#prettier(code, place, last);
    for (const grain of names ? GRAINS : []) {
      const shape = code.replace(NAME, ({ length }: string) =>
        "Q".repeat(length - (length % grain) || 1),
      );
      const layout =
        this.#layouts.get(context + shape) ??
        (await this.#prettier(shape, place, last));
      this.#layouts.set(context + shape, layout);
      let next = 0;
      laid = layout.replace(STAND_IN, () => names?.[next++] ?? "");
      if (this.#fits(laid)) break;
    }
    this.#layouts.set(context + code, laid);
    return laid;
  }

  #fits(laid: string): boolean {
    return laid.split("\n").every((line) => this.#columns(line) <= this.#width);
  }

  #columns(text: string): number {
    const tabs = text.lastIndexOf("\t") + 1;
    return text.length + tabs * ((this.#options.tabWidth ?? 2) - 1);
  }

  /** Formats `code` as the only or the first member of a block, in the width that its real place leaves. */
  async #prettier(code: string, place: Place, last: boolean): Promise<string> {
    const { holder, indent } = place;
    if (holder === "file") return (await format(code, this.#options)).trimEnd();
    const [opening, closing] = WRAPPERS[holder];
    const outer = indent.slice(this.#unit.length);
    const start = this.#json ? opening.slice(-1) : opening;
    const wrapped = [start, MARK, code, last ? "" : filler(opening), closing];
    const text = await format(wrapped.join("\n"), {
      ...this.#options,
      printWidth: Math.max(1, this.#width - this.#columns(outer)),
    });
    const lines = text
      .trimEnd()
      .split("\n")
      .slice(2, last ? -1 : -2);
    return lines.map((line) => outer + line).join("\n");
  }
}

const opens = (line: string): boolean => /[[{]$/.test(line);
const closes = (line = ""): boolean => /^\s*[\]}]/.test(line);

/** A member for the block that `opening` begins. */
function filler(opening: string): string {
  return opening.endsWith("[") ? "null" : '"z": 0';
}

function holderOf(opening: string, outer: Place): Place["holder"] {
  if (opening.endsWith("[")) return "array";
  const isType = outer.holder === "type" || /^export interface /.test(opening);
  return isType ? "type" : "object";
}

function closingLine(lines: readonly string[], start: number): number {
  let at = start;
  for (let depth = 1; depth > 0 && ++at < lines.length;) {
    const line = lines[at] ?? "";
    if (closes(line)) depth--;
    else if (opens(line) && !/^\s*\/?\*/.test(line)) depth++;
  }
  return at;
}
