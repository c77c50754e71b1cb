/** Where a long copy has got to. */
export interface SyncProgress {
  /** `checking` goes over a table again, after triggers or foreign keys may have changed it. */
  readonly step: "copying" | "checking" | "pruning";
  /** As the source names it. */
  readonly table: string;
  /** The rows gone through so far. */
  readonly done: number;
  readonly total: number;
}

export interface ReplicateOptions {
  /** Also deletes the target's rows that the source lacks. Default: false. */
  readonly prune?: boolean | undefined;
  /** Compares and counts, and writes nothing. Default: false. */
  readonly dryRun?: boolean | undefined;
  /** Columns of the source to leave out. */
  readonly omit?: readonly string[] | undefined;
  /** Rows held in memory at a time. Default: 1000. */
  readonly batchSize?: number | undefined;
  readonly onProgress?: ((progress: SyncProgress) => void) | undefined;
  /** An abort before the commit leaves the target as it was. */
  readonly signal?: AbortSignal | undefined;
}

export interface Counts {
  inserted: number;
  updated: number;
  unchanged: number;
  deleted: number;
}

export interface ReplicateReport extends Readonly<Counts> {
  readonly warnings: readonly string[];
}
