/** `instanceof` misses a value from another realm, as when Jest runs the app in a `vm` context. */

import { types } from "node:util";

export function isDate(value: unknown): value is Date {
  return (
    typeof value === "object" && (value instanceof Date || types.isDate(value))
  );
}

export function isBytes(value: unknown): value is Uint8Array {
  return typeof value === "object" && types.isUint8Array(value);
}
