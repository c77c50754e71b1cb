/** Times and booleans, which SQLite has no types for, in the forms that other tools give them. */

import type { ColumnSpec, Stored } from "../../core/spec.js";
import {
  formatMoment,
  hasZeroPart,
  parseMoment,
} from "../../core/values/moment.js";
import { refuse } from "../../core/values/invalid-value.js";
import {
  isoText,
  TIME_DIGITS,
  unixCount,
  unixText,
} from "../../core/values/stored.js";
import type { ColumnCodec } from "../../core/dialect.js";
import { syntax } from "./syntax.js";
import { once, timestampSorting, unixSorting } from "./time-order.js";

function wrongForm(stored: Stored): never {
  return refuse(
    `holds a value that does not fit \`stored: ${JSON.stringify(stored)}\``,
    "change that setting, or fix the row",
  );
}

/** `key` returns equal results for two spellings of a value, and a row keeps the one that it has. */
function keepSpelling(
  key: (value: string) => string,
): NonNullable<ColumnCodec["assign"]> {
  return (column, value) =>
    `CASE WHEN ${key(column)} = ${once(key("v"), value())} THEN ${column} ELSE ${value()} END`;
}

export function storedTimeCodec(stored: Stored, spec: ColumnSpec): ColumnCodec {
  const digits = TIME_DIGITS[stored] ?? 0;
  const iso = stored === "iso";
  const sorting = iso ? timestampSorting : unixSorting(digits);
  const inForm = iso ? "strftime('%Y-%m-%dT%H:%M:%fZ', v)" : sorting.key("v");
  const converted = spec.default && once(inForm, `(${spec.default})`);
  return {
    storesUnchecked: true,
    sorting,
    compare: sorting.compare,
    assign: keepSpelling(sorting.key),
    ...(converted && { insertDefault: () => converted }),
    write: (text: string) => {
      if (iso) return text;
      const count = unixCount(text, digits);
      return Number.isInteger(count) ? BigInt(count) : count;
    },
    read: (raw: unknown) => {
      if (!iso && (typeof raw === "number" || typeof raw === "bigint"))
        return unixText(Number(raw), digits) ?? wrongForm(stored);
      const moment = typeof raw === "string" && parseMoment(raw);
      if (!moment || hasZeroPart(moment)) return wrongForm(stored);
      return iso ? isoText(raw) : formatMoment(moment, false);
    },
  };
}

/** 1 and 0 count too, since SQLite's own TRUE and FALSE store them. */
export function storedBooleanCodec(
  stored: Stored,
  spec: ColumnSpec,
): ColumnCodec {
  const [yes = "", no = ""] = stored.split("/");
  const [isYes, isNo] = [yes, no].map((word) => syntax.quoteValue(word));
  const key = (value: string): string =>
    `CASE WHEN ${value} IN (${isYes}, 1) THEN 1 WHEN ${value} IN (${isNo}, 0) THEN 0 ELSE ${value} END`;
  const converted =
    spec.default &&
    once(
      `CASE v WHEN 1 THEN ${isYes} WHEN 0 THEN ${isNo} ELSE v END`,
      `(${spec.default})`,
    );
  return {
    order: key,
    assign: keepSpelling(key),
    ...(converted && { insertDefault: () => converted }),
    compare: (column, operator, value) =>
      operator === "="
        ? `${column} IN (${value()}, ${value()} = ${isYes})`
        : `${key(column)} ${operator} (${value()} = ${isYes})`,
    write: (value: boolean) => (value ? yes : no),
    read: (raw: string | number) => {
      const word = String(raw);
      return (
        word === yes ||
        word === "1" ||
        (word !== no && word !== "0" && wrongForm(stored))
      );
    },
  };
}
