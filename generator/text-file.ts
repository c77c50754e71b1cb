import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { StoredHashError } from "../runtime/core/errors.js";
import { codeOf, messageOf } from "./messages.js";

/** A path as a message shows it: from the current folder where it lies below it, with forward slashes. */
export function displayPath(path: string): string {
  const short = relative(process.cwd(), path) || ".";
  const outside = short.split(sep)[0] === ".." || isAbsolute(short);
  return (outside ? path : short).replaceAll(sep, "/");
}

/** Reads a file that a person saved: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending. */
export function readText(path: string): string {
  return read(path, true);
}

/** Likewise, with U+FFFD for what is in another encoding. */
export function readTextLoosely(path: string): string {
  return read(path, false);
}

function read(path: string, strict: boolean): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    throw unreadable(path, cause);
  }
  return decode(bytes, path, strict)
    .replace(/^\ufeff+/, "")
    .replace(/\r+\n?/g, (breaks) =>
      breaks.endsWith("\n") ? "\n" : "\n".repeat(breaks.length),
    );
}

export function unreadable(path: string, cause: unknown): StoredHashError {
  const problem =
    codeOf(cause) === "ENOENT"
      ? "does not exist; check the path"
      : `cannot be read: ${messageOf(cause)}`;
  return new StoredHashError(`${displayPath(path)} ${problem}`, { cause });
}

function decode(bytes: Buffer, path: string, strict: boolean): string {
  const [first, second] = bytes;
  const little = (first === 0xff && second === 0xfe) || second === 0;
  const big = (first === 0xfe && second === 0xff) || first === 0;
  const wide = (little || big) && bytes.length % 2 === 0;
  const text = wide
    ? (little ? bytes : bytes.swap16()).toString("utf16le")
    : bytes.toString();
  const broken = wide || isUtf8(bytes) ? -1 : text.indexOf("\ufffd");
  const at = broken >= 0 ? broken : text.indexOf("\0");
  if (at < 0 || !strict) return text;
  const line = text.slice(0, at).split("\n").length;
  throw new StoredHashError(
    `${displayPath(path)}:${line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8`,
  );
}
