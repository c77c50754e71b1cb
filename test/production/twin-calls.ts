/** Each persister call beside the plain SQL that it stands for. A new call needs one more entry in CALLS. */

import fc from "fast-check";
import {
  countOf,
  desc,
  every,
  gt,
  increment,
  ne,
  related,
  sql,
} from "storedhash-gen/runtime";
import type { Untyped } from "../support/engines.js";
import {
  assignments,
  equalTo,
  ExpectedFailure,
  type Twin,
  type Values,
} from "./twin-database.js";

export interface Call {
  /** As a program would write it. */
  readonly text: string;
  run(db: Untyped): Promise<unknown>;
  /** Gives what the call has to return. */
  plain(twin: Twin): Promise<unknown>;
}

/** Stands for a result that nothing promises. */
export const ANY_RESULT = Symbol("any result");

/** The columns of a result that are compared. The stored rows are compared whole. */
const SHOWN = ["id", "org", "code", "n", "state", "stamp", "gone"];

const shown = (row: Untyped): unknown =>
  row && Object.fromEntries(SHOWN.map((name) => [name, row[name]]));

function call(
  table: string,
  method: string,
  args: unknown[],
  plain: Call["plain"],
  view = (result: Untyped): unknown => result,
): Call {
  const list = args.map((arg) => JSON.stringify(arg)).join(", ");
  return {
    text: `${table}.${method}(${list})`,
    run: async (db) => view(await db[table][method](...args)),
    plain,
  };
}

function inScope(twin: Twin, rows: Values[]): Values[] {
  const { org } = twin.scope;
  if (org && rows.some((row) => row.org !== undefined && row.org !== org))
    throw new ExpectedFailure("a row contradicts the scope", "ValidationError");
  return rows.map((row) => (org ? { ...row, org } : row));
}

/** Gives the row's key, unless no row was stored in the table. */
async function insert(
  twin: Twin,
  table: string,
  values: Values,
): Promise<number | undefined> {
  const [row = {}] = inScope(twin, [values]);
  const isPostgres = twin.engine.name === "postgres";
  const isGenerated = table === "entry" && (isPostgres || !row.id);
  const { rows, count, insertId } = await twin.insert(
    table,
    isGenerated ? { ...row, id: undefined } : row,
    isGenerated && isPostgres ? "RETURNING id" : "",
  );
  if (count > 0)
    return isGenerated ? (rows[0]?.id ?? insertId) : Number(row.id);
  twin.mayFail("an insert was dropped or redirected");
  return undefined;
}

async function read(twin: Twin, table: string, where: string) {
  const rows = await twin.select(table, where);
  if (rows.some(({ state }) => state === "retired"))
    twin.mayFail("a row holds a label that the code does not know");
  // The bare driver gives a widened integer as text.
  return rows.map((row) => shown({ ...row, n: Number(row.n) })) as Untyped[];
}

async function create(twin: Twin, table: string, values: Values) {
  const id = await insert(twin, table, values);
  return id ? (await read(twin, table, `id = ${id}`))[0] : ANY_RESULT;
}

/** Gives whether the row exists. */
async function update(twin: Twin, table: string, values: Values, key: Values) {
  inScope(twin, [values]);
  if (await twin.update(table, assignments(values), equalTo(key))) return true;
  if (!(await twin.has(table, key))) return false;
  const holdsValues = await twin.select(
    table,
    `${equalTo(key)} AND ${equalTo(values)}`,
  );
  return holdsValues.length > 0 || twin.mustFail("an update was skipped");
}

async function save(twin: Twin, table: string, row: Values, by = "id") {
  const values = { ...row, id: undefined, [by]: undefined };
  if (await update(twin, table, values, { [by]: row[by] }))
    return { key: [row.id], existed: true };
  const id = await insert(twin, table, row);
  return id ? { key: [id], existed: false } : ANY_RESULT;
}

/** `changes` are for a row that `by` finds. */
async function upsert(
  twin: Twin,
  table: string,
  row: Values,
  by: string,
  changes: Values,
) {
  inScope(twin, [row]);
  const key = { [by]: row[by] };
  const isFound = assignments(changes)
    ? await update(twin, table, changes, key)
    : await twin.has(table, key);
  return isFound
    ? (await read(twin, table, equalTo(key)))[0]
    : create(twin, table, row);
}

