/** Splits a statement into tokens by its engine's rules, and steps through them. */

import type { DialectName } from "../../../../runtime/core/schema.js";

/** One instance, because the parser backtracks by throwing it and has no use for a stack. */
export const NOT_UNDERSTOOD = new Error("the SQL was not understood");

export interface Grammar {
  readonly dialect: DialectName;
  /** MySQL's `sql_mode`. */
  readonly sqlMode: string;
}

export interface Token {
  /** A `name` was quoted. `ambiguous` is MySQL's double-quoted text, a name or a string by the session's mode. */
  readonly type:
    | "word"
    | "name"
    | "ambiguous"
    | "string"
    | "bytes"
    | "number"
    | "parameter"
    | "symbol"
    | "end";
  /** Without quotes. */
  readonly text: string;
  /** A symbol, or a word in lower case. Empty for any other token. */
  readonly keyword: string;
}

type Rule = readonly [Token["type"] | "space" | "refused", RegExp];

const STRING = /[nN]?'(?:[^']|'')*'/y;
const DOUBLE_QUOTED = /"(?:[^"]|"")*"/y;
const BACKTICKED = /`(?:[^`]|``)*`/y;
const BYTES: Rule = ["bytes", /[xXbB]'[\da-fA-F]*'/y];
const COMMON: readonly Rule[] = [
  ["parameter", /:[\p{L}_][\p{L}\p{N}_]*/uy],
  ["number", /(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w$\x80-\uffff])/y],
  ["word", /[\w\x80-\uffff][\w$\x80-\uffff]*/y],
];

const POSTGRES: readonly Rule[] = [
  ["space", /[ \t\r\n\f]+|--[^\r\n]*/y],
  BYTES,
  ["string", /[eE]'(?:[^'\\]|''|\\[^])*'/y],
  ["string", STRING],
  ["string", /(\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$)[^]*?\1/y],
  ["refused", /[uU]&["']/y],
  ["name", DOUBLE_QUOTED],
  ["symbol", /::/y],
  ...COMMON,
  // An operator ends in + or - only if it holds one of the rarer characters.
  [
    "symbol",
    /(?=[-+*/<>=]*[~!@#%^&|`?])(?:(?!--|\/\*)[-+*/<>=~!@#%^&|`?])+|(?:(?!--|\/\*)[-+*/<>=])*(?!\/\*)[*/<>=]|[^]/y,
  ],
];

const SQLITE: readonly Rule[] = [
  ["space", /[ \t\r\n\f]+|--[^\n]*|\/\*[^]*?(?:\*\/|$)/y],
  ["bytes", /[xX]'[\da-fA-F]*'/y],
  ["string", /'(?:[^']|'')*'/y],
  ["name", DOUBLE_QUOTED],
  ["name", BACKTICKED],
  ["name", /\[[^\]]*\]/y],
  ...COMMON,
  ["symbol", /->>?|<<|>>|<>|[<>=!]=|\|\||[^]/y],
];

function mysqlRules(backslashes: boolean): Rule[] {
  return [
    // The server runs what such a comment holds.
    ["refused", /\/\*M?!/y],
    ["space", /[ \t\r\n\f]+|(?:#|--(?=\s|$))[^\n]*|\/\*[^]*?\*\//y],
    BYTES,
    ["string", backslashes ? /[nN]?'(?:[^'\\]|''|\\[^])*'/y : STRING],
    ["ambiguous", backslashes ? /"(?:[^"\\]|""|\\[^])*"/y : DOUBLE_QUOTED],
    ["name", BACKTICKED],
    ...COMMON,
    ["symbol", /<=>|->>?|<<|>>|<>|[<>!:]=|\|\||&&|[^]/y],
  ];
}

