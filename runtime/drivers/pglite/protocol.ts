/** PGlite's `query` passes values through the app's serializers and parsers, so statements go as protocol messages. */

import type { Result, Statement } from "../../core/dialect.js";
import { toBuffer } from "../../core/values/bytes.js";
import { isBytes } from "../../core/values/realm.js";
import type { Message } from "./client.js";

const DESCRIBE = Buffer.from("D\0\0\0\x06P\0", "latin1");
const EXECUTE = Buffer.from("E\0\0\0\x09\0\0\0\0\0", "latin1");
const SYNC = Buffer.from("S\0\0\0\x04", "latin1");
const BYTE_ORDER_MARK = Buffer.from("\uFEFF");
const DATA_ROW = "D".charCodeAt(0);

/** Under one Sync, so that the server skips the rest after a failure. */
export function encode(statements: readonly Statement[]): Uint8Array {
  const parts = statements.flatMap(({ text, values, effect }) => [
    sized(Buffer.from(`P\0\0\0\0\0${text}\0\0\0`)),
    bind(values),
    ...(effect === "raw" || effect === "control" ? [DESCRIBE] : []),
    EXECUTE,
  ]);
  return Buffer.concat([...parts, SYNC]);
}

function sized(message: Buffer): Buffer {
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

function bind(values: readonly unknown[]): Buffer {
  const data = values.map((value) => {
    if (value === null) return null;
    return isBytes(value)
      ? toBuffer(value)
      : Buffer.from((value as string | number | bigint).toString());
  });
  const size = data.reduce((sum, each) => sum + 6 + (each?.length ?? 0), 13);
  const message = Buffer.allocUnsafe(size).fill(0);
  message.write("B");
  let at = message.writeUInt16BE(values.length, 7);
  for (const value of values)
    at = message.writeUInt16BE(isBytes(value) ? 1 : 0, at);
  at = message.writeUInt16BE(values.length, at);
  for (const each of data) {
    at = message.writeInt32BE(each?.length ?? -1, at);
    at += each?.copy(message, at) ?? 0;
  }
  return sized(message);
}

export interface Answer {
  /** Of the statements that ended. */
  readonly results: Result[];
  error?: Error;
  /** `I` outside a transaction. */
  status?: string;
}

export function decode(messages: readonly Message[], data: Uint8Array): Answer {
  const answer: Answer = { results: [] };
  // Before 0.6, PGlite drops a value's leading U+FEFF.
  const bytes = toBuffer(data);
  const exact = bytes.includes(BYTE_ORDER_MARK) ? rowsIn(bytes) : undefined;
  let rows: unknown[][] = [];
  let fields: unknown[] = [];
  for (const message of messages) {
    if (message.name === "dataRow")
      rows.push(exact?.next().value ?? message.fields);
    else if (message.name === "rowDescription") fields = message.fields;
    else if (message.name === "readyForQuery") answer.status = message.status;
    else if (message.name === "error") answer.error ??= message;
    else if (/^(commandComplete|emptyQuery)$/.test(message.name)) {
      const tag = "text" in message ? message.text : "";
      const count = Number(tag.slice(tag.lastIndexOf(" ") + 1)) || 0;
      const rolledBack = tag === "ROLLBACK";
      answer.results.push({ rows, count, fields, rolledBack });
      [rows, fields] = [[], []];
    }
  }
  return answer;
}

function* rowsIn(bytes: Buffer): Generator<unknown[], undefined> {
  for (let at = 0; at < bytes.length; at += 1 + bytes.readInt32BE(at + 1)) {
    if (bytes[at] !== DATA_ROW) continue;
    let next = at + 7;
    yield Array.from({ length: bytes.readUInt16BE(at + 5) }, () => {
      const size = bytes.readInt32BE(next);
      next += 4;
      return size < 0 ? null : bytes.toString("utf8", next, (next += size));
    });
  }
}
