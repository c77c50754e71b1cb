/** A Date is cut to fit its column. One whose digits show that the column has been widened must keep them. */

import { sharedState } from "../copies.js";
import { isDate } from "./realm.js";
import { fitFraction, presentDate, unchangedOrigin } from "./times.js";

const pastScale = sharedState("pastScale", new WeakSet<Date>());

/** `scale` is what the column kept when the code was generated. */
export function presentDateAt(text: string, scale: number | undefined): Date {
  const date = presentDate(text);
  if (fitFraction(text, scale, true) !== text) pastScale.add(date);
  return date;
}

export function mayCut(given: unknown): boolean {
  return (
    isDate(given) &&
    !(pastScale.has(given) && unchangedOrigin(given) !== undefined)
  );
}
