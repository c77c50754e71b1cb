/** Times the contenders on one case, in turns. */

import {
  inTurn,
  ratioOf,
  spreadOf,
  type Spread,
} from "../support/statistics.js";
import type { Case, Entry } from "./cases.js";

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
  readonly fewestRounds: number;
  /** Rounds go on for this long. */
  readonly caseMs: number;
  readonly warmUpMs: number;
  readonly sampleMs: number;
}

export interface Timing {
  readonly microseconds: number;
  /** To the driver. */
  readonly ratio: Spread;
  /** The same for the CPU time of this process, which depends less on what else the machine runs. */
  readonly cpuRatio: number;
}

export type Timings = Partial<Record<ContenderName, Timing>>;

const CLOSE = 2;
/** A peer whose check takes longer than this needs no warming up, and sits out after two rounds. */
const SLOW_MS = 2000;

interface Runner {
  readonly name: ContenderName;
  readonly entry: Entry;
  readonly sync: boolean;
  readonly samples: number[];
  readonly cpu: number[];
  calls: number;
  slow?: boolean;
}

export async function measure<Client extends { readonly sync?: boolean }>(
  subject: Case<Client>,
  contenders: Map<ContenderName, Client>,
  effort: Effort,
): Promise<Timings> {
  const runners = [...contenders].flatMap(([name, contender]): Runner[] => {
    const entry = subject.enter(contender);
    return entry
      ? [
          {
            name,
            entry,
            sync: contender.sync ?? false,
            samples: [],
            cpu: [],
            calls: 1,
          },
        ]
      : [];
  });
  const quick = (): Runner[] => runners.filter(({ slow }) => !slow);
  let next = 1;

  /** Returns the milliseconds of one call: on the clock, and of CPU time. */
  async function sample({
    entry,
    calls,
    sync,
  }: Runner): Promise<[number, number]> {
    await subject.reset?.();
    // Lets timers and sockets have their turn off the clock.
    await new Promise(setImmediate);
    const before = process.cpuUsage();
    const started = performance.now();
    for (let i = 0; i < calls; i++) {
      const result = entry.call(next++);
      if (!sync || result instanceof Promise) await result;
    }
    const elapsed = performance.now() - started;
    const { user, system } = process.cpuUsage(before);
    return [elapsed / calls, (user + system) / 1000 / calls];
  }

  async function checkAll(): Promise<void> {
    for (const runner of quick()) {
      const { name, entry } = runner;
      await subject.reset?.();
      const started = performance.now();
      await entry.check(next++).catch((cause: unknown) => {
        throw new Error(`${CONTENDERS[name]} failed its check`, { cause });
      });
      runner.slow =
        name !== "driver" &&
        name !== "ours" &&
        performance.now() - started > SLOW_MS;
    }
  }

  await checkAll();
  for (const runner of quick()) {
    for (let spent = 0; spent < effort.warmUpMs;) {
      const [each] = await sample(runner);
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
  const deadline = performance.now() + effort.caseMs;
  for (
    let round = 0;
    round < effort.fewestRounds || round % 2 || performance.now() < deadline;
    round++
  )
    for (const runner of inTurn(round < 2 ? runners : quick(), round)) {
      const [elapsed, cpu] = await sample(runner);
      runner.samples.push(elapsed);
      runner.cpu.push(cpu);
    }
  await checkAll();

  const driver = runners.find(({ name }) => name === "driver");
  return Object.fromEntries(
    runners.map(({ name, samples, cpu }) => [
      name,
      {
        microseconds: spreadOf(samples).median * 1000,
        ratio: ratioOf(samples, driver?.samples ?? []),
        cpuRatio: ratioOf(cpu, driver?.cpu ?? []).median,
      },
    ]),
  );
}

export function describeTimings(timings: Timings): string {
  return Object.entries(timings)
    .map(([name, { microseconds, ratio, cpuRatio }]) =>
      name === "driver"
        ? `driver ${microseconds.toFixed(1).padStart(8)} µs`
        : `${name} ${ratio.median.toFixed(2)} (CPU ${cpuRatio.toFixed(2)})`,
    )
    .join("  ");
}