async function insertUnlessDuplicate(twin: Twin, table: string, row: Values) {
  await twin.run("SAVEPOINT one_row");
  try {
    return (await twin.insert(table, row)).count;
  } catch (error) {
    if ((error as ExpectedFailure).className !== "UniqueError") throw error;
    await twin.run("ROLLBACK TO SAVEPOINT one_row");
    return 0;
  }
}

/** Runs `write` on each matching row, and returns the keys of those that it counted. */
async function written(
  twin: Twin,
  table: string,
  where: Values,
  write: (where: string) => Promise<number>,
) {
  const ids: number[] = [];
  for (const { id } of await twin.select(table, equalTo(where), "id"))
    if (await write(`id = ${id}`)) ids.push(id);
  return ids.sort((a, b) => a - b);
}

const inKeyOrder = (rows: Untyped[]) => rows.toSorted((a, b) => a.id - b.id);

const idsOf = (rows: Untyped[]): number[] => rows.map(({ id }) => id);

const idsWhere = async (twin: Twin, table: string, where: string) =>
  idsOf(inKeyOrder(await twin.select(table, where, "id")));

async function inTurn<T>(
  twin: Twin,
  rows: Values[],
  write: (row: Values) => Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  for (const row of inScope(twin, rows)) results.push(await write(row));
  return results;
}

/** Writes rows back as they are. A skipped update is no failure, since the row holds its values. */
async function rewrite(twin: Twin, table: string, where: string) {
  const rows = await read(twin, table, where);
  await twin.update(table, "n = n", where);
  return rows.length;
}

async function mustExist(twin: Twin, table: string, values: Values) {
  if (!(await twin.has(table, values)))
    throw new ExpectedFailure(`${table} has no such row`, "NotFoundError");
}

async function purge(twin: Twin, id: number) {
  const report = { deleted: {}, unlinked: {} } as Untyped;
  if (!(await twin.has("doc", { id }))) return report;
  const refers = `doc_id = ${id}`;
  for (const table of twin.scope.org ? ["part", "memo"] : []) {
    const outside = `SELECT 1 FROM ${table} WHERE ${refers} AND org <> ${twin.scope.org}`;
    if ((await twin.run(outside)).rows.length > 0)
      throw new ExpectedFailure("it leaves the scope", "RestrictedError");
  }
  const steps = [
    ["unlinked", "memo", refers],
    ["unlinked", "pin", refers],
    ["deleted", "part", refers],
    ["deleted", "doc_label", refers],
    ["deleted", "doc", `id = ${id}`],
  ] as const;
  const skipped = {
    unlinked: "an update was skipped",
    deleted: "a delete was skipped",
  } as const;
  for (const [action, table, where] of steps) {
    const { length } = await twin.select(table, where);
    if (length === 0) continue;
    report[action][table] = length;
    await (action === "deleted"
      ? twin.delete(table, where)
      : twin.update(table, "doc_id = NULL", where));
    // The foreign key's own action may yet do what was skipped.
    if ((await twin.select(table, where)).length > 0)
      twin.mayFail(skipped[action]);
  }
  if (twin.situations.size > 0)
    for (const [action, table, where] of steps)
      if ((await twin.select(table, where)).length > 0)
        twin.mustFail(skipped[action]);
  return report;
}

async function setParent(twin: Twin, id: number, doc_id: number | null) {
  await twin.update("memo", assignments({ doc_id }), `id = ${id}`);
  if (!(await twin.has("memo", { id, doc_id })))
    twin.mustFail("an update was skipped");
}

async function link(twin: Twin, doc_id: number, label_id: number) {
  const { count } = await twin.insert("doc_label", { doc_id, label_id });
  if (count === 0) twin.mustFail("an insert was dropped or redirected");
}

async function idsIn(
  twin: Twin,
  table: string,
  where: string,
): Promise<number[]> {
  return (await twin.select(table, where, "id")).map(({ id }) => id);
}

async function replace(
  linked: number[],
  wanted: number[],
  add: (id: number) => Promise<void>,
  remove: (id: number) => Promise<void>,
) {
  const removed = linked.filter((id) => !wanted.includes(id));
  const added = wanted.filter((id) => !linked.includes(id));
  for (const id of removed) await remove(id);
  for (const id of added) await add(id);
  return { added: added.length, removed: removed.length };
}

