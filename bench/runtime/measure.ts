/** Times the contenders on one case, in turns. */

import {
  inTurn,
  ratioOf,
  spreadOf,
  type Spread,
} from "../support/statistics.js";
import type { Case, Entry } from "./cases.js";
import type { Contender } from "./contender.js";

export const CONTENDERS = {
  driver: "Driver",
  ours: "storedhash-gen",
  kysely: "Kysely",
  drizzle: "Drizzle",
  drizzlePrepared: "Drizzle, prepared",
  prisma: "Prisma",
};
export type ContenderName = keyof typeof CONTENDERS;

export interface Effort {
  readonly rounds: number;
  readonly warmUpMs: number;
  readonly sampleMs: number;
}

export interface Timing {
  readonly microseconds: number;
  /** To the driver. */
  readonly ratio: Spread;
}

export type Timings = Partial<Record<ContenderName, Timing>>;

const CLOSE = 2;
/** A case whose rounds are long stops after this, once it has the fewest. */
const CASE_MS = 20_000;
const FEWEST_ROUNDS = 8;

interface Runner {
  readonly name: ContenderName;
  readonly entry: Entry;
  readonly sync: boolean;
  readonly samples: number[];
  calls: number;
}

export async function measure(
  subject: Case,
  contenders: Map<ContenderName, Contender>,
  effort: Effort,
): Promise<Timings> {
  const runners = [...contenders].flatMap(([name, contender]): Runner[] => {
    const entry = subject.enter(contender);
    return entry
      ? [{ name, entry, sync: contender.sync ?? false, samples: [], calls: 1 }]
      : [];
  });
  let next = 1;

  /** Gives the milliseconds of one call. */
  async function sample({ entry, calls, sync }: Runner): Promise<number> {
    await subject.reset?.();
    // Lets timers and sockets have their turn off the clock.
    await new Promise(setImmediate);
    const started = performance.now();
    for (let i = 0; i < calls; i++) {
      const result = entry.call(next++);
      if (!sync || result instanceof Promise) await result;
    }
    return (performance.now() - started) / calls;
  }

  async function checkAll(): Promise<void> {
    for (const { name, entry } of runners) {
      await subject.reset?.();
      await entry.check(next++).catch((cause: unknown) => {
        throw new Error(`${CONTENDERS[name]} failed its check`, { cause });
      });
    }
  }

  await checkAll();
  for (const runner of runners) {
    for (let spent = 0; spent < effort.warmUpMs;) {
      const each = await sample(runner);
      spent += each * runner.calls;
      runner.calls = Math.min(
        runner.calls * 8,
        Math.ceil(effort.sampleMs / each),
      );
    }
  }
  // A checkpoint comes after so many writes, so clients that are close must make equally many.
  const most = runners.find(({ name }) => name === "driver")?.calls ?? 0;
  for (const runner of runners)
    if (runner.calls * CLOSE >= most) runner.calls = most;
  const deadline = performance.now() + CASE_MS;
  for (let round = 0; round < effort.rounds; round++) {
    if (
      round >= FEWEST_ROUNDS &&
      round % 2 === 0 &&
      performance.now() > deadline
    )
      break;
    for (const runner of inTurn(runners, round))
      runner.samples.push(await sample(runner));
  }
  await checkAll();

  const baseline = runners.find(({ name }) => name === "driver")?.samples ?? [];
  return Object.fromEntries(
    runners.map(({ name, samples }) => [
      name,
      {
        microseconds: spreadOf(samples).median * 1000,
        ratio: ratioOf(samples, baseline),
      },
    ]),
  );
}
