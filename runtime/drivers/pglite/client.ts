/** What is used of PGlite, written out so that its types need not be installed. */

export interface PGlite {
  readonly waitReady: Promise<void>;
  readonly closed: boolean;
  /** Waits for the app's `transaction()` calls, and makes its other calls wait. */
  _runExclusiveTransaction(work: () => Promise<void>): Promise<void>;
  /** The same for code that speaks the protocol itself. */
  runExclusive(work: () => Promise<void>): Promise<void>;
  execProtocol(
    message: Uint8Array,
    options: { syncToFs: boolean; throwOnError: boolean },
  ): Promise<{ messages: readonly Message[]; data: Uint8Array }>;
  syncToFs(): Promise<void>;
}

export type Message =
  | { name: "rowDescription"; fields: unknown[] }
  | { name: "dataRow"; fields: unknown[] }
  | { name: "commandComplete"; text: string }
  | { name: "emptyQuery" }
  | { name: "readyForQuery"; status: string }
  | ({ name: "error" } & Error);
