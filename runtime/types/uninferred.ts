/** The built-in NoInfer, for compilers before 5.4. */
export type Uninferred<T> = [T][T extends unknown ? 0 : never];
