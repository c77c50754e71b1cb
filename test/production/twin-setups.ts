/** The twin test's schema, and the ways in which production databases differ from a bare one. */

import type { Engine, EngineName } from "../support/engines.js";
import type { CallName } from "./twin-calls.js";
import type { Situation, Values } from "./twin-database.js";

/** Generated keys start here, above those that calls give. */
export const FIRST_GENERATED_ID = 1000;

const ROW = ["org", "code", "n", "state", "lat", "price", "stamp", "gone"];

/** Each table's columns. Parents come first. */
export const COLUMNS = {
  doc: ["id", ...ROW, "site"],
  entry: ["id", ...ROW],
  archive: ["id", "code", "n"],
  label: ["id", "org"],
  doc_label: ["doc_id", "label_id"],
  part: ["id", "org", "doc_id"],
  memo: ["id", "org", "doc_id"],
  pin: ["id", "site", "doc_id"],
};

export function schemaFor({ name }: Engine, conflictRule = ""): string {
  const pick = (sql: Record<EngineName, string>): string => sql[name];
  const columns = `org int NOT NULL DEFAULT 1, code varchar(5) UNIQUE ${conflictRule}, n int NOT NULL,
    state ${pick({ postgres: "state", mysql: "enum('draft', 'live')", sqlite: "text" })} NOT NULL DEFAULT 'draft',
    lat ${name === "mysql" ? "float" : "real"}, price decimal(6, 2),
    stamp int NOT NULL DEFAULT 0, gone int NOT NULL DEFAULT 0`;
  const toDoc = "FOREIGN KEY (doc_id) REFERENCES doc (id) ON DELETE";
  return `
    ${name === "postgres" ? "CREATE TYPE state AS ENUM ('draft', 'live');" : ""}
    CREATE TABLE doc (
      id integer PRIMARY KEY ${conflictRule}, ${columns}, site int NOT NULL DEFAULT 7
      ${name === "postgres" ? ", UNIQUE (site, id)" : ""});
    ${pick({
      postgres: `CREATE TABLE entry (id int GENERATED ALWAYS AS IDENTITY (START ${FIRST_GENERATED_ID}) PRIMARY KEY, ${columns})`,
      mysql: `CREATE TABLE entry (id int AUTO_INCREMENT PRIMARY KEY, ${columns}) AUTO_INCREMENT = ${FIRST_GENERATED_ID}`,
      sqlite: `CREATE TABLE entry (id integer PRIMARY KEY AUTOINCREMENT, ${columns});
        INSERT INTO sqlite_sequence VALUES ('entry', ${FIRST_GENERATED_ID})`,
    })};
    CREATE TABLE archive (id int, code varchar(5), n int);
    CREATE TABLE label (id integer PRIMARY KEY, org int NOT NULL);
    CREATE TABLE doc_label (
      doc_id int NOT NULL, label_id int NOT NULL, PRIMARY KEY (doc_id, label_id),
      ${toDoc} CASCADE, FOREIGN KEY (label_id) REFERENCES label (id));
    CREATE TABLE part (id integer PRIMARY KEY, org int NOT NULL, doc_id int NOT NULL, ${toDoc} CASCADE);
    CREATE TABLE memo (id integer PRIMARY KEY, org int NOT NULL, doc_id int, ${toDoc} SET NULL);
    CREATE TABLE pin (id integer PRIMARY KEY, site int, doc_id int, ${
      name === "postgres"
        ? "FOREIGN KEY (site, doc_id) REFERENCES doc (site, id) ON DELETE SET NULL (doc_id)"
        : `${toDoc} SET NULL`
    })`;
}

