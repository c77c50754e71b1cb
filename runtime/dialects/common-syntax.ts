/** SQL that more than one engine spells alike. */

import type { Pattern, SqlColumn } from "../core/dialect.js";

export function quoteWith(mark: string): (name: string) => string {
  return (name) => mark + name.replaceAll(mark, mark + mark) + mark;
}

/** For LIKE … ESCAPE '!'. A backslash would mean different things in different server modes. */
export function likeText(pattern: Pattern): string {
  return pattern
    .map((part) =>
      typeof part === "string" ? part : part.text.replace(/[!%_]/g, "!$&"),
    )
    .join("");
}

/** Stored as JSON, or read as it. */
export function holdsJson({ spec }: SqlColumn): boolean {
  return spec.kind === "json" || spec.as === "json";
}
