/**
 * A Date drops microseconds, and parsed JSON drops spacing and long digits. Such a value remembers the text that it
 * was read from, so that writing it back unchanged stores the same text. A private field does this invisibly, at a
 * fraction of a WeakMap's cost.
 */

import { sharedState } from "../copies.js";

/** Makes a subclass put its fields on `target`. */
class Redirect {
  constructor(target: object) {
    return target;
  }
}

class Origin extends Redirect {
  readonly #text: string;

  constructor(target: object, text: string) {
    super(target);
    this.#text = text;
  }

  static of(value: object): string | undefined {
    return #text in value ? value.#text : undefined;
  }
}

const SharedOrigin = sharedState("origin", Origin);

export function withOrigin<T extends object>(value: T, text: string): T {
  new SharedOrigin(value, text);
  return value;
}

export function originOf(value: object): string | undefined {
  return SharedOrigin.of(value);
}
