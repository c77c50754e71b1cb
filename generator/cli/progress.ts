import type { Progress } from "../source/read-source.js";

const QUIET_MS = 500;
const REDRAW_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

type Terminal = Pick<NodeJS.WriteStream, "isTTY"> & {
  write(text: string): unknown;
};

/** Shows one line of progress on a terminal once `work` has run for a moment, and nothing in a pipe. */
export async function withProgress<T>(
  work: (progress: Progress) => Promise<T>,
  terminal: Terminal = process.stderr,
): Promise<T> {
  if (!terminal.isTTY || process.env.TERM === "dumb") {
    return work(() => undefined);
  }
  let line = "";
  let drawn = "";
  let due = performance.now() + QUIET_MS;
  const draw = (): void => {
    if (line === drawn || performance.now() < due) return;
    terminal.write(CLEAR_LINE + (drawn = line));
    due = performance.now() + REDRAW_MS;
  };
  // The timer draws while the work waits, and the work itself draws while it is too busy for timers.
  const timer = setInterval(draw, REDRAW_MS);
  try {
    return await work((step, done, total) => {
      line = total === undefined ? `${step}…` : `${step} ${done}/${total}`;
      draw();
    });
  } finally {
    clearInterval(timer);
    if (drawn !== "") terminal.write(CLEAR_LINE);
  }
}
