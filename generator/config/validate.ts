/** Checks the shape of settings. Their table and column names are checked later, against the schema. */

import { DELETE_RULES, INPUT_KINDS } from "../../runtime/core/choices.js";
import { ValidationError } from "../../runtime/core/errors.js";
import { READ_AS } from "../../runtime/core/kinds.js";
import { TIME_DIGITS } from "../../runtime/core/values/stored.js";
import { DIALECT_NAMES } from "../dialects/registry.js";
import { shown, suggestion } from "../messages.js";
import type {
  ColumnConfig,
  Config,
  RelationConfig,
  TableConfig,
} from "./config.js";

/** Gives what is wrong with the value at `place`. Values stay out of messages, since one may be a URL. */
type Rule = (value: unknown, place: string) => string[];

const MOST_DIMENSIONS = 6;

function must(be: string, test: (value: unknown) => boolean): Rule {
  return (value, place) => (test(value) ? [] : [`${place} must be ${be}`]);
}

const isText = (value: unknown): boolean =>
  typeof value === "string" && value !== "";
const isList = (value: unknown): boolean =>
  Array.isArray(value) && value.every(isText);
const isFilledList = (value: unknown): boolean =>
  isList(value) && (value as string[]).length > 0;
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const text = must("text that is not empty", isText);
const anyText = must("text", (value) => typeof value === "string");
const flag = must("true or false", (value) => typeof value === "boolean");
const patterns = must("an array of names or patterns", isList);
const names = must("an array of one or more names", isFilledList);

function oneOf(choices: readonly string[]): Rule {
  const listed = choices.map(shown).join(", ");
  return must(`one of ${listed}`, (value) => choices.includes(value as string));
}

function recordOf(rule: Rule): Rule {
  return (value, place) =>
    isRecord(value)
      ? Object.entries(value).flatMap(([name, item]) =>
          rule(item, `${place}[${shown(name)}]`),
        )
      : [`${place} must be an object`];
}

function shape<T>(rules: Record<keyof T, Rule>): Rule {
  const known = new Map<string, Rule>(Object.entries(rules));
  return (value, place) => {
    if (!isRecord(value)) return [`${place || "the config"} must be an object`];
    return Object.entries(value).flatMap(([name, item]) => {
      const inner = place ? `${place}.${name}` : name;
      const rule = known.get(name);
      if (rule) return item === undefined ? [] : rule(item, inner);
      return [`${inner} is not a setting${suggestion(name, known.keys())}`];
    });
  };
}

const relation = shape<RelationConfig>({
  name: text,
  onDelete: oneOf(DELETE_RULES),
  table: text,
  from: names,
  to: names,
});

const table = shape<TableConfig>({
  key: names,
  writable: flag,
  version: text,
  relations: recordOf(relation),
});

const column = shape<ColumnConfig>({
  as: oneOf([...new Set(Object.values(READ_AS).flat())]),
  stored: must(
    `one of ${Object.keys(TIME_DIGITS).map(shown).join(", ")}, or the words for true and false, such as "t/f"`,
    (value) =>
      typeof value === "string" &&
      // 1 always reads as true, and 0 as false.
      (Object.hasOwn(TIME_DIGITS, value) ||
        /^(?!0\/)([^/\0]+)\/(?!\1$|1$)[^/\0]+$/.test(value)),
  ),
  type: text,
  import: text,
  optional: flag,
  generated: flag,
  nullable: flag,
  dimensions: must(
    `a whole number from 0 to ${MOST_DIMENSIONS}`,
    (value) =>
      Number.isInteger(value) &&
      Number(value) >= 0 &&
      Number(value) <= MOST_DIMENSIONS,
  ),
  label: anyText,
  header: anyText,
  input: oneOf(INPUT_KINDS),
});

const config = shape<Config>({
  url: text,
  sql: must(
    "a path or an array of paths",
    (value) => isText(value) || isFilledList(value),
  ),
  queries: must(
    "a path or an array of paths",
    (value) => isText(value) || isList(value),
  ),
  dialect: oneOf(DIALECT_NAMES),
  out: text,
  schemas: names,
  include: names,
  exclude: patterns,
  camelCase: flag,
  int64: oneOf(["number", "bigint", "string"]),
  timestamps: oneOf(["string", "date"]),
  brands: flag,
  importExtension: oneOf([".js", ".ts", "none"]),
  format: flag,
  diagram: text,
  tables: recordOf(table),
  columns: recordOf(column),
  types: recordOf(column),
});

/** `origin` names the file that the settings came from. */
export function validateConfig(value: unknown, origin?: string): Config {
  const problems = config(value, "");
  if (problems.length === 0) return value as Config;
  const [first, ...others] = problems;
  const more = others.length > 0 ? ` (and ${others.length} more to mend)` : "";
  throw new ValidationError(`${origin ? `${origin}: ` : ""}${first}${more}`);
}
