/**
 * Gives what Prettier gives for a whole draft, many times faster. A draft has one statement or member a line, in blocks
 * that stay expanded, so Prettier lays each line out apart from the others. A thousand tables repeat few shapes of
 * line, and each shape goes through Prettier once.
 */

import type { Options } from "prettier";
import * as babel from "prettier/plugins/babel";
import * as estree from "prettier/plugins/estree";
import { format } from "prettier/standalone";
import { fill, isPlain, membersOf, shapeOf } from "./line-shapes.js";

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

/**
 * Names are cut to a multiple of each of these lengths in turn. A layout for shorter names is also that for the real
 * ones if they still fit, since longer names only ever add breaks.
 */
const GRAINS = [Infinity, 8, 1];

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
        const closing = lines[end]?.trim() ?? "";
        const { head, inner, tail } = await this.#block(
          line,
          closing,
          place,
          closes(lines[end + 1]),
        );
        output.push(head);
        open.push({ outer: place, tail });
        place = inner;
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
    return /[{;,]$/.test(line) && isPlain(quotedName);
  }

  async #layOut(code: string, place: Place, last: boolean): Promise<string> {
    const context = `${place.holder}${place.indent}${last ? "." : ","}`;
    const known = this.#layouts.get(context + code);
    if (known !== undefined) return known;

    const laid = isPlain(code)
      ? ((await this.#byMembers(code, place, last)) ??
        (await this.#byShape(code, place, last, context)))
      : await this.#prettier(code, place, last);
    this.#layouts.set(context + code, laid);
    return laid;
  }

  /** An object too long for its line is a block, whose members have far fewer shapes than it has. */
  async #byMembers(
    code: string,
    place: Place,
    last: boolean,
  ): Promise<string | undefined> {
    if (place.holder !== "object" && place.holder !== "array") return undefined;
    const room = this.#width - this.#columns(place.indent);
    const parts = membersOf(code, room);
    if (!parts) return undefined;
    const { head, inner, tail } = await this.#block(
      parts.opening,
      parts.closing,
      place,
      last,
    );
    const lines = [head];
    for (const [at, member] of parts.members.entries()) {
      lines.push(
        await this.#layOut(member, inner, at === parts.members.length - 1),
      );
    }
    return [...lines, tail].join("\n");
  }

  async #byShape(
    code: string,
    place: Place,
    last: boolean,
    context: string,
  ): Promise<string> {
    let laid = "";
    for (const grain of GRAINS) {
      const { shape, names } = shapeOf(code, grain, this.#json);
      const layout =
        this.#layouts.get(context + shape) ??
        (await this.#prettier(shape, place, last));
      this.#layouts.set(context + shape, layout);
      laid = fill(layout, names);
      if (this.#fits(laid)) break;
    }
    return laid;
  }

  /** Lays out a block's first and last lines, and finds the place of its members. */
  async #block(
    opening: string,
    closing: string,
    place: Place,
    last: boolean,
  ): Promise<{ head: string; inner: Place; tail: string }> {
    const shell = [opening, MARK, filler(opening), closing].join("\n");
    const [, head = "", indent = "", tail = ""] =
      /^([^]*)\n([ \t]*)\/\/\n.*\n([^]*)$/.exec(
        await this.#layOut(shell, place, last),
      ) ?? [];
    return { head, inner: { holder: holderOf(opening, place), indent }, tail };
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
