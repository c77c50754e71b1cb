/** Runs the chosen works on one server behind the proxy, with every client in this one process. */

import assert from "node:assert/strict";
import { CASES, type Query } from "../network/cases.js";
import type { Client, Work } from "../network/client.js";
import { startProxy } from "../network/proxy.js";
import { closeDriver, openDriver, type Target } from "../runtime/contender.js";
import { CONTENDERS, type ContenderName } from "../runtime/measure.js";
import { answer, readJob, type ServerName } from "../support/job.js";
import {
  inTurn,
  ratioOf,
  spreadOf,
  type Spread,
} from "../support/statistics.js";

export type ClientName = Exclude<ContenderName, "driver">;

export interface NetworkJob extends Target {
  readonly clients: readonly ClientName[];
  readonly works: readonly Work[];
  readonly delays: readonly number[];
  readonly fewestRounds: number;
  /** For each case, once it has the fewest rounds. */
  readonly caseMs: number;
  readonly warmUpMs: number;
  /** How much the proxy may add beyond its setting and 15%, since waking takes time. */
  readonly toleranceMs: number;
}

export interface NetworkTiming {
  readonly milliseconds: number;
  /** To this package. */
  readonly ratio: Spread;
}

export interface NetworkFigure {
  readonly engine: ServerName;
  readonly work: Work;
  readonly delay: number;
  /** What the proxy was measured to add to a round trip. */
  readonly measuredDelay: number;
  readonly callers: number;
  /** Null for a client that cannot do the work on this engine. */
  readonly timings: Partial<Record<ClientName, NetworkTiming | null>>;
}

const CALLERS = 64;
/** Even, so that each turn of upserts has as many new rows as old. */
const CALLS_IN_TURN = 4;

const job = readJob<NetworkJob>();
const proxy = await startProxy(job.url);
const target: Target = { ...job, url: proxy.url };

// Imported on use, so that a profile holds no peer.
const OPENERS: Record<ClientName, () => Promise<Client>> = {
  ours: async () => (await import("../network/clients/ours.js")).open(target),
  kysely: async () =>
    (await import("../network/clients/kysely.js")).open(target),
  drizzle: async () =>
    (await import("../network/clients/drizzle.js")).open(target, false),
  drizzlePrepared: async () =>
    (await import("../network/clients/drizzle.js")).open(target, true),
  prisma: async () =>
    (await import("../network/clients/prisma.js")).open(target),
};

const admin = openDriver(target);
const query: Query = async (sql) =>
  job.engine === "mysql"
    ? (await admin.promise().query(sql))[0]
    : (await admin.query(sql)).rows;

async function roundTrips(delay: number): Promise<number[]> {
  await proxy.hold(delay);
  const times: number[] = [];
  while (times.length < 100) {
    const started = performance.now();
    await query("SELECT 1");
    times.push(performance.now() - started);
  }
  return times;
}

async function measureDelay(delay: number): Promise<number> {
  const [direct, held] = [await roundTrips(0), await roundTrips(delay)];
  const added = spreadOf(held).median - spreadOf(direct).median;
  const finding = `the proxy adds ${added.toFixed(2)} ms when set to ${delay} ms`;
  assert.ok(Math.min(...held) >= delay, `an answer came early: ${finding}`);
  assert.ok(
    added <= delay * 1.15 + job.toleranceMs,
    `${finding}; is the machine busy?`,
  );
  console.log(`${job.server}: ${finding}`);
  return added;
}

let next = 1;

/** Returns the milliseconds of one call, or until the last of many callers has its result. */
async function turn(
  work: Work,
  client: Client,
  callers: number,
): Promise<number> {
  const call = (): unknown => CASES[work].call(client, next++);
  const started = performance.now();
  if (callers === 1) {
    for (let i = 0; i < CALLS_IN_TURN; i++) await call();
    return (performance.now() - started) / CALLS_IN_TURN;
  }
  // Each in a tick of its own, as requests arrive.
  await Promise.all(
    Array.from({ length: callers }, () => new Promise(setImmediate).then(call)),
  );
  return performance.now() - started;
}