const maybe = <T>(value: fc.Arbitrary<T>) =>
  fc.oneof(fc.constant(undefined), value);
const record = <T>(fields: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(fields, { noNullPrototype: true });

/** `doc` is given its keys, and `entry` generates them. Each starts with the rows 1 to 4. */
const table = fc.constantFrom("doc", "entry");
const id = fc.integer({ min: 1, max: 6 });
const newId = fc.integer({ min: 4, max: 12 });
const otherId = fc.integer({ min: 1, max: 4 });
const n = fc.integer({ min: 0, max: 3 });
const org = fc.constantFrom(undefined, 1, undefined, 1, undefined, 2);
const code = fc.constantFrom("a", "b", "c", "d", "e", "f", "g", "h");
const state = maybe(fc.constantFrom("draft", "live"));
const changes = record({ n, code: maybe(code), state });
const filter = fc.oneof(record({ n }), record({ id }), record({ code }));
const rowsOf = (row: fc.Arbitrary<Values>) =>
  fc
    .tuple(fc.array(row, { minLength: 1, maxLength: 3 }), org)
    .map(([rows, org]) => rows.map((values): Values => ({ ...values, org })));
const newRows = fc
  .tuple(table, rowsOf(record({ id: newId, n, code: maybe(code), state })))
  .map(([name, rows]): [string, Values[]] => [
    name,
    name === "entry" ? rows.map((row) => ({ ...row, id: undefined })) : rows,
  ]);
const newRow = newRows.map(([name, rows]) => [name, rows[0]!] as const);
const pair = fc.tuple(otherId, otherId);
const otherIds = fc.uniqueArray(otherId, { maxLength: 3 });

function saveMany(name: string, rows: Values[], by: string): Call {
  return call(name, "saveMany", [rows, { by: [by] }], async (twin) => {
    const saved = await inTurn(twin, rows, (row) => save(twin, name, row, by));
    return saved.includes(ANY_RESULT) ? ANY_RESULT : saved.length;
  });
}

export const CALLS = {
  insert: newRow.map(([name, row]) =>
    call(name, "insert", [row], async (twin) => {
      const key = await insert(twin, name, row);
      return key ? [key] : ANY_RESULT;
    }),
  ),
  insertMany: newRows.map(([name, rows]) =>
    call(name, "insertMany", [rows], async (twin) => {
      const results = await inTurn(twin, rows, (row) => twin.insert(name, row));
      return results.reduce((sum, { count }) => sum + count, 0);
    }),
  ),
  "insertMany that skips duplicates": newRows.map(([name, rows]) =>
    call(name, "insertMany", [rows, { skipDuplicates: true }], async (twin) => {
      const counts = await inTurn(twin, rows, (row) =>
        insertUnlessDuplicate(twin, name, row),
      );
      return counts.reduce((sum, count) => sum + count, 0);
    }),
  ),
  create: newRow.map(([name, row]) =>
    call(name, "create", [row], (twin) => create(twin, name, row), shown),
  ),
  createMany: newRows.map(([name, rows]) =>
    call(
      name,
      "createMany",
      [rows],
      async (twin) => {
        const made = await inTurn(twin, rows, (row) => create(twin, name, row));
        return made.includes(ANY_RESULT) ? ANY_RESULT : made;
      },
      (made) => made.map(shown),
    ),
  ),

  update: fc
    .tuple(table, changes, id)
    .map(([name, values, id]) =>
      call(name, "update", [values, [id]], (twin) =>
        update(twin, name, values, { id }),
      ),
    ),
  "update by a unique key, returning the row": fc
    .tuple(table, record({ n, state }), record({ code }))
    .map(([name, values, key]) =>
      call(
        name,
        "update",
        [values, key, { returning: true }],
        async (twin) =>
          (await update(twin, name, values, key))
            ? (await read(twin, name, equalTo(key)))[0]
            : undefined,
        shown,
      ),
    ),
  "updateWhere with an increment, returning the rows": fc
    .tuple(table, filter)
    .map(([name, where]): Call => ({
      text: `${name}.updateWhere({ n: increment(1) }, ${JSON.stringify(where)}, { returning: true })`,
      run: async (db) =>
        inKeyOrder(
          await db[name].updateWhere({ n: increment(1) }, where, {
            returning: true,
          }),
        ).map(shown),
      async plain(twin) {
        const ids = await written(twin, name, where, (one) =>
          twin.update(name, "n = n + 1", one),
        );
        return inKeyOrder(
          await read(twin, name, `id IN (${[0, ...ids].join()})`),
        );
      },
    })),
  upsert: fc
    .tuple(table, newId, org, code, record({ n, state }), fc.boolean())
    .map(([name, id, org, code, values, findsOnly]) => {
      const row = { id: name === "doc" ? id : undefined, org, code, ...values };
      const options = { by: ["code"], update: findsOnly ? {} : undefined };
      return call(
        name,
        "upsert",
        [row, options],
        (twin) =>
          upsert(twin, name, row, "code", findsOnly ? {} : { org, ...values }),
        shown,
      );
    }),
  updateWhere: fc
    .tuple(table, record({ n, state }), filter)
    .map(([name, values, where]) =>
      call(name, "updateWhere", [values, where], (twin) =>
        twin.update(name, assignments(values), equalTo(where)),
      ),
    ),
  "updateWhere with a fragment": fc
    .tuple(table, filter)
    .map(([name, where]): Call => ({
      text: `${name}.updateWhere({ n: sql\`3 - n\` }, ${JSON.stringify(where)})`,
      run: (db) => db[name].updateWhere({ n: sql`3 - n` }, where),
      plain: (twin) => twin.update(name, "n = 3 - n", equalTo(where)),
    })),
  save: fc.tuple(table, id, org, changes).map(([name, id, org, values]) => {
    const row = { id, org, ...values };
    return call(name, "save", [row], (twin) => save(twin, name, row));
  }),
  // No row frees a code that another takes, since the order of a batch's writes is not promised.
  saveMany: fc
    .tuple(table, rowsOf(record({ id, n, state })))
    .map(([name, rows]) => saveMany(name, rows, "id")),
  "saveMany by a unique key": fc
    .tuple(table, rowsOf(record({ id: newId, code, n })))
    .map(([name, rows]) =>
      saveMany(
        name,
        name === "doc" ? rows : rows.map((row) => ({ ...row, id: undefined })),
        "code",
      ),
    ),

  "update of a loaded row": fc.tuple(table, id).map(([name, id]): Call => ({
    text: `${name}.update(await ${name}.load([${id}]))`,
    async run(db) {
      const row = await db[name].load([id]);
      return row && db[name].update(row);
    },
    plain: async (twin) =>
      (await rewrite(twin, name, `id = ${id}`)) ? true : undefined,
  })),
  "save of a loaded row": fc.tuple(table, id).map(([name, id]): Call => ({
    text: `${name}.save(await ${name}.load([${id}]))`,
    async run(db) {
      const row = await db[name].load([id]);
      return row && db[name].save(row);
    },
    plain: async (twin) =>
      (await rewrite(twin, name, `id = ${id}`))
        ? { key: [id], existed: true }
        : undefined,
  })),
  "saveMany of loaded rows": fc.tuple(table, n).map(([name, n]): Call => ({
    text: `${name}.saveMany(await ${name}.loadset({ n: gt(${n - 1}) }))`,
    run: async (db) =>
      db[name].saveMany(await db[name].loadset({ n: gt(n - 1) })),
    plain: (twin) => rewrite(twin, name, `n >= ${n}`),
  })),

  delete: fc
    .tuple(table, id)
    .map(([name, id]) =>
      call(name, "delete", [[id]], (twin) => twin.delete(name, `id = ${id}`)),
    ),
  "delete by a filter": fc
    .tuple(table, filter)
    .map(([name, where]) =>
      call(name, "delete", [where], (twin) =>
        twin.delete(name, equalTo(where)),
      ),
    ),
  "delete, returning the rows": fc.tuple(table, filter).map(([name, where]) =>
    call(
      name,
      "delete",
      [where, { returning: ["id", "code"] }],
      async (twin) => {
        const rows = inKeyOrder(await twin.select(name, equalTo(where)));
        const ids = await written(twin, name, where, (one) =>
          twin.delete(name, one),
        );
        return rows
          .filter(({ id }) => ids.includes(id))
          .map(({ code }) => code);
      },
      (rows) => inKeyOrder(rows).map(({ code }) => code),
    ),
  ),
  purge: id.map((id) =>
    call("doc", "purge", [[id]], (twin) => purge(twin, id)),
  ),

  "addRelated through a junction": pair.map(([doc_id, label_id]) =>
    call(
      "doc",
      "addRelated",
      [[doc_id], "labels", [label_id]],
      async (twin) => {
        await mustExist(twin, "doc", { id: doc_id });
        await mustExist(twin, "label", { id: label_id });
        if (await twin.has("doc_label", { doc_id, label_id })) return false;
        await link(twin, doc_id, label_id);
        return true;
      },
    ),
  ),
  "removeRelated through a junction": pair.map(([doc_id, label_id]) =>
    call(
      "doc",
      "removeRelated",
      [[doc_id], "labels", [label_id]],
      async (twin) => {
        await mustExist(twin, "doc", { id: doc_id });
        await mustExist(twin, "label", { id: label_id });
        await mustExist(twin, "doc_label", { doc_id, label_id });
        if (!(await twin.delete("doc_label", equalTo({ doc_id, label_id }))))
          twin.mustFail("a delete was skipped");
      },
    ),
  ),
  "setRelated through a junction": fc
    .tuple(otherId, otherIds)
    .map(([doc_id, ids]) =>
      call(
        "doc",
        "setRelated",
        [[doc_id], "labels", ids.map((id) => [id])],
        async (twin) => {
          await mustExist(twin, "doc", { id: doc_id });
          for (const id of ids) await mustExist(twin, "label", { id });
          const linked = await idsIn(
            twin,
            "label",
            `id IN (SELECT label_id FROM doc_label WHERE doc_id = ${doc_id})`,
          );
          return replace(
            linked,
            ids,
            (id) => link(twin, doc_id, id),
            async (label_id) => {
              if (
                !(await twin.delete("doc_label", equalTo({ doc_id, label_id })))
              )
                twin.mustFail("a delete was skipped");
            },
          );
        },
      ),
    ),
  "setRelated of children": fc.tuple(otherId, otherIds).map(([doc_id, ids]) =>
    call(
      "doc",
      "setRelated",
      [[doc_id], "memos", ids.map((id) => [id])],
      async (twin) => {
        await mustExist(twin, "doc", { id: doc_id });
        for (const id of ids) await mustExist(twin, "memo", { id });
        const linked = await idsIn(twin, "memo", `doc_id = ${doc_id}`);
        return replace(
          linked,
          ids,
          (id) => setParent(twin, id, doc_id),
          (id) => setParent(twin, id, null),
        );
      },
    ),
  ),
  "create with related rows": fc
    .tuple(newId, n, otherIds)
    .map(([id, n, ids]) => {
      const part = { id: id + 20, org: 1 };
      const related = { parts: [part], labels: ids.map((label) => [label]) };
      return call(
        "doc",
        "create",
        [{ id, n }, { related }],
        async (twin) => {
          const row = await create(twin, "doc", { id, n });
          if (row === ANY_RESULT)
            twin.mustFail("an insert was dropped or redirected");
          await twin.insert("part", { ...part, doc_id: id });
          for (const label of ids)
            await mustExist(twin, "label", { id: label });
          for (const label of ids) await link(twin, id, label);
          return row;
        },
        shown,
      );
    }),
  "addRelated of a child": pair.map(([doc_id, id]) =>
    call("doc", "addRelated", [[doc_id], "memos", [id]], async (twin) => {
      await mustExist(twin, "doc", { id: doc_id });
      await mustExist(twin, "memo", { id });
      if (await twin.has("memo", { id, doc_id })) return false;
      await setParent(twin, id, doc_id);
      return true;
    }),
  ),
  "removeRelated of a child": fc
    .oneof(
      otherId.map((id) => [id, id] as const),
      pair,
    )
    .map(([doc_id, id]) =>
      call("doc", "removeRelated", [[doc_id], "memos", [id]], async (twin) => {
        await mustExist(twin, "doc", { id: doc_id });
        await mustExist(twin, "memo", { id, doc_id });
        await setParent(twin, id, null);
      }),
    ),

  load: fc
    .tuple(table, id)
    .map(([name, id]) =>
      call(
        name,
        "load",
        [[id]],
        async (twin) => (await read(twin, name, `id = ${id}`))[0],
        shown,
      ),
    ),
  "loadset with relations and counts": otherId.map((left): Call => ({
    text: `doc.loadset({}, ["id"], { with: { parts: { filter: { id: ne(${left}) } }, labels: { limit: 1 } }, withCount: { memos: true } })`,
    async run(db) {
      const rows = await db.doc.loadset({}, ["id"], {
        with: { parts: { filter: { id: ne(left) } }, labels: { limit: 1 } },
        withCount: { memos: true },
      });
      return rows.map((row: Untyped) => [
        shown(row),
        idsOf(row.parts),
        idsOf(row.labels),
        row.$count.memos,
      ]);
    },
    async plain(twin) {
      const rows = [];
      for (const row of inKeyOrder(await read(twin, "doc", "1 = 1"))) {
        const own = `doc_id = ${row.id}`;
        const linked = `id IN (SELECT label_id FROM doc_label WHERE ${own})`;
        rows.push([
          row,
          await idsWhere(twin, "part", `${own} AND id <> ${left}`),
          (await idsWhere(twin, "label", linked)).slice(0, 1),
          (await idsWhere(twin, "memo", own)).length,
        ]);
      }
      return rows;
    },
  })),
  "load with its parent": otherId.map((id) =>
    call(
      "memo",
      "load",
      [[id], { with: { doc: true } }],
      async (twin) => {
        const [memo] = await twin.select("memo", `id = ${id}`);
        return (
          memo &&
          ((await read(twin, "doc", equalTo({ id: memo.doc_id })))[0] ?? null)
        );
      },
      (memo) => shown(memo?.doc),
    ),
  ),
  "loadFirst by a count, with every": otherId.map((id): Call => ({
    text: `doc.loadFirst({ memos: every({ id: gt(${id}) }) }, [desc(countOf("parts")), "id"], { attrs: ["id"] })`,
    run: async (db) =>
      (
        await db.doc.loadFirst(
          { memos: every({ id: gt(id) }) },
          [desc(countOf("parts")), "id"],
          { attrs: ["id"] },
        )
      )?.id,
    async plain(twin) {
      let [first, most] = [undefined as number | undefined, -1];
      for (const doc_id of await idsWhere(twin, "doc", "1 = 1")) {
        const failing = await idsWhere(
          twin,
          "memo",
          `doc_id = ${doc_id} AND id <= ${id}`,
        );
        const { length } = await idsWhere(twin, "part", `doc_id = ${doc_id}`);
        if (failing.length === 0 && length > most)
          [first, most] = [doc_id, length];
      }
      return first;
    },
  })),
  "loadset by a related column": fc.constant<Call>({
    text: `part.loadset({}, [desc(related("doc", "n"), { nulls: "last" }), "id"])`,
    run: async (db) =>
      idsOf(
        await db.part.loadset({}, [
          desc(related("doc", "n"), { nulls: "last" }),
          "id",
        ]),
      ),
    async plain(twin) {
      const docs = await twin.select("doc", "1 = 1");
      const nOf = ({ doc_id }: Untyped) =>
        Number(docs.find(({ id }) => id === doc_id)?.n ?? -1);
      return idsOf(
        inKeyOrder(await twin.select("part", "1 = 1")).sort(
          (a, b) => nOf(b) - nOf(a),
        ),
      );
    },
  }),
  count: table.map((name): Call => ({
    text: `${name}.count({ state: gt("draft") })`,
    run: (db) => db[name].count({ state: gt("draft") }),
    plain: async (twin) => (await twin.select(name, "state > 'draft'")).length,
  })),
  page: table.map((name): Call => ({
    text: `every ${name}.page({}, ["state"], { limit: 2 })`,
    async run(db) {
      const states: string[] = [];
      let after: string | undefined;
      do {
        const page = await db[name].page({}, ["state"], { limit: 2, after });
        states.push(...page.rows.map((row: Untyped) => row.state));
        after = page.next ?? undefined;
      } while (after && states.length < 100);
      return states;
    },
    plain: async (twin) =>
      (await read(twin, name, "1 = 1")).map((row) => row.state).sort(),
  })),
} satisfies Record<string, fc.Arbitrary<Call>>;

export type CallName = keyof typeof CALLS;
