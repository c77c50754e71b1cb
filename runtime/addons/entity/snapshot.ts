/** Copies of values, which show a change that was made in place. */

import { isDeepStrictEqual } from "node:util";
import { isExpression } from "../../core/statements/increment.js";
import { originOf, withOrigin } from "../../core/values/origin.js";
import { isBytes, isDate } from "../../core/values/realm.js";
import { isPlainObject } from "../../core/values/objects.js";

export function snapshotOf(value: unknown): unknown {
  try {
    return copyOf(value);
  } catch (error) {
    // It contains itself, which the persister will say.
    if (error instanceof RangeError) return value;
    throw error;
  }
}

function copyOf(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (isBytes(value)) return new Uint8Array(value);
  if (isDate(value)) {
    // As a key, the copy must still find its row to the microsecond.
    const origin = originOf(value);
    const copy = new Date(value);
    return origin === undefined ? copy : withOrigin(copy, origin);
  }
  // Not structuredClone, which refuses a Proxy.
  if (Array.isArray(value)) return Array.from(value, copyOf);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [name, copyOf(item)]),
  );
}

export function sameSnapshot(one: unknown, other: unknown): boolean {
  return isExpression(one) || isExpression(other)
    ? one === other
    : isDeepStrictEqual(one, other);
}
