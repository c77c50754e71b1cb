/** Runs a server as a child process in a folder of its own, and sees that neither outlives this process. */

import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, rmSync } from "node:fs";
import { constants } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export interface Server {
  /** An administrator's URL, with the password. */
  readonly url: string;
  readonly port: number;
  /** Holds `data/` and `server.log`. */
  readonly folder: string;
  /** Stops the server and keeps its data. `crash` skips the orderly shutdown. */
  halt(how?: "clean" | "crash"): Promise<void>;
  /** Starts it again on the same port and data, halting it first if it runs. `args` replace the extra options. */
  restart(args?: readonly string[]): Promise<void>;
  /** Stops it and removes its folder. */
  stop(): Promise<void>;
}

export interface Account {
  readonly uid: number;
  readonly gid: number;
}

export interface Recipe {
  readonly url: string;
  readonly port: number;
  readonly command: string;
  readonly args: readonly string[];
  readonly extraArgs: readonly string[];
  readonly account?: Account | undefined;
  readonly signals: Record<"clean" | "crash", NodeJS.Signals>;
  /** Rejects until the server takes connections. */
  ping(): Promise<void>;
}

const START_LIMIT_MS = 90_000;
const STOP_LIMIT_MS = 20_000;

const children = new Map<ChildProcess, NodeJS.Signals>();
const folders = new Set<string>();
let watching = false;

function remove(folder: string): void {
  // A dying server can still be writing there.
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  folders.delete(folder);
}

function watchExit(): void {
  if (watching) return;
  watching = true;
  process.on("exit", () => {
    for (const [child, signal] of children) child.kill(signal);
    for (const folder of folders) remove(folder);
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => {
      const ending = [...children].map(([child, how]) => end(child, how));
      void Promise.all(ending).then(() =>
        process.exit(128 + constants.signals[signal]),
      );
    });
  }
}

/** Has `folder` removed when this process ends. */
export function removeOnExit(folder: string): string {
  watchExit();
  folders.add(folder);
  return folder;
}

/** Has `child` sent `signal` when this process ends. */
export function endOnExit<Child extends ChildProcess>(
  child: Child,
  signal: NodeJS.Signals,
): Child {
  watchExit();
  children.set(child, signal);
  child.once("exit", () => children.delete(child));
  child.once("error", () => children.delete(child));
  return child;
}

/** Signals a child and waits for its end, killing it if it takes too long. */
export async function end(
  child: ChildProcess,
  signal: NodeJS.Signals,
): Promise<void> {
  if (!children.has(child)) return;
  const timer = setTimeout(() => child.kill("SIGKILL"), STOP_LIMIT_MS);
  child.kill(signal);
  await once(child, "exit");
  clearTimeout(timer);
}

export function findProgram(name: string, bin?: string): string | undefined {
  // Debian keeps servers in sbin, which is not on an ordinary user's PATH.
  const path = [bin, ...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return path
    .flatMap((folder) => (folder ? [join(folder, name)] : []))
    .find((file) => existsSync(file));
}

/** Runs a set-up tool to its end, and fails with its output. */
export async function runTool(
  command: string,
  args: readonly string[],
  options: { cwd: string; account?: Account | undefined },
): Promise<void> {
  const child = spawn(command, args, { cwd: options.cwd, ...options.account });
  endOnExit(child, "SIGTERM");
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (chunk) => (output += String(chunk)));
  const [code] = (await once(child, "close")) as [number | null];
  if (code !== 0) throw new Error(`${command} failed:\n${output}`);
}

/** Starts a server whose data is ready in `folder`, and waits until it answers. */
export async function launch(folder: string, recipe: Recipe): Promise<Server> {
  const logFile = join(folder, "server.log");
  let child: ChildProcess | undefined;
  let extraArgs = recipe.extraArgs;

  async function halt(how: "clean" | "crash" = "clean"): Promise<void> {
    if (child) await end(child, recipe.signals[how]);
  }

  async function restart(args = extraArgs): Promise<void> {
    await halt();
    extraArgs = args;
    const log = openSync(logFile, "a");
    child = spawn(recipe.command, [...recipe.args, ...args], {
      cwd: folder,
      stdio: ["ignore", log, log],
      ...recipe.account,
    });
    closeSync(log);
    endOnExit(child, recipe.signals.crash);
    const deadline = Date.now() + START_LIMIT_MS;
    for (;;) {
      try {
        return await recipe.ping();
      } catch (cause) {
        if (!children.has(child) || Date.now() > deadline) {
          await halt("crash");
          const tail = readFileSync(logFile, "utf8").slice(-3000);
          throw new Error(`${recipe.command} did not start:\n${tail}`, {
            cause,
          });
        }
      }
      await sleep(50);
    }
  }

  async function stop(): Promise<void> {
    await halt("crash");
    remove(folder);
  }

  await restart();
  return { url: recipe.url, port: recipe.port, folder, halt, restart, stop };
}
