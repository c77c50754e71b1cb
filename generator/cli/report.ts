import type { CheckResult, FileProblem, GenerateResult } from "../generate.js";

/** The version of the `--json` report. */
const JSON_FORMAT = 1;
const MOST_OF_A_KIND = 20;

const PROBLEMS: Record<FileProblem["problem"], string> = {
  missing: "missing",
  outdated: "out of date",
  edited: "edited by hand",
  "left-over": "left over",
  foreign: "not written by storedhash-gen",
};

/** Names from a database must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) =>
    JSON.stringify(character).slice(1, -1),
  );
}

function print(lines: readonly string[]): void {
  console.log(lines.map(printable).join("\n"));
}

function printWarnings(warnings: readonly string[]): void {
  for (const text of warnings) console.error(`warning: ${printable(text)}`);
}

function printJson(result: object): void {
  console.log(JSON.stringify({ format: JSON_FORMAT, ...result }));
}

function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

function shortened(lines: readonly string[], what: string): string[] {
  const more = lines.length - MOST_OF_A_KIND;
  return more > 1
    ? [...lines.slice(0, MOST_OF_A_KIND), `… and ${more} more ${what}`]
    : [...lines];
}

const indented = (line: string): string => `  ${line}`;

function upgradeNote({
  upgraded,
  changes,
}: GenerateResult | CheckResult): string[] {
  if (!upgraded || changes.length > 0) return [];
  return [
    "The schema is the same; a newer release of storedhash-gen writes the output differently.",
  ];
}

export function reportGenerate(result: GenerateResult, json: boolean): void {
  if (json) return printJson(result);
  const { out, tables, views, queries, changes, written, removed } = result;
  printWarnings(result.warnings);
  const found = [
    counted(tables, "table"),
    ...(views ? [counted(views, "view")] : []),
    ...(queries ? [counted(queries, "query", "queries")] : []),
  ]
    .join(", ")
    .replace(/,(?=[^,]*$)/, " and");
  const done = [
    ...(written.length ? [`${counted(written.length, "file")} written`] : []),
    ...(removed.length ? [`${counted(removed.length, "file")} removed`] : []),
  ];
  const messages = changes.map(({ message }) => message);
  print([
    `${out}: ${found}; ${done.join(", ") || "nothing changed"}`,
    ...shortened(messages, "changes").map(indented),
    ...upgradeNote(result).map(indented),
  ]);
}

export function reportCheck(result: CheckResult, json: boolean): void {
  if (json) return printJson(result);
  const { out, ok, changes, files } = result;
  printWarnings(result.warnings);
  if (ok) return print([`${out} is in step with the schema`]);
  const fileLines = Object.entries(PROBLEMS).flatMap(([kind, wording]) =>
    shortened(
      files
        .filter(({ problem }) => problem === kind)
        .map(({ path }) => `${path}: ${wording}`),
      wording,
    ),
  );
  const messages = (ofQueries: boolean): string[] =>
    changes
      .filter(({ subject }) => (subject === "query") === ofQueries)
      .map(({ message }) => message);
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? [title, ...lines.map(indented)] : [];
  print([
    ...section("The schema has changed:", messages(false)),
    ...section("Queries have changed:", messages(true)),
    ...upgradeNote(result),
    ...section("Files out of step:", fileLines),
    "Run storedhash-gen without --check, and commit the result.",
  ]);
}