export function lowerAscii(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function tokenize(sql: string, { dialect, sqlMode }: Grammar): Token[] {
  const postgres = dialect === "postgres";
  const rules =
    dialect === "mysql"
      ? mysqlRules(!sqlMode.includes("NO_BACKSLASH_ESCAPES"))
      : postgres
        ? POSTGRES
        : SQLITE;
  const tokens: Token[] = [];
  for (let at = 0; at < sql.length;) {
    if (postgres && sql.startsWith("/*", at)) {
      at = endOfNestedComment(sql, at);
      continue;
    }
    const [type, pattern] = rules.find(([, rule]) => {
      rule.lastIndex = at;
      return rule.test(sql);
    }) as Rule;
    const text = sql.slice(at, pattern.lastIndex);
    at = pattern.lastIndex;
    if (type === "refused") throw NOT_UNDERSTOOD;
    if (type === "space") continue;
    const keyword =
      type === "word" || type === "symbol" ? lowerAscii(text) : "";
    tokens.push({
      type,
      keyword,
      text: postgres && keyword ? keyword : unquoted(type, text),
    });
  }
  while (tokens.at(-1)?.keyword === ";") tokens.pop();
  return tokens;
}

function endOfNestedComment(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  do {
    const mark = marks.exec(sql);
    if (!mark) throw NOT_UNDERSTOOD;
    depth += mark[0] === "/*" ? 1 : -1;
  } while (depth > 0);
  return marks.lastIndex;
}

/** Backslashes stay, so a rule that reads a string's text must not accept them. */
function unquoted(type: Token["type"], text: string): string {
  if (type === "parameter") return text.slice(1);
  if (type !== "name" && type !== "string" && type !== "ambiguous") return text;
  const mark = text.slice(-1);
  if (mark === "$") return text.replace(/^\$.*?\$|\$[^$]*\$$/g, "");
  return text
    .slice(mark === "]" ? 1 : text.indexOf(mark) + 1, -1)
    .replaceAll(mark + mark, mark);
}

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.trim().split(/\s+/));
}

const END: Token = { type: "end", text: "", keyword: "" };

export class TokenReader {
  readonly dialect: DialectName;
  readonly sqlMode: string;
  position = 0;
  readonly #tokens: readonly Token[];

  constructor(sql: string, grammar: Grammar) {
    this.dialect = grammar.dialect;
    this.sqlMode = grammar.sqlMode;
    this.#tokens = tokenize(sql, grammar);
  }

  peek(ahead = 0): Token {
    return this.#tokens[this.position + ahead] ?? END;
  }

  next(): Token {
    const token = this.peek();
    if (token === END) throw NOT_UNDERSTOOD;
    this.position++;
    return token;
  }

  /** Whether these keywords come next. */
  at(...keywords: string[]): boolean {
    return keywords.every((word, ahead) => this.peek(ahead).keyword === word);
  }

  accept(...keywords: string[]): boolean {
    const found = this.at(...keywords);
    if (found) this.position += keywords.length;
    return found;
  }

  acceptOneOf<Word extends string>(...keywords: Word[]): Word | undefined {
    return keywords.find((word) => this.accept(word));
  }

  expect(...keywords: string[]): void {
    if (!this.accept(...keywords)) throw NOT_UNDERSTOOD;
  }

  name(): string {
    const { type, text } = this.next();
    if (type !== "word" && type !== "name") throw NOT_UNDERSTOOD;
    return text;
  }

  path(): string[] {
    const parts = [this.name()];
    while (!this.at(".", "*") && this.accept(".")) parts.push(this.name());
    return parts;
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  inParentheses<T>(inner: () => T): T {
    this.expect("(");
    const result = inner();
    this.expect(")");
    return result;
  }

  /** A list in parentheses, which may be empty. */
  tuple<T>(item: () => T): T[] {
    return this.inParentheses(() => (this.at(")") ? [] : this.list(item)));
  }

  /** Passes one token, or a pair of brackets with all that it holds. */
  skip(): Token[] {
    const start = this.position;
    let depth = 0;
    do {
      const { keyword } = this.next();
      if (keyword === "(" || keyword === "[") depth++;
      if (keyword === ")" || keyword === "]") depth--;
    } while (depth > 0);
    return this.#tokens.slice(start, this.position);
  }

  /** Returns undefined, with nothing consumed, if `parse` does not understand what comes next. */
  attempt<T>(parse: () => T): T | undefined {
    const start = this.position;
    try {
      return parse();
    } catch (error) {
      if (error !== NOT_UNDERSTOOD) throw error;
      this.position = start;
      return undefined;
    }
  }
}
