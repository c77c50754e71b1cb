/** Reads `.sql` files into named queries. */

import { basename, dirname, relative, resolve, sep } from "node:path";
import { StoredHashError } from "../../runtime/core/errors.js";
import type { DialectName } from "../../runtime/core/schema.js";
import { shown } from "../messages.js";
import { identifier } from "../plan/names.js";
import { filesBelow, isFolder, isSql } from "../source/folders.js";
import { displayPath, readText } from "../text-file.js";
import { is, tokenize, type Token } from "./tokens.js";

/** A type that a comment sets. */
export interface Override {
  readonly type: string;
  readonly line: number;
}

export interface QueryText {
  readonly name: string;
  /** Absolute. */
  readonly path: string;
  /** The file's path from the folder that was given, in parts and without its extension. */
  readonly module: readonly string[];
  /** Where `sql` begins. */
  readonly line: number;
  readonly comment: string | undefined;
  /** From its first word to its last. */
  readonly sql: string;
  /** Without comments. They count from the start of `sql`. */
  readonly tokens: readonly Token[];
  readonly overrides: Readonly<
    Record<"param" | "column", ReadonlyMap<string, Override>>
  >;
}

const NAME_LINE = /^(?:--+|#)\s*name\s*:\s*(.*?)\s*$/is;
const OVERRIDE_LINE = /^(?:--+|#)\s*@(param|column)\b(.*)$/s;
const OVERRIDE = /^\s+(?:"(.+?)"|:?([^\s:]+))\s*:\s*(\S.*?)\s*$/s;
const NAME = /^[\p{L}_][\p{L}\p{N}_]*$/u;

/** Engines check other statements only by running them, and SQLite runs some pragmas when it prepares them. */
const FIRST_WORDS =
  "SELECT INSERT UPDATE DELETE WITH VALUES TABLE REPLACE MERGE (".split(" ");

export function queryError(
  { path, name }: { path: string; name?: string | undefined },
  line: number,
  problem: string,
  cause?: unknown,
): StoredHashError {
  return new StoredHashError(
    `${displayPath(path)}:${line}: ${name === undefined ? "" : `query ${name}: `}${problem}`,
    { cause },
  );
}

/** The line of the file on which this offset of the query lies. */
export function lineAt({ line, sql }: QueryText, offset: number): number {
  return line + sql.slice(0, offset).split("\n").length - 1;
}

export function readQueries(
  paths: readonly string[],
  dialect: DialectName,
  warn: (message: string) => void,
): QueryText[] {
  const modules = new Map<string, string[]>();
  for (const given of paths.map((path) => resolve(path))) {
    const folder = isFolder(given) ? given : dirname(given);
    const files = filesBelow(given).filter(
      (file) => file === given || isSql(file),
    );
    if (files.length === 0)
      throw new StoredHashError(
        `${displayPath(given)} holds no .sql files of queries; check the path`,
      );
    for (const file of files.filter((file) => !modules.has(file)))
      modules.set(
        file,
        relative(folder, file)
          .replace(/\.sql$/i, "")
          .split(sep),
      );
  }
  const queries = [...modules].flatMap(([path, module]) => {
    const found = queriesIn(readText(path), path, module, dialect);
    if (found.length === 0) warn(`${displayPath(path)} holds no query`);
    return found;
  });
  const named = new Map<string, QueryText>();
  for (const query of queries) {
    const other = named.get(query.name);
    if (other)
      throw queryError(
        query,
        query.line,
        `the query at ${displayPath(other.path)}:${other.line} has this name too; rename one with "-- name:"`,
      );
    named.set(query.name, query);
  }
  return queries;
}

function queriesIn(
  text: string,
  path: string,
  module: readonly string[],
  dialect: DialectName,
): QueryText[] {
  const breaks = Array.from(text.matchAll(/\n/g), ({ index }) => index);
  const lineOf = ({ start }: Token): number =>
    breaks.findLastIndex((at) => at < start) + 2;
  const sections: { header?: Token; tokens: Token[] }[] = [{ tokens: [] }];
  for (const token of tokenize(text, dialect)) {
    if (isNameLine(token, text)) sections.push({ header: token, tokens: [] });
    else sections.at(-1)!.tokens.push(token);
  }

  return sections.flatMap(({ header, tokens }) => {
    const code = tokens.filter(({ type }) => type !== "comment");
    while (is(code.at(-1), ";")) code.pop();
    const [first, last] = [code[0], code.at(-1)];
    const name = header
      ? NAME_LINE.exec(header.text)![1]!
      : nameOfFile(basename(path));
    const valid = NAME.test(name);
    const refuse = (token: Token, problem: string): never => {
      const place = { path, name: header && valid ? name : undefined };
      throw queryError(place, lineOf(token), problem);
    };
    if (header && !valid)
      refuse(
        header,
        `${shown(name)} cannot name a query; write one word of letters, digits and underscores, as in "-- name: topCustomers"`,
      );
    if (!first || !last)
      return header ? refuse(header, "no statement follows its name") : [];
    if (!header && sections.length > 1)
      refuse(first, 'this statement has no name; put "-- name: …" above it');
    checkStatement(code, dialect, refuse);

    const overrides = { param: new Map(), column: new Map() };
    const comments: string[] = [];
    for (const token of tokens) {
      if (token.type !== "comment") continue;
      const [, tag, rest = ""] = OVERRIDE_LINE.exec(token.text) ?? [];
      if (tag === "param" || tag === "column") {
        const [, quoted, bare, type] =
          OVERRIDE.exec(rest) ??
          refuse(token, `write this as "-- @${tag} name: type"`);
        if (overrides[tag].has(quoted ?? bare))
          refuse(token, `${quoted ?? bare} is given a type twice; keep one`);
        overrides[tag].set(quoted ?? bare, { type, line: lineOf(token) });
      } else if (token.start < first.start) comments.push(commentText(token));
    }
    return {
      name,
      path,
      module,
      line: lineOf(first),
      comment: comments.join("\n").trim() || undefined,
      sql: text.slice(first.start, last.start + last.text.length),
      tokens: code.map((token) => ({
        ...token,
        start: token.start - first.start,
      })),
      overrides,
    };
  });
}

/** After code on the same line, such a comment is about a column called `name`. */
function isNameLine({ type, text, start }: Token, file: string): boolean {
  return (
    type === "comment" &&
    NAME_LINE.test(text) &&
    /(^|;)\s*$/.test(file.slice(file.lastIndexOf("\n", start) + 1, start))
  );
}

function nameOfFile(file: string): string {
  const stem = file.replace(/\.sql$/i, "");
  return /^[a-z][A-Za-z\d]*$/.test(stem) ? stem : identifier(stem);
}

function commentText({ text }: Token): string {
  return text.startsWith("/*")
    ? text.replace(/^\/\*+|\*+\/$/g, "").replace(/^[ \t]*(\* ?)?/gm, "")
    : text.replace(/^(--+|#) ?/, "");
}

function checkStatement(
  code: readonly Token[],
  dialect: DialectName,
  refuse: (token: Token, problem: string) => never,
): void {
  if (!is(code[0], ...FIRST_WORDS))
    refuse(
      code[0]!,
      `a query begins with SELECT, INSERT, UPDATE, DELETE or WITH, and this one with ${shown(code[0]!.text)}; run other statements with db.$sql`,
    );
  // PostgreSQL has operators that are spelled ? and @, and MySQL has @variables.
  const placeholder = { postgres: /^\$\d/, mysql: /^\?$/, sqlite: /^[?@$:]$/ };
  for (const [at, token] of code.entries()) {
    if (/^(['"`]|\/\*)$/.test(token.text))
      refuse(token, `this ${token.text} is never closed`);
    if (is(token, ";"))
      refuse(
        code[at + 1]!,
        'a query is one statement; put "-- name: …" above each',
      );
    if (placeholder[dialect].test(token.text))
      refuse(
        token,
        `${token.text} is not a named parameter; write each as :name`,
      );
  }
}