type Clients = readonly (readonly [ClientName, Client])[];

async function check(work: Work, clients: Clients): Promise<void> {
  for (const [name, client] of clients)
    for (let i = 0; i < CALLS_IN_TURN; i++)
      await CASES[work].check(client, next++, query).catch((cause: unknown) => {
        throw new Error(`${CONTENDERS[name]} failed its check`, { cause });
      });
}

/** Also fills each pool. Prints what no other load on the machine changes much: exchanges, and this process's CPU time. */
async function warmUp(work: Work, clients: Clients): Promise<void> {
  const costs: string[] = [];
  for (const [name, client] of clients) {
    const cpu: number[] = [];
    const end = performance.now() + job.warmUpMs;
    while (cpu.length < 2 || performance.now() < end) {
      const before = process.cpuUsage();
      await turn(work, client, CALLERS);
      const { user, system } = process.cpuUsage(before);
      cpu.push((user + system) / CALLERS);
    }
    await proxy.hold(1);
    await turn(work, client, 1);
    const exchanges = (await proxy.hold(0)) / CALLS_IN_TURN;
    costs.push(`${name} ${exchanges}, ${spreadOf(cpu).low.toFixed(0)} µs`);
  }
  console.log(`${job.server} ${work}: exchanges, CPU:`, costs.join("  "));
}

async function measure(
  work: Work,
  clients: Clients,
  callers: number,
): Promise<NetworkFigure["timings"]> {
  const runners = clients.map(([name, client]) => ({
    name,
    client,
    samples: [] as number[],
  }));
  const end = performance.now() + job.caseMs;
  for (
    let round = 0;
    round < job.fewestRounds || performance.now() < end;
    round++
  )
    for (const { client, samples } of inTurn(runners, round))
      samples.push(await turn(work, client, callers));
  const ours = runners.find(({ name }) => name === "ours")?.samples ?? [];
  return Object.fromEntries(
    runners.map(({ name, samples }) => [
      name,
      { milliseconds: spreadOf(samples).median, ratio: ratioOf(samples, ours) },
    ]),
  );
}

function print({ work, delay, callers, timings }: NetworkFigure): void {
  const cells = Object.entries(timings).map(
    ([name, timing]) =>
      `${name} ${!timing ? "cannot" : name === "ours" ? `${timing.milliseconds.toFixed(2)} ms` : timing.ratio.median.toFixed(2)}`,
  );
  console.log(
    `  ${work} ${delay} ms × ${callers}`.padEnd(25),
    cells.join("  "),
  );
}

await roundTrips(0);
const delays = new Map<number, number>();
for (const delay of job.delays) delays.set(delay, await measureDelay(delay));

const all: [ClientName, Client][] = [];
for (const name of job.clients) all.push([name, await OPENERS[name]()]);

const figures: NetworkFigure[] = [];
for (const work of job.works) {
  await proxy.hold(0);
  const unable = all.filter(([, client]) => client.cannot?.includes(work));
  for (const [name, client] of unable)
    await assert.rejects(
      async () => CASES[work].call(client, next++),
      (error: Error) =>
        ((error.cause ?? error) as { code?: string }).code === "ER_PARSE_ERROR",
      `${CONTENDERS[name]} is listed as unable to do ${work}`,
    );
  const able = all.filter((entry) => !unable.includes(entry));
  await check(work, able);
  await warmUp(work, able);
  for (const [delay, measuredDelay] of delays)
    for (const callers of [1, CALLERS]) {
      await proxy.hold(delay);
      const figure: NetworkFigure = {
        engine: job.server,
        work,
        delay,
        measuredDelay,
        callers,
        timings: {
          ...(await measure(work, able, callers)),
          ...Object.fromEntries(unable.map(([name]) => [name, null])),
        },
      };
      figures.push(figure);
      print(figure);
    }
  await proxy.hold(0);
  await check(work, able);
}

for (const [, client] of all) await client.close();
await closeDriver(target, admin);
proxy.stop();
answer(figures);
