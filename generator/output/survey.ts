/** Compares a plan with the files on disk. */

import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { SchemaModel } from "../../runtime/core/schema.js";
import { DIAGRAM_MARK } from "../../templates/diagram.js";
import type { Module } from "../../templates/modules.js";
import type { Plan } from "../plan/plan.js";
import { updateDiagram } from "./diagram-file.js";
import { REVISION, revised } from "../revisions.js";
import { readIfPresent, type OutputFolder } from "./folder.js";
import { revisionOf, SCHEMA_FILE, schemaFileData } from "./schema-file.js";
import { sourceHash } from "./stamp.js";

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
  /** Files with the generated header that belong to no table or file of queries. */
  readonly leftOver: readonly LeftOver[];
  /** The model in the stored schema.json as this release would have read it, if that file can be read and is another. */
  readonly earlier: SchemaModel | undefined;
  /** The output is that of an older release. */
  readonly older: boolean;
  /** schema.json, if it lacks only the new revision. That is worth writing, yet no reason to fail a check. */
  readonly harmless: Wanted | undefined;
}

export function surveyOutput(plan: Plan, folder: OutputFolder): Survey {
  const modules = [...plan.modules].map(([name, module]) =>
    surveyModule(folder, name, module),
  );
  const file = surveySchemaFile(plan, folder);
  const diagrams = plan.diagram ? [surveyDiagram(plan.diagram)] : [];
  const stored = file.state === "outdated" ? folder.schema?.model : undefined;
  const older = stored !== undefined && revisionOf(stored) < REVISION;
  const harmless =
    older &&
    sameJson(
      { ...stored, revision: REVISION },
      schemaFileData(plan.model, plan.queries),
    );
  return {
    wanted: [...modules, file, ...diagrams],
    leftOver: findLeftOver(plan, folder),
    earlier: stored && revised(stored, revisionOf(stored), plan.model),
    older,
    harmless: harmless ? file : undefined,
  };
}

function surveyModule(
  folder: OutputFolder,
  name: string,
  module: Module,
): Wanted {
  const path = join(folder.path, name);
  const { text, stamp } = folder.module(name) ?? {};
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

function surveySchemaFile(plan: Plan, { schema }: OutputFolder): Wanted {
  const data = schemaFileData(plan.model, plan.queries);
  let state: State = "current";
  if (!schema) state = "missing";
  else if (!schema.ours) state = "foreign";
  else if (!schema.model) state = "edited";
  else if (!sameJson(schema.model, data)) state = "outdated";
  const path = join(plan.out, SCHEMA_FILE);
  return { path, text: schema?.text, state, content: { kind: "json", data } };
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
  const updated = text?.includes(DIAGRAM_MARK)
    ? updateDiagram(text, diagram.text)
    : undefined;
  let state: State = "current";
  if (text === undefined) state = "missing";
  else if (!updated) state = "foreign";
  else if (!sameText(text, updated.text))
    state = updated.edited ? "edited" : "outdated";
  return {
    path,
    text,
    state,
    content: { kind: "text", text: updated?.text ?? diagram.text },
  };
}

/** Ignores line endings, which a checkout may change. */
export function sameText(a: string, b: string): boolean {
  return a.replaceAll("\r\n", "\n") === b.replaceAll("\r\n", "\n");
}

function findLeftOver({ modules }: Plan, folder: OutputFolder): LeftOver[] {
  return [...folder.tables, ...folder.queries].flatMap(([name, { stamp }]) =>
    stamp && !modules.has(name.normalize())
      ? { path: join(folder.path, name), intact: stamp.intact }
      : [],
  );
}
