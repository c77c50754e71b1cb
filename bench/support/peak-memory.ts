/** Loaded with `--import` into a measured process, to record its peak resident memory, threads included. */

import { readFileSync, writeFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

function peakKilobytes(): number {
  // On Linux, maxRSS starts at the size of the parent process.
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  return Number(
    /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1],
  );
}

const file = process.env.BENCH_PEAK;
if (file && isMainThread)
  process.on("exit", () => writeFileSync(file, String(peakKilobytes())));
