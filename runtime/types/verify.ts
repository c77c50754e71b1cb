export interface VerifyProblem {
  /** As the database spells it, with its schema outside the default one. */
  table: string;
  column?: string;
  message: string;
}

export interface VerifyOptions {
  /**
   * Also reads each view once, for NULL in a column whose type has none. No catalog tells that of a view.
   *
   * @example
   * const { problems } = await db.$verify({ viewRows: true });
   */
  viewRows?: boolean | undefined;
}

export interface VerifyReport {
  ok: boolean;
  problems: VerifyProblem[];
}
