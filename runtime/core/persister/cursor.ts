/** The opaque string of keyset paging. Its checksum catches damage and mix-ups; it is not a signature. */

import { createHash } from "node:crypto";
import { isBytes } from "../values/realm.js";

const FORMAT = "1";
const MAX_LENGTH = 100_000;
const CHECKSUM_LENGTH = 12;

type Tagged =
  string | boolean | null | readonly [tag: "n" | "i" | "b", text: string];

function tag(value: unknown): Tagged {
  if (typeof value === "number") return ["n", String(value)];
  if (typeof value === "bigint") return ["i", String(value)];
  return isBytes(value)
    ? ["b", Buffer.from(value).toString("base64")]
    : (value as Tagged);
}

function untag(tagged: Tagged): unknown {
  if (typeof tagged !== "object" || tagged === null) return tagged;
  const [kind, text] = tagged;
  return kind === "n"
    ? Number(text)
    : kind === "i"
      ? BigInt(text)
      : Buffer.from(text, "base64");
}

function withChecksum(payload: string, order: string): string {
  return (
    FORMAT +
    createHash("sha256")
      .update(`${order}\n${payload}`)
      .digest("base64url")
      .slice(0, CHECKSUM_LENGTH) +
    payload
  );
}

/** `order` names the table and its sort. */
export function writeCursor(values: readonly unknown[], order: string): string {
  return withChecksum(
    Buffer.from(JSON.stringify(values.map(tag))).toString("base64url"),
    order,
  );
}

/** Undefined unless it was written for this order. */
export function readCursor(
  cursor: unknown,
  order: string,
): unknown[] | undefined {
  if (typeof cursor !== "string" || cursor.length > MAX_LENGTH)
    return undefined;
  const payload = cursor.slice(FORMAT.length + CHECKSUM_LENGTH);
  if (withChecksum(payload, order) !== cursor) return undefined;
  try {
    return (
      JSON.parse(Buffer.from(payload, "base64url").toString()) as Tagged[]
    ).map(untag);
  } catch {
    return undefined;
  }
}
