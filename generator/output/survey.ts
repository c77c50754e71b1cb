/** Compares a plan with the files on disk. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { SchemaModel } from "../../runtime/schema.js";
import { DIAGRAM_MARK } from "../../templates/diagram.js";
import type { Module } from "../../templates/modules.js";
import { codeOf } from "../messages.js";
import { TABLES_FOLDER, type Plan } from "../plan/plan.js";
import { displayPath, unreadable } from "../text-file.js";
import {
  isSchemaFile,
  parseSchemaFile,
  SCHEMA_FILE,
  schemaFileData,
} from "./schema-file.js";
import { readStamp, sourceHash } from "./stamp.js";

/** `foreign`: a file that the generator did not write is in the way. */
export type State = "current" | "missing" | "outdated" | "edited" | "foreign";

interface Found {
  /** Absolute. */
  readonly path: string;
  readonly state: State;
  /** What is there now. */
  readonly text: string | undefined;
}

export type Content =
  | {
      readonly kind: "module";
      /** The path within the output folder. */
      readonly name: string;
      readonly module: Module;
      readonly source: string;
      /** Whether the file on disk went through Prettier. */
      readonly formatted: boolean;
    }
  | { readonly kind: "json"; readonly data: object }
  | { readonly kind: "text"; readonly text: string };

export interface Wanted extends Found {
  readonly content: Content;
}

export interface LeftOver {
  readonly path: string;
  readonly intact: boolean;
}

export interface Survey {
  readonly wanted: readonly Wanted[];
  /** Files with the generated header that belong to no table. */
  readonly leftOver: readonly LeftOver[];
  /** The model in the stored schema.json, if that can be read. */
  readonly stored: SchemaModel | undefined;
}

export function surveyOutput(plan: Plan): Survey {
  const modules = [...plan.modules].map(([name, module]) =>
    surveyModule(plan.out, name, module),
  );
  const { file, stored } = surveySchemaFile(plan);
  const diagrams = plan.diagram ? [surveyDiagram(plan.diagram)] : [];
  return {
    wanted: [...modules, file, ...diagrams],
    leftOver: findLeftOver(plan),
    stored,
  };
}

function surveyModule(out: string, name: string, module: Module): Wanted {
  const path = join(out, name);
  const text = readIfPresent(path);
  const stamp = text === undefined ? undefined : readStamp(name, text);
  const source = sourceHash(module);
  let state: State = "current";
  if (text === undefined) state = "missing";
  else if (!stamp) state = "foreign";
  else if (!stamp.intact) state = "edited";
  else if (stamp.source !== source) state = "outdated";
  const formatted = stamp?.formatted ?? false;
  return {
    path,
    text,
    state,
    content: { kind: "module", name, module, source, formatted },
  };
}

function surveySchemaFile(plan: Plan): {
  file: Wanted;
  stored: SchemaModel | undefined;
} {
  const path = join(plan.out, SCHEMA_FILE);
  const text = readIfPresent(path);
  const data = schemaFileData(plan.model);
  const ours = text !== undefined && isSchemaFile(text);
  const stored = ours ? parseSchemaFile(text, displayPath(path)) : undefined;
  let state: State = "current";
  if (text === undefined) state = "missing";
  else if (!ours) state = "foreign";
  else if (!stored) state = "edited";
  else if (!sameJson(stored, data)) state = "outdated";
  return {
    file: { path, text, state, content: { kind: "json", data } },
    stored,
  };
}

function sameJson(parsed: unknown, data: object): boolean {
  const text = JSON.stringify(data);
  return (
    JSON.stringify(parsed) === text ||
    isDeepStrictEqual(parsed, JSON.parse(text))
  );
}

function surveyDiagram(diagram: { path: string; text: string }): Wanted {
  const { path } = diagram;
  const text = readIfPresent(path);
  let state: State = "current";
  if (text === undefined) state = "missing";
  else if (!text.includes(DIAGRAM_MARK)) state = "foreign";
  else if (!sameText(text, diagram.text)) state = "outdated";
  return { path, text, state, content: { kind: "text", text: diagram.text } };
}

/** Ignores line endings, which a checkout may change. */
export function sameText(a: string, b: string): boolean {
  return a.replaceAll("\r\n", "\n") === b.replaceAll("\r\n", "\n");
}

function findLeftOver({ out, modules }: Plan): LeftOver[] {
  return tableFiles(out)
    .filter((name) => !modules.has(name.normalize()))
    .flatMap((name) => {
      const path = join(out, name);
      const stamp = readStamp(name, readIfPresent(path) ?? "");
      return stamp ? [{ path, intact: stamp.intact }] : [];
    });
}

/** The paths, within the output folder, of the TypeScript files in its folder of tables. */
export function tableFiles(out: string): string[] {
  const folder = join(out, TABLES_FOLDER);
  try {
    return readdirSync(folder)
      .filter((name) => name.endsWith(".ts"))
      .sort()
      .map((name) => `${TABLES_FOLDER}/${name}`);
  } catch (cause) {
    if (isAbsent(cause)) return [];
    throw unreadable(folder, cause);
  }
}

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").replace(/^\ufeff/, "");
  } catch (cause) {
    if (isAbsent(cause)) return undefined;
    // A folder is in the way just as a foreign file is.
    if (codeOf(cause) === "EISDIR") return "";
    throw unreadable(path, cause);
  }
}

function isAbsent(error: unknown): boolean {
  return codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR";
}