/** Puts back the rows that each sequence starts from. Those with the id 4 are another organization's. */
export function resetSql({ name }: Engine, isWidened: boolean): string {
  const [state, lat] = isWidened
    ? ["retired", 52.520008123456]
    : ["live", 52.5];
  // SQLite cannot alter a column's type.
  const price = isWidened && name !== "sqlite" ? 1.2345 : 1.25;
  const rows = (table: string): string =>
    `INSERT INTO ${table} (id, org, code, n, state, lat, price) ${name === "postgres" ? "OVERRIDING SYSTEM VALUE" : ""}
     VALUES (1, 1, 'a', 1, 'draft', ${lat}, NULL), (2, 1, 'b', 2, 'live', NULL, ${price}),
       (3, 1, 'c', 3, '${state}', NULL, NULL), (4, 2, 'd', 1, 'draft', NULL, NULL)`;
  const statements = [
    ...Object.keys(COLUMNS)
      .reverse()
      .map((table) => `DELETE FROM ${table}`),
    rows("doc"),
    rows("entry"),
    "INSERT INTO label VALUES (1, 1), (2, 1), (3, 1), (4, 2)",
    "INSERT INTO doc_label VALUES (1, 1), (1, 2), (2, 1), (2, 3), (3, 2), (3, 3), (4, 4)",
    "INSERT INTO part VALUES (1, 1, 1), (2, 1, 1), (3, 1, 2), (4, 2, 3)",
    "INSERT INTO memo VALUES (1, 1, 1), (2, 1, 2), (3, 1, 3), (4, 2, 4)",
    "INSERT INTO pin VALUES (1, 7, 1), (2, 7, 2), (3, 7, 3)",
  ].join(";");
  // No trigger may act on these statements.
  return {
    postgres: `SET LOCAL session_replication_role = replica; ${statements}`,
    mysql: `BEGIN; ${statements}; COMMIT`,
    sqlite: `BEGIN; PRAGMA user_version = 1; ${statements}; PRAGMA user_version = 0; COMMIT`,
  }[name];
}

export interface Role {
  readonly grants: readonly string[];
  /** The calls whose plain SQL these rights allow. Default: all. */
  readonly calls?: readonly CallName[];
}

export interface Setup {
  readonly only?: readonly EngineName[];
  /** For SQLite's primary and unique keys. */
  readonly conflictRule?: string;
  /** Runs before the code is generated. */
  ddl?(engine: EngineName): string[];
  /** Runs under code that is in use. It adds the column `extra` to `doc`. */
  widen?(engine: EngineName): string[];
  readonly roles?: readonly Role[];
  readonly scope?: Values;
  /** For `$settings`. The twin has them for its whole session. */
  readonly settings?: Record<string, string>;
  /** Every one has to be met, and no other may be. */
  readonly situations?: readonly Situation[];
}

let triggers = 0;

/** A row trigger on PostgreSQL or SQLite that runs `instead`, if given, in place of the write. */
function skip(
  engine: EngineName,
  event: string,
  table: string,
  when: string,
  instead?: string,
): string {
  const name = `skip_${++triggers}`;
  const head = `CREATE TRIGGER ${name} BEFORE ${event} ON ${table} FOR EACH ROW`;
  const body = instead ? `${instead};` : "";
  return engine === "postgres"
    ? `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} RETURN NULL; END $$;
       ${head} WHEN (${when}) EXECUTE FUNCTION ${name}()`
    : `${head} WHEN (${when}) AND (SELECT user_version FROM pragma_user_version) = 0
       BEGIN ${body} SELECT RAISE(IGNORE); END`;
}

