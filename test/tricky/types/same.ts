/** The files in this folder are compiled beside the generated code, and never run. */

type Equal<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2
    ? true
    : false;

/** `typeOf(value).is<T>()` compiles only when the value's type is exactly T. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(
    ...mismatch: Equal<Actual, Expected> extends true ? [] : [Actual]
  ): void;
};
