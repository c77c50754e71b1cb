/** The same 100 calls for this package and for Kysely: five kinds, on 20 tables spread over a PostgreSQL schema. */

import assert from "node:assert/strict";
import type { TestDatabase } from "../../test/support/engines.js";

const TABLES = 20;
const LITERALS: Record<string, string> = {
  int2: "1",
  int4: "1",
  int8: "1",
  bool: "true",
  text: '"text"',
  varchar: '"text"',
  timestamptz: "new Date()",
  timestamp: "new Date()",
};

interface Column {
  readonly name: string;
  readonly type: string;
  readonly required: boolean;
}

interface Table {
  readonly name: string;
  readonly columns: readonly Column[];
}

/** Those whose key is `id`, with a name and a time of creation, whose required columns take simple literals. */
async function typicalTables(database: TestDatabase): Promise<Table[]> {
  const keyed: Table[] = await database
    .query(
      `
    SELECT c.relname AS name,
      jsonb_agg(jsonb_build_object('name', attname, 'type', typname, 'required', attnotnull AND NOT atthasdef) ORDER BY attnum) AS columns
    FROM pg_class c
    JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'p' AND pg_get_constraintdef(k.oid) = 'PRIMARY KEY (id)'
    JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    JOIN pg_type t ON t.oid = atttypid
    WHERE c.relnamespace = 'public'::regnamespace AND NOT c.relispartition
    GROUP BY 1 ORDER BY 1`,
    )
    .then((rows) =>
      rows.map(({ name, columns }) => ({ name, columns: JSON.parse(columns) })),
    );
  const fit = keyed.filter(
    ({ columns }) =>
      columns.some(
        ({ name, type }) => name === "name" && LITERALS[type] === LITERALS.text,
      ) &&
      columns.some(({ name }) => name === "created_at") &&
      columns.every(({ name, type, required }) =>
        name === "id" ? type === "int8" : !required || type in LITERALS,
      ),
  );
  assert.ok(fit.length >= TABLES, `only ${fit.length} tables suit the calls`);
  return Array.from(
    { length: TABLES },
    (_, i) => fit[Math.floor((i * fit.length) / TABLES)] as Table,
  );
}

function callsOn({
  name,
  columns,
}: Table): Record<"ours" | "kysely", string[]> {
  const values = `{ ${columns
    .filter(({ required }) => required)
    .map(({ name, type }) => `${name}: ${LITERALS[type]}`)
    .join(", ")} }`;
  return {
    ours: [
      `(await db.${name}.load([1]))?.name`,
      `(await db.${name}.loadset({ name: "a", id: gt(5) }, [desc("created_at")], { attrs: ["id", "name"], limit: 10 }))[0]?.name`,
      `(await db.${name}.insert(${values}))[0]`,
      `await db.${name}.update({ name: "b" }, [1])`,
      `await db.${name}.delete([1])`,
    ],
    kysely: [
      `(await db.selectFrom("${name}").selectAll().where("id", "=", "1").executeTakeFirst())?.name`,
      `(await db.selectFrom("${name}").select(["id", "name"]).where("name", "=", "a").where("id", ">", "5").orderBy("created_at", "desc").limit(10).execute())[0]?.name`,
      `(await db.insertInto("${name}").values(${values}).returning("id").executeTakeFirstOrThrow()).id`,
      `await db.updateTable("${name}").set({ name: "b" }).where("id", "=", "1").execute()`,
      `await db.deleteFrom("${name}").where("id", "=", "1").execute()`,
    ],
  };
}

const HEADS = {
  ours: `import { desc, gt } from "storedhash-gen/runtime";\nimport { connect } from "./db/index.js";\nconst db = connect("");`,
  kysely: `import type { Kysely } from "kysely";\nimport type { DB } from "./kysely-db.js";\ndeclare const db: Kysely<DB>;`,
};

export async function typicalCalls(
  database: TestDatabase,
): Promise<Record<keyof typeof HEADS, string>> {
  const calls = (await typicalTables(database)).map(callsOn);
  const source = (client: keyof typeof HEADS): string =>
    [
      HEADS[client],
      ...calls
        .flatMap((both) => both[client])
        .map((call, i) => `export const result${i} = ${call};`),
    ].join("\n");
  return { ours: source("ours"), kysely: source("kysely") };
}
