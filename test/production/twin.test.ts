/**
 * A call does what the plain SQL that it stands for does. Random sequences of calls run on one database and their SQL
 * on a twin, and results and stored rows are compared after each step.
 */

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { TransactionError } from "storedhash-gen/runtime";
import {
  forEachEngine,
  generateFor,
  type Engine,
  type TestDatabase,
  type Untyped,
} from "../support/engines.js";
import { ANY_RESULT, CALLS, type Call, type CallName } from "./twin-calls.js";
import {
  ExpectedFailure,
  SITUATIONS,
  Twin,
  type Situation,
} from "./twin-database.js";
import {
  COLUMNS,
  FIRST_GENERATED_ID,
  resetSql,
  schemaFor,
  SETUPS,
  type Setup,
} from "./twin-setups.js";

const RUNS = Number(process.env.STOREDHASH_TEST_RUNS ?? 30);
const SEED = Number(process.env.STOREDHASH_TEST_SEED ?? 1);

interface Step {
  readonly calls: Call[];
  /** How its transaction ends, if it has one. The transaction swallows a call's error, and makes no more calls. */
  readonly end?: "commit" | "rollback";
}

type Outcome = { result: unknown } | { error: Error };

function sequences(names: readonly CallName[]): fc.Arbitrary<Step[]> {
  const call = fc.oneof(...names.map((name) => CALLS[name]));
  const step = fc.oneof(
    { weight: 2, arbitrary: call.map((one): Step => ({ calls: [one] })) },
    {
      weight: 1,
      arbitrary: fc.record({
        calls: fc.array(call, { maxLength: 3 }),
        end: fc.constantFrom("commit", "commit", "rollback"),
      }),
    },
  );
  return fc.array(step, { maxLength: 14, size: "max" });
}

function describeStep({ calls, end }: Step): string {
  const text = calls.map((call) => call.text).join("; ");
  return end ? `in a transaction: ${text}; ${end}` : text;
}

function attempt(call: Call, db: Untyped): Promise<Outcome> {
  return call.run(db).then(
    (result) => ({ result }),
    (error: Error) => ({ error }),
  );
}

/** Gives each call's outcome, and whether the step was committed. */
async function runStep(
  engine: Engine,
  db: Untyped,
  { calls, end }: Step,
): Promise<[Outcome[], boolean]> {
  if (!end) return [[await attempt(calls[0]!, db)], true];
  const outcomes: Outcome[] = [];
  const rollback = new Error("roll back");
  let hasFailed = false;
  try {
    await db.$transaction(async (tx: Untyped) => {
      for (const call of calls) {
        outcomes.push(await attempt(call, tx));
        if ((hasFailed = "error" in outcomes.at(-1)!)) break;
      }
      if (end === "rollback") throw rollback;
    });
    return [outcomes, true];
  } catch (error) {
    const isSpoiled =
      engine.name === "postgres" &&
      hasFailed &&
      error instanceof TransactionError;
    if (error !== rollback && !isSpoiled) throw error;
    return [outcomes, false];
  }
}

/** The two databases use up generated keys at different rates. */
function withoutGeneratedIds(value: unknown, found: number[] = []): unknown {
  return JSON.parse(JSON.stringify([value]), (_, item: unknown) =>
    typeof item === "number" && item >= FIRST_GENERATED_ID
      ? (found.push(item), "generated")
      : item,
  );
}

/** Runs the call's SQL, and keeps its effects only if the call says that it had some. */
async function compare(twin: Twin, call: Call, actual: Outcome): Promise<void> {
  twin.situations.clear();
  await twin.run("SAVEPOINT one_call");
  const expected = await call.plain(twin).catch((error: unknown) => {
    if (error instanceof ExpectedFailure) return error;
    throw error;
  });
  const failure = expected instanceof ExpectedFailure ? expected : undefined;

  if ("result" in actual) {
    const gave = `${call.text} gave ${JSON.stringify(actual.result)}`;
    assert.ok(!failure, `${gave}, but had to fail: ${failure?.message}`);
    if (expected !== ANY_RESULT)
      assert.ok(
        isDeepStrictEqual(
          withoutGeneratedIds(actual.result),
          withoutGeneratedIds(expected),
        ),
        `${gave}, and its SQL ${JSON.stringify(expected)}`,
      );
    return;
  }
  const { error } = actual;
  const isExcused = [...twin.situations].some(
    (situation) => error instanceof SITUATIONS[situation],
  );
  assert.ok(
    isExcused || error.name === failure?.className,
    `${call.text} threw ${String(error)}, where ${failure ? `${failure.className ?? "another error"} is right: ${failure.message}` : "its SQL succeeds"}`,
  );
  if (failure || !(error as Untyped).stored)
    await twin.run("ROLLBACK TO SAVEPOINT one_call");
}

/** One statement that gives every stored row as text. */
function everyRowSql({ name }: Engine, isWidened: boolean): string {
  const text = (column: string): string =>
    `coalesce(CAST(${column} AS ${name === "mysql" ? "char" : "text"}), 'NULL')`;
  return Object.entries(COLUMNS)
    .map(([table, [first, ...rest]]) => {
      if (isWidened && table === "doc") rest.push("extra");
      return `SELECT '${table}' AS name, ${first} AS id, concat_ws(' ', ${rest.map(text).join()}) AS rest FROM ${table}`;
    })
    .join(" UNION ALL ");
}

