import type { SqlStatement } from "./scratch.js";

export interface Grammar {
  /** Sticky. Matches a word, a quoted text or name, or any one character. */
  readonly token: RegExp;
  readonly nestedComments: boolean;
  /** Begins a line that is meant for the engine's shell. */
  readonly shellPrefix: string;
  /** Whether the statement's words so far, in upper case, have just opened a body that runs to `; END`. */
  opensBody(words: readonly string[]): boolean;
  /** The rows that follow `statement`, and where they end. */
  dataAfter?(
    statement: string,
    text: string,
    at: number,
  ): { data: string; end: number } | undefined;
}

export interface Token {
  readonly text: string;
  readonly start: number;
}

/** Enough to tell any kind of statement. */
const LEADING_WORDS = 4;

/** Without blanks and comments. */
export function* tokensOf(
  text: string,
  grammar: Grammar,
  from = 0,
): Generator<Token> {
  for (let start = skipBlanks(text, from, grammar); start < text.length;) {
    grammar.token.lastIndex = start;
    const token = grammar.token.exec(text)?.[0] ?? text.charAt(start);
    yield { text: token, start };
    start = skipBlanks(text, start + token.length, grammar);
  }
}

/** A statement's first tokens, in upper case. */
export function leadingWords(text: string, grammar: Grammar): string[] {
  const words: string[] = [];
  for (const token of tokensOf(text, grammar))
    if (words.push(token.text.toUpperCase()) === LEADING_WORDS) break;
  return words;
}

const BLANK = /\s+|--.*/y;

/** Splits a script at the semicolons that end statements. A shell command is a statement of one line. */
export function splitStatements(
  text: string,
  grammar: Grammar,
): SqlStatement[] {
  const statements: SqlStatement[] = [];
  let at = skipBlanks(text, 0, grammar);
  while (at < text.length) {
    const start = at;
    const end = text.startsWith(grammar.shellPrefix, at)
      ? lineEnd(text, at)
      : statementEnd(text, at, grammar);
    const statement = text.slice(start, end);
    const rows = grammar.dataAfter?.(statement, text, lineEnd(text, end) + 1);
    if (statement !== "") {
      statements.push({
        text: statement,
        start,
        ...(rows && { data: rows.data }),
      });
    }
    at = skipBlanks(text, rows?.end ?? end + 1, grammar);
  }
  return statements;
}

function lineEnd(text: string, at: number): number {
  const end = text.indexOf("\n", at);
  return end < 0 ? text.length : end;
}

function statementEnd(text: string, start: number, grammar: Grammar): number {
  const words: string[] = [];
  let depth = 0;
  let inBody = false;
  let mayEndBody = false;
  for (const { text: token, start: at } of tokensOf(text, grammar, start)) {
    if (token === ";" && depth <= 0 && !inBody) return at;
    const word = /^[a-z]/i.test(token) ? token.toUpperCase() : "";
    if (token === "(") depth++;
    else if (token === ")") depth--;
    if (mayEndBody && word === "END") inBody = false;
    mayEndBody = inBody && token === ";";
    if (word !== "" && depth === 0 && !inBody) {
      words.push(word);
      mayEndBody = inBody = grammar.opensBody(words);
    }
  }
  return text.length;
}

function skipBlanks(text: string, start: number, grammar: Grammar): number {
  for (let at = start; ;) {
    BLANK.lastIndex = at;
    if (BLANK.test(text)) at = BLANK.lastIndex;
    else if (text.startsWith("/*", at)) {
      const end = commentEnd(text, at, grammar.nestedComments);
      // An open comment is left for the engine to judge.
      if (end === undefined) return at;
      at = end;
    } else return at;
  }
}

export function commentEnd(
  text: string,
  start: number,
  nested: boolean,
): number | undefined {
  const marks = nested ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = start + 2;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(text);
    if (!mark) return undefined;
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}
