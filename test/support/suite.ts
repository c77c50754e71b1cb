/** uvu suites that run themselves, time out, and close what their tests opened. */

import { suite, type Test } from "uvu";

type Cleanup = () => unknown;

const TEST_LIMIT_MS = Number(process.env.STOREDHASH_TEST_TIMEOUT_MS ?? 120_000);
const cleanups: Cleanup[] = [];
let declared = 0;

/** Runs `cleanup` when the current test ends; outside a test, when the suite or the file does. Last in, first out. */
export function defer(cleanup: Cleanup): void {
  cleanups.push(cleanup);
}

export async function cleanUp(keep = 0): Promise<void> {
  const errors: unknown[] = [];
  for (const cleanup of cleanups.splice(keep).reverse()) {
    try {
      await within(TEST_LIMIT_MS, "cleaning up", cleanup);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

/** Fails if `work` takes longer than `limitMs`. */
export async function within<T>(
  limitMs: number,
  what: string,
  work: () => T,
): Promise<Awaited<T>> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(new Error(`${what} hung for ${limitMs / 1000} s`));
    }, limitMs);
  });
  try {
    return await Promise.race([work(), late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Counts suites that were declared, also for an engine that this run leaves out. */
export function declaredSuites(add = 0): number {
  return (declared += add);
}

export function describe(name: string, define: (test: Test) => void): void {
  const inner = suite(name);
  let outerCleanups = 0;
  inner.before(() => void (outerCleanups = cleanups.length));

  const guarded =
    (add: Test["only"]): Test["only"] =>
    (title, body) =>
      add(title, async (context) => {
        const keep = cleanups.length;
        try {
          await within(TEST_LIMIT_MS, "the test", () => body(context));
        } catch (error) {
          await cleanUp(keep).catch(() => undefined);
          throw withCauses(error);
        }
        await cleanUp(keep);
      });
  // uvu drops an error from a hook.
  const loud =
    (add: Test["before"]) =>
    (hook: Parameters<Test["before"]>[0]): void =>
      add(async (context) => {
        try {
          await within(TEST_LIMIT_MS, "the hook", () => hook(context));
        } catch (error) {
          console.error(error);
          process.exitCode = 1;
          throw error;
        }
      });

  const test = Object.assign(guarded(inner), inner, {
    only: guarded(inner.only),
    before: Object.assign(loud(inner.before), inner.before),
    after: Object.assign(loud(inner.after), inner.after),
    run: () => undefined,
  });
  define(test);
  test.after(() => cleanUp(outerCleanups));
  inner.run();
}

/** uvu prints an error's message and stack alone. */
function withCauses(error: unknown): Error {
  if (!(error instanceof Error)) return new Error(`threw ${String(error)}`);
  if (error.cause instanceof Error)
    error.stack += `\ncaused by ${withCauses(error.cause).stack}`;
  return error;
}

/** Asserts that a promise, or a function when called, fails with this class of error, and gives the error. */
export async function rejects<E extends Error>(
  work: PromiseLike<unknown> | (() => unknown),
  type: abstract new (...args: never[]) => E,
  pattern?: RegExp | string,
): Promise<E> {
  // Made now, so that its stack shows the caller.
  const failure = new Error();
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    const matches = (message: string): boolean =>
      typeof pattern === "string"
        ? message.includes(pattern)
        : (pattern?.test(message) ?? true);
    if (error instanceof type && matches(error.message)) return error;
    failure.message = `expected ${type.name}${pattern ? ` matching ${String(pattern)}` : ""}, got ${String(error)}`;
    failure.cause = error;
    throw failure;
  }
  failure.message = `expected ${type.name}, but nothing was thrown`;
  throw failure;
}
