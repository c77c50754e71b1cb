import { refuse } from "../core/values/invalid-value.js";
import type { ColumnCodec } from "../core/dialect.js";

const decoder = /* @__PURE__ */ new TextDecoder("utf-8", {
  fatal: true,
  ignoreBOM: true,
});

/** Undefined for bytes that are not UTF-8. */
export function utf8Text(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** For a column of bytes that is read as text. */
export const UTF8_BYTES = {
  write: (text: string): Buffer => Buffer.from(text),
  read: (raw: Uint8Array | string | number): string =>
    typeof raw === "object"
      ? (utf8Text(raw) ??
        refuse(
          'holds bytes that are not UTF-8; set `as: "bytes"` or `"dynamic"` for this column',
        ))
      : String(raw),
} satisfies ColumnCodec;
