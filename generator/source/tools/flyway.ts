/** Flyway finds files in all subfolders, and orders them by their names alone. */

import { basename } from "node:path";
import { StoredHashError } from "../../../runtime/core/errors.js";
import { displayPath, readText } from "../../text-file.js";
import {
  compareKeys,
  fileAbove,
  filesBelow,
  sortedBy,
  textOf,
  type SortKey,
} from "../folders.js";
import type { Layout, Script, Warn } from "../script.js";

const VERSIONED = /^([VB])(\d+(?:[._]\d+)*)(?:__.*)?\.sql$/;

export const flyway: Layout = (folder, warn) => flywayIn([folder], warn);

/** Several folders are the locations of one project, unless two of them hold the same version. */
export function flywayIn(
  folders: readonly string[],
  warn: Warn,
): Script[] | undefined {
  const found = folders.map(filesBelow);
  const isMigration = (path: string): boolean =>
    /^([VB]\d[\d._]*|R)__.*\.sql$/.test(basename(path));
  if (!found.every((paths) => paths.some(isMigration))) return undefined;
  const files = found.flat();
  const versioned = withPrefix(files, "V");
  const twin = versioned.findIndex(
    (path, at) =>
      at > 0 &&
      compareKeys(versionOf(path), versionOf(versioned[at - 1] ?? "")) === 0,
  );
  if (twin > 0) {
    if (folders.length > 1) return undefined;
    const names = versioned.slice(twin - 1, twin + 1).map(displayPath);
    throw new StoredHashError(
      `${names.join(" and ")} have the same version, which Flyway refuses; renumber one, or give --sql only the folders for this database`,
    );
  }

  // On an empty database, the latest baseline stands for every version up to its own.
  const reached = withinTarget(folders[0] ?? "", warn);
  const baseline = withPrefix(files, "B").filter(reached).slice(-1);
  const later = versioned
    .filter(reached)
    .filter((path) =>
      baseline.every(
        (base) => compareKeys(versionOf(path), versionOf(base)) > 0,
      ),
    );
  const named = (prefix: string): string[] =>
    sortedBy(
      files.filter((path) =>
        new RegExp(`^${prefix}(__.*)?\\.sql$`).test(basename(path)),
      ),
      (path) => [basename(path, ".sql").replaceAll("_", " ")],
    );
  const read = reader(folders[0] ?? "", warn);
  const callbacks = (...events: string[]): Script[] =>
    events.flatMap(named).map(read);
  const [before, after] = [
    callbacks("beforeEachMigrate"),
    callbacks("afterEachMigrate"),
  ];
  const migrate = (path: string): Script[] =>
    [...before, read(path), ...after].map((script, at) => ({
      ...script,
      continues: at > 0,
    }));
  const repeatable = named("R");
  return [
    ...callbacks(
      "afterConnect",
      "beforeValidate",
      "afterValidate",
      "beforeMigrate",
    ),
    ...[...baseline, ...later].flatMap(migrate),
    ...callbacks("afterVersioned"),
    ...(repeatable.length > 0 ? callbacks("beforeRepeatables") : []),
    ...repeatable.flatMap(migrate),
    ...callbacks("afterMigrateApplied", "afterMigrate"),
  ];
}

/** Whether Flyway knows what the file is for, though it may not run it. */
export function isFlywayFile(path: string): boolean {
  return /^([VBU]\d[\d._]*|(before|after)[A-Z][A-Za-z]*|createSchema)(__.*)?\.sql$/.test(
    basename(path),
  );
}

function withPrefix(files: readonly string[], prefix: string): string[] {
  return sortedBy(
    files.filter((path) => VERSIONED.exec(basename(path))?.[1] === prefix),
    versionOf,
  );
}

/** Flyway stops at the version that its `target` setting names. */
function withinTarget(folder: string, warn: Warn): (path: string) => boolean {
  const target = settingsFor(folder)("target") ?? "";
  const version = /^(\d+(?:[._]\d+)*)\??$/.exec(target)?.[1];
  if (version !== undefined)
    return (path) => compareKeys(versionOf(path), keyOf(version)) <= 0;
  if (!/^(latest)?$/i.test(target))
    warn(
      `Every version was applied, though Flyway's target is ${target}; to stop at one, set ${variableFor("target")} to it`,
    );
  return () => true;
}

function versionOf(path: string): SortKey {
  return keyOf(VERSIONED.exec(basename(path))?.[2] ?? "");
}

/** 1.0 is the same version as 1. */
function keyOf(version: string): SortKey {
  return version
    .replace(/([._]0+)+$/, "")
    .split(/[._]/)
    .map(BigInt);
}

function reader(folder: string, warn: Warn): (path: string) => Script {
  const setting = settingsFor(folder);
  const schemas = [
    setting("defaultSchema") ?? [],
    setting("schemas")?.split(/\s*,\s*/) ?? [],
  ]
    .flat()
    .filter(Boolean);
  return (path) => {
    const builtIn = new Map([
      ["flyway:defaultschema", schemas[0] ?? "public"],
      ["flyway:user", "postgres"],
      ["flyway:database", "postgres"],
      ["flyway:table", "flyway_schema_history"],
      ["flyway:filename", basename(path)],
      ["flyway:timestamp", "2000-01-01 00:00:00"],
    ]);
    const fill = (reference: string, name: string): string => {
      const value =
        builtIn.get(name.toLowerCase()) ?? setting(`placeholders.${name}`);
      if (value === undefined)
        warn(
          `${displayPath(path)}: ${reference} has no value, and was left as it is; set ${variableFor(`placeholders.${name}`)}`,
        );
      return value ?? reference;
    };
    const own = textOf(`${path}.conf`);
    if (/^\s*shouldExecute\s*=(?!\s*true\s*$)/m.test(own))
      warn(
        `${displayPath(path)} was applied, though its shouldExecute setting may keep Flyway from it`,
      );
    const text = readText(path);
    const literal =
      setting("placeholderReplacement") === "false" ||
      /^\s*placeholderReplacement\s*=\s*false/m.test(own);
    return {
      path,
      tool: "Flyway",
      text: literal ? text : text.replace(/\$\{([\w.:-]+)\}/g, fill),
      transaction: !/^\s*executeInTransaction\s*=\s*false/m.test(own),
      schemas,
    };
  };
}

function variableFor(setting: string): string {
  const name = setting.startsWith("placeholders.")
    ? setting
    : setting.replace(/[A-Z]/g, "_$&");
  return `FLYWAY_${name.replace(".", "_").toUpperCase()}`;
}

/** From the environment, or else from the one-line settings of flyway.conf or flyway.toml. */
function settingsFor(folder: string): (name: string) => string | undefined {
  const saved = new Map<string, string>();
  let section = "";
  for (const line of textOf(
    fileAbove(folder, "flyway.toml", "flyway.conf") ?? "",
  ).split("\n")) {
    section =
      /^\s*\[(.*)\]/
        .exec(line)?.[1]
        ?.replace("environments.default", "flyway")
        .concat(".") ?? section;
    const [, key, value = ""] = /^\s*([\w.-]+)\s*=(.*)/.exec(line) ?? [];
    if (key)
      saved.set(
        (section + key).toLowerCase(),
        (section ? value.replace(/["[\]]|\s#.*/g, "") : value).trim(),
      );
  }
  return (name) =>
    process.env[variableFor(name)] ?? saved.get(`flyway.${name}`.toLowerCase());
}
