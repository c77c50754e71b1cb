export type Lock =
  | "update"
  | "share"
  | {
      /** Default: `update`. */
      readonly mode?: "update" | "share" | undefined;
      /** Leaves out the rows that others have locked. */
      readonly skipLocked?: boolean | undefined;
      /** Fails with a ConflictError instead of waiting. */
      readonly noWait?: boolean | undefined;
    };

export interface SqlText {
  readonly text: string;
  /** As they would be handed to the driver. */
  readonly values: unknown[];
}

export interface SoftOption<Soft = boolean> {
  /** The scope only hides rows, as for soft delete: it fills in and refuses no value, and can be lifted. Default: false. */
  readonly soft?: Soft | undefined;
}
