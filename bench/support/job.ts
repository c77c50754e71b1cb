/** A measured process runs compiled, on plain Node.js. It takes its job from the environment and answers in a file. */

import { writeFileSync } from "node:fs";

/** The dialect of each server. `oracle` is Oracle MySQL. */
export const DIALECTS = {
  sqlite: "sqlite",
  postgres: "postgres",
  mariadb: "mysql",
  oracle: "mysql",
} as const;
export type ServerName = keyof typeof DIALECTS;
export type EngineName = (typeof DIALECTS)[ServerName];
export const SERVERS = Object.keys(DIALECTS) as ServerName[];

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- generated clients exist only while a benchmark runs
export type Untyped = any;

export function readJob<Job>(): Job {
  return JSON.parse(process.env.BENCH_JOB ?? "") as Job;
}

export function answer(result: unknown): void {
  writeFileSync(process.env.BENCH_ANSWER ?? "", JSON.stringify(result));
}