/** Counts a row's writes, so that one too many shows. */
function stamp(engine: EngineName, table: string): string[] {
  const head = (when: string): string =>
    `CREATE TRIGGER stamp_${++triggers} ${when} ON ${table} FOR EACH ROW`;
  const afterwards = (value: string): string =>
    `UPDATE ${table} SET stamp = ${value} WHERE id = NEW.id`;
  const procedure = (body: string): string =>
    `RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$`;
  return {
    postgres: [
      `CREATE FUNCTION ${table}_inserted() ${procedure(afterwards("1"))}`,
      `CREATE FUNCTION ${table}_updated() ${procedure("NEW.stamp = OLD.stamp + 1")}`,
      `${head("AFTER INSERT")} EXECUTE FUNCTION ${table}_inserted()`,
      `${head("BEFORE UPDATE")} EXECUTE FUNCTION ${table}_updated()`,
    ],
    mysql: [
      `${head("BEFORE INSERT")} SET NEW.stamp = 1`,
      `${head("BEFORE UPDATE")} SET NEW.stamp = OLD.stamp + 1`,
    ],
    sqlite: [
      `${head("AFTER INSERT")} BEGIN ${afterwards("1")}; END`,
      `${head("AFTER UPDATE")} BEGIN ${afterwards("OLD.stamp + 1")}; END`,
    ],
  }[engine];
}

const onBoth = (sql: (table: string) => string | string[]): string[] =>
  ["doc", "entry"].flatMap(sql);
const reading = Object.keys(COLUMNS).map((table) => `SELECT ON ${table}`);
const may = (rights: string): string[] =>
  onBoth((table) => `${rights} ON ${table}`);

