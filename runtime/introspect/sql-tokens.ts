/** Just enough lexing to read the definitions that catalogs return as SQL text. */

export interface Token {
  /** A `name` was quoted and a `word` was not. A `group` is a pair of brackets. */
  readonly type: "word" | "name" | "string" | "number" | "symbol" | "group";
  /** With quotes and escapes undone; for a group, its opening bracket. */
  readonly text: string;
  readonly inner?: readonly Token[];
}

interface LexerOptions {
  /** A backslash escapes the next character of a string. */
  readonly backslashes?: boolean;
  /** `[name]` is a quoted name. */
  readonly bracketNames?: boolean;
}

const ESCAPES: Readonly<Record<string, string>> = {
  "0": "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
};

function patternOf({ backslashes, bracketNames }: LexerOptions): RegExp {
  const string = backslashes ? /'(?:[^'\\]+|''|\\[^])*'?/ : /'(?:[^']+|'')*'?/;
  const name = bracketNames
    ? /"(?:[^"]+|"")*"?|`(?:[^`]+|``)*`?|\[[^\]]*\]?/
    : /"(?:[^"]+|"")*"?|`(?:[^`]+|``)*`?/;
  const parts = [
    /[ \t\r\n\f]+|--[^\n]*|\/\*[^]*?(?:\*\/|$)/.source,
    `(?<string>${string.source})`,
    `(?<name>${name.source})`,
    /(?<number>\d[\w.]*)/.source,
    /(?<word>[\w\x80-\uffff][\w$\x80-\uffff]*)/.source,
    /(?<symbol>::|[<>=!|&]+|[^])/.source,
  ];
  return new RegExp(parts.join("|"), "g");
}

/** Drops comments, and nests what stands in brackets. */
export function tokenize(sql: string, options: LexerOptions = {}): Token[] {
  const top: Token[] = [];
  const outer: Token[][] = [];
  let current = top;
  for (const match of sql.matchAll(patternOf(options))) {
    const { string, name, number, word, symbol } = match.groups ?? {};
    if (string)
      current.push({ type: "string", text: unquote(string, options) });
    else if (name) current.push({ type: "name", text: unquote(name, {}) });
    else if (number) current.push({ type: "number", text: number });
    else if (word) current.push({ type: "word", text: word });
    else if (symbol === "(" || symbol === "[") {
      const inner: Token[] = [];
      current.push({ type: "group", text: symbol, inner });
      outer.push(current);
      current = inner;
    } else if (symbol === ")" || symbol === "]") current = outer.pop() ?? top;
    else if (symbol) current.push({ type: "symbol", text: symbol });
  }
  return top;
}

function unquote(quoted: string, { backslashes }: LexerOptions): string {
  const mark = quoted.charAt(0);
  const body = quoted.slice(1, -1);
  if (mark === "[") return body;
  if (!backslashes) return body.replaceAll(mark + mark, mark);
  return body.replace(/''|\\([^])/g, (_, escaped?: string) =>
    escaped === undefined ? "'" : (ESCAPES[escaped] ?? escaped),
  );
}

/** Whether a token is this keyword or symbol, given in lower case. */
export function is(token: Token | undefined, text: string): boolean {
  return (
    (token?.type === "word" || token?.type === "symbol") &&
    token.text.toLowerCase() === text
  );
}

/** Splits at a keyword or symbol, outside brackets. */
export function split(tokens: readonly Token[], separator: string): Token[][] {
  const parts: Token[][] = [[]];
  for (const token of tokens) {
    if (is(token, separator)) parts.push([]);
    else parts.at(-1)?.push(token);
  }
  return parts;
}

/** Takes off parentheses that enclose everything. */
export function unwrap(tokens: readonly Token[]): readonly Token[] {
  const [only] = tokens;
  return tokens.length === 1 && only?.inner && only.text === "("
    ? unwrap(only.inner)
    : tokens;
}

/** The columns and constraints of a CREATE TABLE statement. */
export function definitionsOf(statement: readonly Token[]): Token[][] {
  return split(statement.find((token) => token.inner)?.inner ?? [], ",");
}

/** The conditions of the enforced checks among these definitions. */
export function checksOf(definitions: readonly Token[][]): Token[][] {
  return definitions.flatMap((tokens) =>
    tokens.flatMap((token, at) =>
      token.inner &&
      is(tokens[at - 1], "check") &&
      !is(tokens[at + 2], "enforced")
        ? [[token]]
        : [],
    ),
  );
}
