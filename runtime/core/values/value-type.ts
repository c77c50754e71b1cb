/** Each function throws an `InvalidValue`, and none is given null. */
export interface ValueType {
  /** Checks a value and returns its canonical form. */
  readonly accept: (value: unknown) => unknown;
  /** The further check on a value that is to be stored, not just compared. */
  readonly fit?: ((canonical: never, given: unknown) => unknown) | undefined;
  /** Canonical to what the user reads. */
  readonly present?: ((canonical: never) => unknown) | undefined;
}
