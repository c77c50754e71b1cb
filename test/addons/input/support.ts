import assert from "node:assert/strict";
import { ValidationError, type FormField } from "storedhash-gen/runtime";
import type { Engine } from "../../support/engines.js";

export const CONFIG = {
  tables: { doc: { version: "version" } },
  columns: {
    "thing.big": { as: "bigint" },
    "doc.secret": { input: "password" },
    "doc.body": { label: "Text", header: "T", input: "textarea" },
    "doc.done": { input: "checkbox" },
  },
};

export function ddl({ name, types }: Engine): string {
  const list = {
    sqlite: "",
    postgres: ", tags varchar(5)[], grid smallint[][], token uuid",
    mysql: ", tags SET('a', 'b', 'c'), tiny tinyint unsigned",
  }[name];
  return `
    CREATE TABLE pet (
      id ${types.autoId},
      name varchar(5) NOT NULL,
      legs smallint,
      price decimal(6, 2),
      size varchar(10) NOT NULL DEFAULT 'small' CHECK (size IN ('small', 'large')),
      tame boolean NOT NULL DEFAULT true,
      born_on date,
      twice integer GENERATED ALWAYS AS (legs * 2) STORED
    );
    CREATE TABLE thing (
      id ${types.autoId}, word varchar(8), note text, small smallint, wide bigint, big bigint,
      price decimal(6, 2), ratio double precision, flag boolean, on_day date, at_time time(6),
      local ${types.datetime}, moment ${types.instant} NULL, data ${types.json}, photo ${types.bytes} ${list}
    );
    CREATE TABLE doc (
      id ${types.autoId}, tenant integer NOT NULL, body varchar(50) NOT NULL DEFAULT 'new',
      secret varchar(20) NOT NULL, done integer NOT NULL, version integer NOT NULL
    );
    CREATE VIEW names AS SELECT name FROM pet`;
}

/** The messages by column of the one error that `read` throws. */
export function issuesOf(read: () => unknown): Record<string, string> {
  try {
    read();
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    return Object.fromEntries(
      error.issues.map((it) => [it.column, it.message]),
    );
  }
  return assert.fail("the input was accepted");
}

/** What a browser sends for these fields when nobody touches them. */
export function submit(fields: readonly FormField[]): FormData {
  const form = new FormData();
  for (const { name, input, value, values, checked, multiple } of fields) {
    if (input === "checkbox" && !checked) continue;
    for (const text of multiple ? values : [value]) {
      if (input === "file") form.append(name, new File([], ""));
      else if (["textarea", "json", "hidden"].includes(input))
        form.append(name, text.replace(/\r\n?|\n/g, "\r\n"));
      else form.append(name, text.replace(/[\r\n]/g, ""));
    }
  }
  return form;
}