export const SETUPS: Record<string, Setup> = {
  "with triggers that skip some rows": {
    only: ["postgres", "sqlite"],
    ddl: (engine) => [
      ...onBoth((table) => [
        skip(engine, "INSERT", table, "NEW.n = 3"),
        skip(engine, "UPDATE", table, "OLD.n >= 2"),
        skip(engine, "DELETE", table, "OLD.id = 1"),
      ]),
      skip(engine, "INSERT", "doc_label", "NEW.label_id = 3"),
      skip(engine, "DELETE", "part", "OLD.id = 3"),
      skip(engine, "UPDATE", "memo", "OLD.id = 3"),
    ],
    situations: [
      "an insert was dropped or redirected",
      "an update was skipped",
      "a delete was skipped",
    ],
  },

  "with triggers that skip updates which change nothing": {
    only: ["postgres", "sqlite"],
    ddl: (engine) =>
      onBoth((table) =>
        engine === "postgres"
          ? `CREATE TRIGGER same BEFORE UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()`
          : skip(
              engine,
              "UPDATE",
              table,
              ROW.map((name) => `NEW.${name} IS OLD.${name}`).join(" AND "),
            ),
      ),
  },

  "with triggers that soft-delete": {
    only: ["postgres", "sqlite"],
    ddl: (engine) => [
      ...onBoth((table) =>
        skip(
          engine,
          "DELETE",
          table,
          "OLD.gone = 0",
          `UPDATE ${table} SET gone = 1 WHERE id = OLD.id`,
        ),
      ),
      skip(
        engine,
        "DELETE",
        "doc_label",
        "OLD.label_id = 3",
        "INSERT INTO archive (id) VALUES (OLD.doc_id)",
      ),
    ],
    situations: ["a delete was skipped"],
  },

  "with triggers that stamp": {
    ddl: (engine) => onBoth((table) => stamp(engine, table)),
  },

  "with triggers that redirect inserts": {
    only: ["postgres", "sqlite"],
    ddl: (engine) =>
      onBoth((table) =>
        skip(
          engine,
          "INSERT",
          table,
          "NEW.n >= 2",
          "INSERT INTO archive (code, n) VALUES (NEW.code, NEW.n)",
        ),
      ),
    situations: ["an insert was dropped or redirected"],
  },

  "under row-level security": {
    only: ["postgres"],
    ddl: () =>
      [
        ...onBoth((table) => [
          `${table} FOR SELECT USING (org = 1)`,
          `${table} FOR INSERT WITH CHECK (org = 1)`,
          `${table} FOR UPDATE USING (org = 1 AND id <> 2) WITH CHECK (org = 1)`,
          `${table} FOR DELETE USING (org = 1 AND id <> 1)`,
        ]),
        "label FOR SELECT USING (org = 1)",
        "part USING (org = 1)",
        "memo FOR SELECT USING (org = 1)",
        "memo FOR UPDATE USING (org = 1 AND id <> 3)",
        "doc_label FOR SELECT USING (true)",
        "doc_label FOR INSERT WITH CHECK (true)",
        "doc_label FOR DELETE USING (label_id <> 2)",
      ].map(
        (policy, at) =>
          `ALTER TABLE ${policy.split(" ")[0]} ENABLE ROW LEVEL SECURITY; CREATE POLICY p${at} ON ${policy}`,
      ),
    roles: [{ grants: ["ALL ON ALL TABLES IN SCHEMA public"] }],
    situations: ["an update was skipped", "a delete was skipped"],
  },

  "as roles with the least rights": {
    only: ["postgres", "mysql"],
    roles: [
      {
        grants: may("INSERT"),
        calls: ["insert", "insertMany", "insertMany that skips duplicates"],
      },
      {
        grants: reading,
        calls: [
          "loadset with relations and counts",
          "load with its parent",
          "loadFirst by a count, with every",
          "loadset by a related column",
        ],
      },
      { grants: may("SELECT, INSERT"), calls: ["create", "createMany"] },
      {
        grants: may("SELECT, UPDATE"),
        calls: [
          "update",
          "updateWhere",
          "update of a loaded row",
          "update by a unique key, returning the row",
          "updateWhere with an increment, returning the rows",
        ],
      },
      {
        grants: may("SELECT, INSERT, UPDATE"),
        calls: ["save", "saveMany", "saveMany by a unique key", "upsert"],
      },
      {
        grants: [
          ...reading,
          ...may("DELETE"),
          "DELETE ON part",
          "DELETE ON doc_label",
          "UPDATE (doc_id) ON memo",
          "UPDATE (doc_id) ON pin",
        ],
        calls: [
          "delete",
          "delete by a filter",
          "delete, returning the rows",
          "purge",
        ],
      },
      {
        grants: [
          ...reading,
          "INSERT, DELETE ON doc_label",
          "UPDATE (doc_id) ON memo",
        ],
        calls: [
          "addRelated through a junction",
          "removeRelated through a junction",
          "addRelated of a child",
          "removeRelated of a child",
          "setRelated through a junction",
          "setRelated of children",
        ],
      },
      {
        grants: [
          ...reading,
          "INSERT ON doc",
          "INSERT ON part",
          "INSERT ON doc_label",
        ],
        calls: ["create with related rows"],
      },
    ],
  },

  "under a scope": { scope: { org: 1 } },

  "under a scope, with keys that replace on conflict": {
    only: ["sqlite"],
    conflictRule: "ON CONFLICT REPLACE",
    scope: { org: 1 },
  },

  "on a bare schema, and after it is widened": {
    widen: (engine) => [
      "ALTER TABLE doc ADD COLUMN extra int NOT NULL DEFAULT 5",
      ...{
        postgres: [
          "ALTER TYPE state ADD VALUE 'retired'",
          ...onBoth(
            (table) => `ALTER TABLE ${table} ALTER lat TYPE double precision,
              ALTER price TYPE decimal(10, 4), ALTER code TYPE text, ALTER n TYPE bigint`,
          ),
        ],
        mysql: onBoth(
          (
            table,
          ) => `ALTER TABLE ${table} MODIFY lat double, MODIFY price decimal(10, 4),
            MODIFY code varchar(50), MODIFY n bigint NOT NULL,
            MODIFY state enum('draft', 'live', 'retired') NOT NULL DEFAULT 'draft'`,
        ),
        sqlite: [],
      }[engine],
    ],
    situations: ["a row holds a label that the code does not know"],
  },

  "under $settings that policies read": {
    only: ["postgres"],
    ddl: () =>
      onBoth(
        (table) => `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
          CREATE POLICY own ON ${table} USING (org = current_setting('app.org')::int)`,
      ),
    roles: [{ grants: ["ALL ON ALL TABLES IN SCHEMA public"] }],
    settings: { "app.org": "1" },
  },
};
