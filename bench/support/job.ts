/** A measured process runs compiled, on plain Node.js. It takes its job from the environment and answers in a file. */

import { writeFileSync } from "node:fs";

export const ENGINES = ["sqlite", "postgres", "mysql"] as const;
export type EngineName = (typeof ENGINES)[number];

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- generated clients exist only while a benchmark runs
export type Untyped = any;

export function readJob<Job>(): Job {
  return JSON.parse(process.env.BENCH_JOB ?? "") as Job;
}

export function answer(result: unknown): void {
  writeFileSync(process.env.BENCH_ANSWER ?? "", JSON.stringify(result));
}
