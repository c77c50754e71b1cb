/** Splits a file of queries into tokens, far enough to find its comments, semicolons and parameters. */

import type { DialectName } from "../../runtime/core/schema.js";
import { commentEnd } from "../dialects/split.js";

export interface Token {
  readonly type: "comment" | "parameter" | "code";
  readonly text: string;
  readonly start: number;
}

const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/;
const ESCAPED = /'(?:[^'\\]|\\[^]|'')*'/;
const PLAIN = /(?:'[^']*')+|(?:"[^"]*")+/;
/** Directly after a value, a colon is part of a cast, an array slice or a JSON pair. */
const PARAMETER = /(?<![\p{L}\p{N}_'")\]:]):[\p{L}_][\p{L}\p{N}_]*/u;

const pattern = (comment: RegExp, ...code: RegExp[]): RegExp =>
  new RegExp(
    `\\s*(?:(${comment.source})|(${PARAMETER.source})|(${[...code, WORD, /\S/].map(({ source }) => source).join("|")}))`,
    "uy",
  );

const PATTERNS: Record<DialectName, RegExp> = {
  postgres: pattern(
    /--[^\n]*|\/\*/,
    new RegExp(`[Ee]${ESCAPED.source}`),
    /(?<tag>\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$)[^]*?\k<tag>|\$\d+/,
    PLAIN,
  ),
  // The server runs what stands in a comment that begins with an exclamation mark.
  mysql: pattern(
    /--(?=\s|$|name:|@param|@column)[^\n]*|#[^\n]*|\/\*(?!M?!)/,
    ESCAPED,
    /"(?:[^"\\]|\\[^]|"")*"|(?:`[^`]*`)+/,
  ),
  sqlite: pattern(/--[^\n]*|\/\*/, PLAIN, /(?:`[^`]*`)+|\[[^\]]*\]/),
};

export function tokenize(text: string, dialect: DialectName): Token[] {
  const next = PATTERNS[dialect];
  const tokens: Token[] = [];
  next.lastIndex = 0;
  for (let match; (match = next.exec(text));) {
    const [, comment, parameter, code = ""] = match;
    const start = next.lastIndex - (comment ?? parameter ?? code).length;
    const end =
      comment === "/*"
        ? commentEnd(text, start, dialect === "postgres")
        : next.lastIndex;
    // A comment that is never closed would hide the queries after it, so it is left for the engine to refuse.
    const type = comment && end ? "comment" : parameter ? "parameter" : "code";
    next.lastIndex = end ?? next.lastIndex;
    tokens.push({ type, text: text.slice(start, next.lastIndex), start });
  }
  return tokens;
}

/** Whether a token is one of these keywords or symbols, given in upper case. */
export function is(token: Token | undefined, ...words: string[]): boolean {
  return token !== undefined && words.includes(token.text.toUpperCase());
}
