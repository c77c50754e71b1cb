/** A server's message may quote a value. Ours do not, since messages end up in logs. */

import type { Statement } from "../core/dialect.js";

/** Where quoted text may begin, in any of the servers' languages. */
const QUOTE = /: |(?<!\p{L})["'«»„“「[]/u;

/** The message up to the first thing that it quotes. */
export function withoutQuotes(message: string): string {
  const at = message.search(QUOTE);
  return at < 0
    ? message
    : `${message.slice(0, at).trim()} …; the driver's error, in \`cause\`, has the rest`;
}

/** Cuts the message if it quotes something that the statement binds, and that is not in its text too. */
export function withoutBound(
  message: string,
  statement: Statement | undefined,
): string {
  if (!statement) return message;
  const bound = (statement.copyRows?.flat() ?? statement.values).filter(
    (value) => typeof value === "string",
  );
  const quoted = message.matchAll(
    /(?<!\p{L})["'«»„“「[](.+?)["'«»“”」\]](?!\p{L})|: (?=([^"']+)$)/gsu,
  );
  for (const [, inside, rest] of quoted) {
    const part = inside ?? rest ?? "";
    if (
      !statement.text.includes(part) &&
      bound.some((value) => value.includes(part))
    )
      return withoutQuotes(message);
  }
  return message;
}
