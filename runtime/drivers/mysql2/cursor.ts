import type { Connection as RawConnection, Query } from "mysql2";
import type { Result } from "../../core/dialect.js";
import type { Cursor } from "../../core/driver.js";
import { shortenSingles } from "../../dialects/mysql/floats.js";

/** Rows are pushed by the server, and held back by pausing the socket. Without `abandon`, closing reads them all. */
export function cursorOver(
  raw: RawConnection,
  start: () => Query,
  abandon: (() => void) | undefined,
): Cursor {
  let rows: unknown[][] = [];
  let fields: unknown[] = [];
  let wanted = 1;
  let discarding = false;
  let ended = false;
  let failure: Error | undefined;
  let wake = (): void => undefined;

  const end = (error?: Error): void => {
    failure ??= error;
    ended = true;
    raw.off("error", end).off("end", lose);
    raw.resume();
    wake();
  };
  // When the socket closes, only the connection emits an event.
  const lose = (): void => end(new Error("closed by the server"));
  const more = (): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      raw.resume();
    });

  // On a dead connection mysql2 reports at once, and returns no query to listen to.
  raw.on("error", end).on("end", lose);
  let query: Query | undefined;
  try {
    query = start();
  } catch (error) {
    end(error as Error);
  }
  query?.on(
    "fields",
    (described?: unknown[]) => (fields = described ?? fields),
  );
  query?.on("error", end).on("end", () => end());
  query?.on("result", (row: unknown) => {
    if (discarding || !Array.isArray(row) || rows.push(row) < wanted) return;
    raw.pause();
    wake();
  });

  return {
    blocksApp: true,
    read: async (count): Promise<Result> => {
      wanted = count;
      if (!ended && rows.length < count) await more();
      if (failure) throw failure;
      const batch = shortenSingles(rows, fields);
      rows = [];
      return { rows: batch, count: batch.length, fields };
    },
    close: async (): Promise<void> => {
      discarding = true;
      if (!ended && !abandon) await more();
      else if (!ended || failure) abandon?.();
    },
  };
}
