import { wantedDriver } from "./index.js";

/** The driver that this run uses in place of the usual one. */
export const testDriver = await wantedDriver()?.load();

/** What `connect` is given in this run, for a test's source and options. */
export function throughDriver(args: readonly unknown[]): readonly unknown[] {
  const [source, options] = args as [
    unknown,
    { replicas?: unknown; poolSize?: number }?,
  ];
  if (!testDriver || typeof source !== "string") return args;
  const { handle } = testDriver;
  const open = (each: unknown): unknown =>
    typeof each === "string" ? handle(each, options ?? {}) : each;
  const replicas = Array.isArray(options?.replicas)
    ? { replicas: options.replicas.map(open) }
    : {};
  // A URL batches loads unless told not to, and a handle only when told to.
  return [open(source), { batch: true, ...options, ...replicas }];
}
