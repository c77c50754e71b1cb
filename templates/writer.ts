import { createRequire } from "node:module";
import type * as TsMorph from "ts-morph";
import { docComment } from "./syntax.js";

// An `import` would first scan the whole library for its exports, which takes half as long again.
const { CodeBlockWriter } = createRequire(import.meta.url)(
  "ts-morph",
) as typeof TsMorph;

export type Writer = TsMorph.CodeBlockWriter;

export function newWriter(): Writer {
  return new CodeBlockWriter({ indentNumberOfSpaces: 2 });
}

export function writeComment(writer: Writer, text: string | undefined): void {
  for (const line of docComment(text)) writer.writeLine(line);
}

/** Writes `opening {`, the body, and `}closing`. */
export function writeBraced(
  writer: Writer,
  opening: string,
  closing: string,
  body: () => void,
): void {
  writer.writeLine(`${opening}{`).indent(body).writeLine(`}${closing}`);
}
