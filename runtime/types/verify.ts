export interface VerifyProblem {
  /** As the database spells it, with its schema outside the default one. */
  table: string;
  column?: string;
  message: string;
}

export interface VerifyReport {
  ok: boolean;
  problems: VerifyProblem[];
}
