import { basename, dirname } from "node:path";
import { StoredHashError } from "../runtime/core/errors.js";
import type { Config } from "./config/config.js";
import { validateConfig } from "./config/validate.js";
import { schemaChanges, type SchemaChange } from "./drift.js";
import { commit } from "./output/commit.js";
import { compose, prepareToCompose } from "./output/compose.js";
import { OutputFolder } from "./output/folder.js";
import { importExtensionFor } from "./output/import-extension.js";
import { queriesOf } from "./output/schema-file.js";
import { surveyOutput, type Survey, type Wanted } from "./output/survey.js";
import {
  outFolder,
  planOutput,
  QUERIES_FOLDER,
  type Plan,
} from "./plan/plan.js";
import { storedWarnings } from "./plan/stored-warning.js";
import { queryChanges } from "./queries/drift.js";
import {
  readSource,
  type Progress,
  type Source,
} from "./source/read-source.js";
import { displayPath } from "./text-file.js";

/** Paths in results start from the current folder, or are absolute where they lie outside it. */
export interface GenerateResult {
  readonly out: string;
  readonly tables: number;
  readonly views: number;
  /** Set when there are typed queries. */
  readonly queries?: number;
  /** How the schema differs from that of the last run. Empty on a first run. */
  readonly changes: readonly SchemaChange[];
  /** Set when the output was that of an older release, which may be all that made it differ. */
  readonly upgraded?: true;
  readonly written: readonly string[];
  readonly removed: readonly string[];
  /** What was skipped, and why. */
  readonly warnings: readonly string[];
}

export interface FileProblem {
  readonly path: string;
  /** `foreign`: a file that the generator did not write stands where a generated one belongs. */
  readonly problem: "missing" | "outdated" | "edited" | "left-over" | "foreign";
}

export interface CheckResult {
  /** The generated code is in step with the schema and the settings. */
  readonly ok: boolean;
  readonly out: string;
  readonly changes: readonly SchemaChange[];
  /** Set when files that are out of date are those of an older release, which may be all that makes them differ. */
  readonly upgraded?: true;
  readonly files: readonly FileProblem[];
  readonly warnings: readonly string[];
}

const MOST_NAMED = 5;

/**
 * Reads the schema and brings the output folder into step with it. If it fails, nothing has changed.
 *
 * @example
 * const { written, warnings } = await generate({ url: "zoo.db", out: "src/db" });
 */
export async function generate(config: Config): Promise<GenerateResult> {
  return generateFrom(validateConfig(config), () => undefined);
}

/**
 * Compares the output folder with the schema and the settings, and writes nothing.
 *
 * @example
 * const { ok, changes } = await check({ url: "zoo.db", out: "src/db" });
 */
export async function check(config: Config): Promise<CheckResult> {
  return checkFrom(validateConfig(config), () => undefined);
}

export async function generateFrom(
  config: Config,
  progress: Progress,
  known?: Source,
): Promise<GenerateResult> {
  const { format = true } = config;
  const readOutput = async (): Promise<{
    folder: OutputFolder;
    restyle: boolean;
  }> => {
    const folder = new OutputFolder(outFolder(config));
    return { folder, ...(await prepareToCompose(folder, format)) };
  };
  const [source, { folder, restyle }] = known
    ? [known, await readOutput()]
    : await readSourceAnd(config, progress, readOutput);
  const { plan, survey, changes, warnings } = compare(source, config, folder);
  refuseForeign(survey.wanted);

  const writes = await compose(survey.wanted, {
    format,
    restyle,
    onProgress: (done, total) => progress("Generating", done, total),
  });
  const removals = survey.leftOver.filter(({ intact }) => intact);
  commit(
    writes,
    removals.map(({ path }) => path),
    survey.wanted.map(({ path }) => path),
  );

  const views = plan.model.tables.filter(({ view }) => view).length;
  return {
    out: displayPath(plan.out),
    tables: plan.model.tables.length - views,
    views,
    ...(plan.queries.length > 0 && { queries: plan.queries.length }),
    changes,
    ...(survey.older && { upgraded: true }),
    written: writes.map(({ path }) => displayPath(path)),
    removed: removals.map(({ path }) => displayPath(path)),
    warnings: [...warnings, ...editWarnings(survey)],
  };
}

export async function checkFrom(
  config: Config,
  progress: Progress,
): Promise<CheckResult> {
  const [source, folder] = await readSourceAnd(
    config,
    progress,
    async () => new OutputFolder(outFolder(config)),
  );
  const { plan, survey, changes, warnings } = compare(source, config, folder);
  const files = [
    ...survey.wanted
      .filter((file) => file !== survey.harmless)
      .flatMap(({ path, state }): FileProblem[] =>
        state === "current"
          ? []
          : [{ path: displayPath(path), problem: state }],
      ),
    ...survey.leftOver.map(({ path }): FileProblem => ({
      path: displayPath(path),
      problem: "left-over",
    })),
  ];
  const out = displayPath(plan.out);
  const upgraded =
    survey.older && files.some(({ problem }) => problem === "outdated");
  return {
    ok: files.length === 0,
    out,
    changes,
    ...(upgraded && { upgraded }),
    files,
    warnings,
  };
}

/** Does `work` while a server is reading its catalog, or else afterwards. */
async function readSourceAnd<T>(
  config: Config,
  progress: Progress,
  work: () => Promise<T>,
): Promise<[Source, T]> {
  let started: Promise<T> | undefined;
  const source = await readSource(config, progress, () => {
    // A failure is thrown below, unless the source has one of its own.
    (started ??= work()).catch(() => undefined);
  });
  return [source, await (started ??= work())];
}

function compare(
  { model, dialect, queries, warnings: skipped }: Source,
  config: Config,
  folder: OutputFolder,
): { plan: Plan; survey: Survey; changes: SchemaChange[]; warnings: string[] } {
  const warnings = [...skipped];
  const importExtension = config.importExtension ?? importExtensionFor(folder);
  const plan = planOutput(
    model,
    { ...config, importExtension },
    dialect,
    (text) => warnings.push(text),
    queries,
  );
  warnings.push(...storedWarnings(model, plan));
  const survey = surveyOutput(plan, folder);
  const changes = survey.earlier
    ? [
        ...schemaChanges(survey.earlier, plan.model, (table) =>
          plan.lookup.nameOf(table),
        ),
        ...queryChanges(queriesOf(folder.schema?.model), plan.queries),
      ]
    : [];
  return { plan, survey, changes, warnings };
}

function refuseForeign(wanted: readonly Wanted[]): void {
  const paths = wanted
    .filter(({ state }) => state === "foreign")
    .map(({ path }) => displayPath(path));
  if (paths.length === 0) return;
  const more = paths.length - MOST_NAMED;
  const named =
    paths.slice(0, MOST_NAMED).join(", ") +
    (more > 0 ? ` and ${more} more` : "");
  throw new StoredHashError(
    `will not overwrite ${named}, which storedhash-gen did not write; move ${paths.length > 1 ? "them" : "it"} away, or choose another place for the output`,
  );
}

function editWarnings({ wanted, leftOver }: Survey): string[] {
  return [
    ...wanted
      .filter(({ state }) => state === "edited")
      .map(
        ({ path }) =>
          `${displayPath(path)} had been edited, and was written anew`,
      ),
    ...leftOver
      .filter(({ intact }) => !intact)
      .map(
        ({ path }) =>
          `${displayPath(path)} belongs to no ${basename(dirname(path)) === QUERIES_FOLDER ? "file of queries" : "table"}, but was kept because it is edited or a copy; delete it, or take off its header`,
      ),
  ];
}
