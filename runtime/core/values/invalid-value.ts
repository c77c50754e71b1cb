import { shareClass } from "../copies.js";
import { isBytes, isDate } from "./realm.js";

/** Why a value cannot be used. The column that catches it adds its own name and picks the public error. */
export class InvalidValue extends Error {
  /** The message without its remedy, for a caller that has another. */
  readonly problem: string;

  constructor(problem: string, remedy?: string) {
    super(remedy === undefined ? problem : `${problem}; ${remedy}`);
    this.problem = problem;
  }
}
shareClass(InvalidValue, "InvalidValue");

export function refuse(problem: string, remedy?: string): never {
  throw new InvalidValue(problem, remedy);
}

/** Names a value's kind and never its content, which may be private. `object` is the name for any other object. */
export function kindOfValue(value: unknown, object = "an object"): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return "an array";
  if (isDate(value)) return "a Date";
  if (isBytes(value)) return "bytes";
  return typeof value === "object" ? object : `a ${typeof value}`;
}

export function expected(wanted: string, value: unknown): never {
  return refuse(`expected ${wanted}, got ${kindOfValue(value)}`);
}
