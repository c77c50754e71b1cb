/** What better-sqlite3 refuses in a statement's text, and node:sqlite and bun:sqlite would let pass in silence. */

import type { Values } from "./sqlite-connection.js";

/** A string, a quoted name, a comment or a placeholder. */
const TOKEN =
  /(?:'[^']*')+|(?:"[^"]*")+|`[^`]*`|\[[^\]]*\]|--[^\n]*|\/\*[^]*?(?:\*\/|$)|\?/g;
const PARAMETER = /\?|[:@]\w|(?<![\w$\u0080-\uffff])\$\w/g;
/** The semicolons in a trigger's body end no statement. */
const TRIGGER = /^[\s;]*create\s+(temp\w*\s+)?trigger\b[^]*?;\s*end\b/i;

export interface SqlText {
  /** The statement, up to its semicolon. */
  readonly text: string;
  /** `text` with comments as spaces, and strings and quoted names as rows of quotes. */
  readonly code: string;
  readonly parameters: number;
  /** After any other statement, SQLite still reports the count of the last write. */
  readonly countsRows: boolean;
}

export function readStatement(whole: string): SqlText {
  const code = whole.replace(TOKEN, (token) =>
    token === "?"
      ? token
      : (/^[-/]/.test(token) ? " " : "'").repeat(token.length),
  );
  const start = code.search(/[^\s;]/);
  if (start < 0)
    throw new RangeError("The supplied SQL string contains no statements");
  const semicolon = code.indexOf(";", TRIGGER.exec(code)?.[0].length ?? start);
  const end = semicolon < 0 ? code.length : semicolon;
  if (/[^\s;]/.test(code.slice(end)))
    throw new RangeError(
      "The supplied SQL string contains more than one statement",
    );
  return {
    text: whole.slice(start, end),
    code: code.slice(start, end),
    parameters: code.match(PARAMETER)?.length ?? 0,
    countsRows: /^[\s;]*(insert|replace|update|delete|with)\b/i.test(code),
  };
}

/** A placeholder with no value would be NULL. */
export function checkValues({ parameters }: SqlText, values: Values): void {
  if (values.length < parameters)
    throw new RangeError("Too few parameter values were provided");
}

/**
 * Where a double-quoted name that matches no column is read as a string, a dropped column would load as its own name,
 * and a filter on it could match every row. A name in backticks is never a string. DDL is stored, so stays as written.
 */
export function withStrictNames({ text, code }: SqlText): string {
  if (/^(create|alter)\b/i.test(code)) return text;
  return text.replace(TOKEN, (token) =>
    token.startsWith('"')
      ? inBackticks(token.slice(1, -1).replaceAll('""', '"'))
      : token,
  );
}

export function inBackticks(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** Rewrites each `?`, given its position among them. */
export function mapPlaceholders(
  text: string,
  map: (position: number) => string,
): string {
  let position = 0;
  return text.replace(TOKEN, (token) =>
    token === "?" ? map(position++) : token,
  );
}
