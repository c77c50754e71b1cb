import { isBytes } from "./realm.js";

/** About how many bytes encoded values take in a statement. Only long text is worth measuring exactly. */
export function sizeOfValues(values: readonly unknown[]): number {
  let size = 0;
  for (const value of values) {
    if (typeof value === "string")
      size += value.length > 256 ? Buffer.byteLength(value) : value.length * 2;
    else if (isBytes(value)) size += value.length;
    size += 10;
  }
  return size;
}
