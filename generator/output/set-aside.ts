/** Keeps from Prettier the bulk of what queries add to the output, whose layout is known without parsing it. */

import type { Options } from "prettier";

interface Split {
  /** What Prettier still has to format. */
  readonly rest: string;
  readonly restore: (formatted: string) => string;
}

/** The members of a module's last constant, where Prettier is told to leave them. */
const IGNORED =
  /(?<=\n\/\/ prettier-ignore\nexport const .* = \{)\n[^]*\n(?=\};\n$)/;

/** An interface with no comment, quotes or parentheses. */
const PLAIN_INTERFACE =
  /^export interface \w+ \{\n(?: {2}\w+: (?:readonly )?\w+(?:\[\])?(?: \| \w+)*;\n)+\}$/gm;

/** The last member of schema.json, a list of objects that hold only strings. */
const STORED_QUERIES = /(?<=\n {2}"queries": \[)\n[^]*\n {2}(?=\]\n\}\n$)/;

export function setAside(text: string, options: Options): Split {
  const { useTabs, tabWidth = 2, printWidth = 80, semi = true } = options;
  const indent = useTabs ? "\t" : " ".repeat(tabWidth);
  const withLineEnds = (part: string): string =>
    options.endOfLine === "crlf" ? part.replaceAll("\n", "\r\n") : part;
  const beforeLast = (whole: string, mark: string, part: string): string => {
    const end = whole.lastIndexOf(mark);
    return whole.slice(0, end) + withLineEnds(part) + whole.slice(end);
  };
  const predictable =
    !options.plugins?.length && options.objectWrap !== "collapse";

  const stored =
    predictable && text.startsWith("{") && STORED_QUERIES.exec(text)?.[0];
  if (stored) {
    const list = JSON.stringify(JSON.parse(`[${stored}]`), null, "\t")
      .slice(1, -1)
      .replace(
        /\n(\t*)/g,
        (_, tabs: string) => `\n${indent.repeat(tabs.length + 1)}`,
      );
    return {
      rest: text.replace(STORED_QUERIES, ""),
      restore: (formatted) => beforeLast(formatted, "]", list),
    };
  }

  const ignored =
    text.includes("\n// prettier-ignore\n") && IGNORED.exec(text)?.[0];
  if (!ignored) return { rest: text, restore: (formatted) => formatted };
  const kept: string[] = [];
  const rest = text.replace(IGNORED, "").replace(PLAIN_INTERFACE, (plain) => {
    const fits = plain
      .split("\n")
      .every((line) => line.length + tabWidth <= printWidth);
    if (!predictable || !fits) return plain;
    const laidOut = plain.replace(
      /^ {2}(.*);$/gm,
      `${indent}$1${semi ? ";" : ""}`,
    );
    return `// set aside ${kept.push(withLineEnds(laidOut)) - 1}`;
  });
  return {
    rest,
    restore: (formatted) =>
      beforeLast(
        formatted.replace(
          /^\/\/ set aside (\d+)/gm,
          (_, at: string) => kept[Number(at)]!,
        ),
        "}",
        ignored,
      ),
  };
}
