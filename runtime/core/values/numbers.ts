import type { Limits } from "../dialect.js";
import { expected, refuse } from "./invalid-value.js";

/** A number where that is exact, else a bigint. */
export type Integer = number | bigint;

export function integerOf(value: string | bigint): Integer {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}

export function acceptInteger(value: unknown, takesText: boolean): Integer {
  if (Number.isSafeInteger(value)) return (value as number) + 0;
  if (
    typeof value === "bigint" ||
    (takesText && typeof value === "string" && /^-?\d{1,40}$/.test(value))
  ) {
    return integerOf(value);
  }
  if (Number.isInteger(value))
    refuse("a number past 2^53 may already be rounded", "pass a bigint");
  if (typeof value === "number")
    refuse(
      `expected an integer, got ${Number.isFinite(value) ? "a number that is not whole" : value}`,
    );
  return expected(takesText ? "an integer or its digits" : "an integer", value);
}

const PLAIN_DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;

/** Rewrites a decimal without exponent, plus sign or leading zeros; undefined if it is not one. */
export function plainDecimal(text: string): string | undefined {
  if (PLAIN_DECIMAL.test(text)) return text;
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole = "", fraction = "", exponent = "0"] = match;
  const point = whole.length + Number(exponent);
  const digits =
    "0".repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, "0");
  const split = Math.max(0, point);
  const before = digits.slice(0, split).replace(/^0+/, "") || "0";
  return (
    (sign === "-" ? "-" : "") +
    before +
    (split < digits.length ? `.${digits.slice(split)}` : "")
  );
}

const [POINT, ZERO] = [46, 48];

/** Drops a fraction's trailing zeros, and its point if nothing else is left. */
export function trimFraction(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === ZERO) end--;
  if (end > 0 && text.charCodeAt(end - 1) === POINT)
    return text.slice(0, end - 1);
  return end < text.length && text.includes(".") ? text.slice(0, end) : text;
}

/** One spelling for each decimal value. */
export function shortestDecimal(plain: string): string {
  const trimmed = trimFraction(plain);
  return trimmed === "-0" ? "0" : trimmed;
}

export function fractionDigits(text: string): number {
  const point = text.indexOf(".");
  return point < 0 ? 0 : text.length - point - 1;
}

/** Adds zeros up to the scale. Digits beyond it stay. */
export function padDecimal(plain: string, scale = 0): string {
  const digits = fractionDigits(plain);
  return digits >= scale || isSpecialDecimal(plain)
    ? plain
    : `${plain}${digits === 0 ? "." : ""}${"0".repeat(scale - digits)}`;
}

/** Whether the nearest number prints as the same decimal. */
export function survivesAsNumber(text: string): boolean {
  const exact = plainDecimal(text);
  const printed = plainDecimal(String(Number(text)));
  return (
    exact !== undefined &&
    printed !== undefined &&
    shortestDecimal(exact) === shortestDecimal(printed)
  );
}

export function isSpecialDecimal(text: string): boolean {
  return text === "NaN" || text === "Infinity" || text === "-Infinity";
}

export function acceptDecimal(value: unknown): string {
  if (typeof value === "string" && isSpecialDecimal(value)) return value;
  if (
    typeof value !== "string" &&
    typeof value !== "number" &&
    typeof value !== "bigint"
  ) {
    return expected("a decimal as a string or a number", value);
  }
  return (
    plainDecimal(String(value)) ??
    refuse('expected a decimal such as "1234.50"')
  );
}

/** Servers round extra digits silently, so they are refused here. */
export function fitDecimal(text: string, { scale }: Limits): string {
  if (
    scale === undefined ||
    isSpecialDecimal(text) ||
    fractionDigits(text) <= scale
  )
    return text;
  const trimmed = shortestDecimal(text);
  const whole = fractionDigits(trimmed) <= Math.max(0, scale);
  if (
    whole &&
    (scale >= 0 || trimmed === "0" || trimmed.endsWith("0".repeat(-scale)))
  )
    return trimmed;
  return refuse(
    scale > 0
      ? `can have at most ${scale} decimal place${scale > 1 ? "s" : ""}`
      : `must be a ${scale === 0 ? "whole number" : `multiple of 1${"0".repeat(-scale)}`}`,
  );
}
