/** Reads what an earlier run left in the output folder. It needs no plan, so it can be done while a server is asked. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { SchemaModel } from "../../runtime/core/schema.js";
import { codeOf } from "../messages.js";
import { QUERIES_FOLDER, TABLES_FOLDER } from "../plan/plan.js";
import { displayPath, unreadable } from "../text-file.js";
import { isSchemaFile, parseSchemaFile, SCHEMA_FILE } from "./schema-file.js";
import { readStamp, type Stamp } from "./stamp.js";

export interface ModuleFile {
  readonly text: string;
  /** Undefined for a file that the generator did not write. */
  readonly stamp: Stamp | undefined;
}

export interface SchemaFile {
  readonly text: string;
  readonly ours: boolean;
  /** Undefined where the file is damaged or not ours. */
  readonly model: SchemaModel | undefined;
}

export class OutputFolder {
  readonly path: string;
  /** The TypeScript files in the folder of tables, by their paths within the output folder. */
  readonly tables: ReadonlyMap<string, ModuleFile>;
  /** Likewise in the folder of queries. */
  readonly queries: ReadonlyMap<string, ModuleFile>;
  readonly schema: SchemaFile | undefined;

  constructor(path: string) {
    this.path = path;
    this.tables = this.#readAll(TABLES_FOLDER);
    this.queries = this.#readAll(QUERIES_FOLDER);
    this.schema = readSchemaFile(join(path, SCHEMA_FILE));
  }

  /** The file system may know a file by a name that is spelled in another way than it lists it. */
  module(name: string): ModuleFile | undefined {
    const surelyAbsent =
      this.tables.size === 0 && name.startsWith(`${TABLES_FOLDER}/`);
    return surelyAbsent
      ? undefined
      : (this.tables.get(name) ?? this.queries.get(name) ?? this.#read(name));
  }

  #readAll(folder: string): Map<string, ModuleFile> {
    return new Map(
      moduleFiles(this.path, folder).flatMap((name) => {
        const file = this.#read(name);
        return file ? [[name, file]] : [];
      }),
    );
  }

  #read(name: string): ModuleFile | undefined {
    const text = readIfPresent(join(this.path, name));
    return text === undefined
      ? undefined
      : { text, stamp: readStamp(name, text) };
  }
}

function readSchemaFile(path: string): SchemaFile | undefined {
  const text = readIfPresent(path);
  if (text === undefined) return undefined;
  const ours = isSchemaFile(text);
  return {
    text,
    ours,
    model: ours ? parseSchemaFile(text, displayPath(path)) : undefined,
  };
}

function moduleFiles(out: string, inner: string): string[] {
  const folder = join(out, inner);
  try {
    return readdirSync(folder)
      .filter((name) => /\.ts$/i.test(name))
      .sort()
      .map((name) => `${inner}/${name}`);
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
