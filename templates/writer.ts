import CodeBlockWriter from "code-block-writer";
import { docComment } from "./syntax.js";

export type Writer = CodeBlockWriter;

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
