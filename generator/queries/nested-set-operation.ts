/** Oracle MySQL 9.7 can crash while it prepares a set operation that is the right side of EXCEPT or INTERSECT. */

import { is, type Token } from "./tokens.js";

interface Level {
  /** These parentheses open the right side of EXCEPT or INTERSECT. */
  readonly onRight: boolean;
  afterExcept?: boolean;
}

/** Returns the inner operator. It goes by tokens, to see into statements that the analysis does not follow. */
export function nestedSetOperation(
  tokens: readonly Token[],
): Token | undefined {
  const levels: Level[] = [{ onRight: false }];
  for (const [at, token] of tokens.entries()) {
    const level = levels.at(-1)!;
    if (token.text === "(") {
      const before =
        tokens[at - (is(tokens[at - 1], "ALL", "DISTINCT") ? 2 : 1)];
      levels.push({
        onRight:
          is(before, "EXCEPT", "INTERSECT") ||
          (is(before, "(") && level.onRight),
      });
    } else if (token.text === ")" && levels.length > 1) levels.pop();
    else if (
      is(token, "UNION", "EXCEPT", "INTERSECT") &&
      !is(tokens[at - 1], ".")
    ) {
      // INTERSECT binds tighter, so it nests with no parentheses.
      if (level.onRight || (level.afterExcept && is(token, "INTERSECT")))
        return token;
      level.afterExcept = is(token, "EXCEPT");
    }
  }
  return undefined;
}