interface Pair {
  readonly db: Untyped;
  readonly twin: Twin;
  /** The administrator's view of the database under `db`, and of the twin. */
  readonly databases: readonly [TestDatabase, TestDatabase];
  readonly isWidened: boolean;
  readonly met: Set<Situation>;
  readonly seed: number;
}

async function checkStep(pair: Pair, step: Step): Promise<void> {
  const { db, twin, databases, isWidened, met } = pair;
  const [outcomes, isCommitted] = await runStep(twin.engine, db, step);
  await twin.run("BEGIN");
  let end = "ROLLBACK";
  try {
    for (const [at, outcome] of outcomes.entries()) {
      await compare(twin, step.calls[at]!, outcome);
      for (const situation of twin.situations) met.add(situation);
    }
    if (isCommitted) end = "COMMIT";
  } finally {
    await twin.run(end);
  }

  const sql = everyRowSql(twin.engine, isWidened);
  const rows = await Promise.all(databases.map((one) => one.query(sql)));
  const [ours = [], theirs = []] = rows.map((list) =>
    list
      .map(
        ({ name, id, rest }) =>
          `${name} ${String(withoutGeneratedIds(id))} ${rest}`,
      )
      .sort(),
  );
  const only = (these: string[], those: string[]): string =>
    JSON.stringify(these.filter((row) => !those.includes(row)));
  const ends = outcomes.map((outcome) =>
    "error" in outcome ? String(outcome.error) : JSON.stringify(outcome.result),
  );
  assert.ok(
    isDeepStrictEqual(ours, theirs),
    `the calls gave ${ends.join("; ")} and left ${only(ours, theirs)}, where their SQL leaves ${only(theirs, ours)}`,
  );

  if (step.end) return;
  const returnedIds: number[] = [];
  withoutGeneratedIds(
    outcomes.map((one) => "result" in one && one.result),
    returnedIds,
  );
  if (twin.situations.size === 0)
    for (const id of returnedIds)
      assert.ok(
        rows[0]!.some((row) => row.id === id),
        `no row has the key ${id}`,
      );
}

async function checkSequences(
  pair: Pair,
  names: readonly CallName[],
  numRuns: number,
): Promise<void> {
  const reset = resetSql(pair.twin.engine, pair.isWidened);
  const { failed, counterexample, errorInstance } = await fc.check(
    fc.asyncProperty(sequences(names), async (steps) => {
      await Promise.all(pair.databases.map((one) => one.exec(reset)));
      for (const step of steps) await checkStep(pair, step);
    }),
    // Small values and short lists are no likelier to fail here than others.
    { seed: pair.seed, numRuns, unbiased: true },
  );
  if (!failed) return;
  const steps = counterexample?.[0].map(describeStep).join(", then ");
  throw new Error(
    `Seed ${SEED}: ${steps}. ${(errorInstance as Error).message}`,
  );
}

async function checkSetup(
  engine: Engine,
  setup: Setup,
  seed: number,
): Promise<void> {
  const ddl = [
    schemaFor(engine, setup.conflictRule),
    ...(setup.ddl?.(engine.name) ?? []),
  ].join(";");
  const databases = [
    await engine.database(ddl),
    await engine.database(ddl),
  ] as const;
  const { connect } = await generateFor(databases[0]);
  const met = new Set<Situation>();
  const roles = setup.roles ?? [undefined];

  for (const role of roles) {
    const urlOf = async (database: TestDatabase): Promise<string> =>
      role ? database.roleUrl(role.grants) : database.url;
    const whole = connect(await urlOf(databases[0]), { poolSize: 1 });
    if (engine.name === "sqlite")
      await whole.$sql`PRAGMA synchronous = OFF`.run();
    const scoped = setup.scope ? whole.$scope(setup.scope) : whole;
    const db = setup.settings ? scoped.$settings(setup.settings) : scoped;
    const twin = await Twin.open(
      engine,
      databases[1],
      await urlOf(databases[1]),
      setup.scope,
    );
    for (const [name, value] of Object.entries(setup.settings ?? {}))
      await twin.run(`SET ${name} = '${value}'`);
    const pair = { db, twin, databases, met, seed, isWidened: false };
    const names = role?.calls ?? (Object.keys(CALLS) as CallName[]);
    await checkSequences(pair, names, Math.ceil(RUNS / roles.length));

    if (!setup.widen) continue;
    for (const sql of setup.widen(engine.name))
      for (const database of databases) await database.exec(sql);
    await checkSequences({ ...pair, isWidened: true }, names, RUNS);
  }
  assert.deepEqual(met, new Set(setup.situations));
}

forEachEngine("calls do what their plain SQL does", (test, engine) => {
  for (const [at, [name, setup]] of Object.entries(SETUPS).entries())
    if (setup.only?.includes(engine.name) ?? true)
      test(name, () => checkSetup(engine, setup, SEED * 100 + at));
});
