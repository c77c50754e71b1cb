import * as runtime from "storedhash-gen/runtime";
import type { Engine, Generated, Untyped } from "../../support/engines.js";

/** The generated code has no static types here; types.test.ts checks those. */
export const entity: (...persisters: unknown[]) => Untyped =
  runtime.entity as Untyped;

export const CONFIG = {
  tables: {
    note: { version: "version" },
    task: { version: "version" },
    person: { version: "version" },
  },
};

export function schemaFor({ types, name, quote }: Engine): string {
  return `
    CREATE TABLE owner (id ${types.autoId}, name varchar(20) NOT NULL);
    CREATE TABLE pet (
      id ${types.autoId}, name varchar(20) NOT NULL UNIQUE, legs int NOT NULL DEFAULT 4, owner_id int,
      traits ${types.json}, photo ${types.bytes}, seen ${types.datetime},
      ${name === "postgres" ? "tags text[]," : ""}
      FOREIGN KEY (owner_id) REFERENCES owner (id));
    CREATE TABLE note (id ${types.autoId}, body varchar(20), version int NOT NULL DEFAULT 1);
    CREATE TABLE task (id ${types.autoId}, title varchar(9), owner_id int, version int NOT NULL DEFAULT 1,
      FOREIGN KEY (owner_id) REFERENCES owner (id));
    CREATE TABLE box (id ${types.autoId}, side int NOT NULL, area int GENERATED ALWAYS AS (side * side) STORED);
    CREATE TABLE odd (id ${types.autoId}, save varchar(9), data int, ${quote("constructor")} int, ${quote("__proto__")} int);
    CREATE TABLE reading (at ${types.datetime} NOT NULL, place varchar(9) NOT NULL, level int, PRIMARY KEY (at, place));
    CREATE TABLE journal (line varchar(9));
    CREATE TABLE person (id ${types.autoId}, name varchar(20) NOT NULL, site int, version int NOT NULL DEFAULT 1);
    CREATE TABLE employee (
      person_id int PRIMARY KEY, badge varchar(9) NOT NULL UNIQUE, salary int NOT NULL DEFAULT 10, name varchar(20),
      FOREIGN KEY (person_id) REFERENCES person (id) ON UPDATE CASCADE);
    CREATE TABLE driver (id int PRIMARY KEY, licence varchar(9));
    CREATE TABLE shift (id ${types.autoId}, employee_id int NOT NULL, FOREIGN KEY (employee_id) REFERENCES employee (person_id));`;
}

const TABLES =
  "shift driver employee person reading odd box task note pet owner";

export interface Fixture extends Generated {
  /** The statements that have changed rows since the last call. */
  writes(): string[];
}

/** Generates once for a suite, and gives a function that empties the tables and connects. */
export function fixtureFor(
  test: { before(hook: () => Promise<void>): void },
  engine: Engine,
): (options?: object) => Promise<Fixture> {
  let generated: Generated;
  test.before(async () => {
    generated = await engine.generate(schemaFor(engine), {
      ...CONFIG,
      timestamps: "date",
    });
  });
  return async (options) => {
    const { database, connect } = generated;
    for (const table of TABLES.split(" "))
      await database.exec(`DELETE FROM ${table}`);
    const texts: string[] = [];
    const log = ({ text }: { text: string }) => texts.push(text);
    const writes = () =>
      texts
        .splice(0)
        .filter((text) => /^(INSERT|UPDATE|DELETE)/.test(text))
        .map((text) => text.replace(/["`]/g, ""));
    return {
      ...generated,
      db: connect(database.url, { log, ...options }),
      writes,
    };
  };
}

/** The columns that an UPDATE sets. */
export function columnsSet(text: string): string[] {
  const list = / SET (.*) WHERE /s.exec(text)?.[1] ?? "";
  return Array.from(list.matchAll(/(?:^|, )(\w+) = /g), (match) => match[1]!);
}
