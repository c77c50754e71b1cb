/** A process may load this package twice: a bundler makes a copy for each entry, and npm one for each version. */

/** Copies share their inner objects only within one release. A test holds this to package.json's version. */
export const RELEASE = "1.1.0";

/** For `Symbol.for`: a key that every copy of this release knows. */
export function sharedKey(name: string): string {
  return `storedhash-gen@${RELEASE}/${name}`;
}

/** State that must exist once in a process. The first copy to ask supplies it. */
export function sharedState<State>(name: string, own: State): State {
  const holder = globalThis as Record<symbol, State | undefined>;
  return (holder[Symbol.for(sharedKey(name))] ??= own);
}

/** Makes `instanceof` admit instances of this class from any copy. An app's subclass keeps the usual rule. */
export function shareClass(Class: { prototype: object }, name: string): void {
  const mark = Symbol.for(`storedhash-gen/${name}`);
  Object.defineProperty(Class.prototype, mark, { value: true });
  Object.defineProperty(Class, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      return this === Class
        ? typeof value === "object" && value !== null && mark in value
        : Function.prototype[Symbol.hasInstance].call(this, value);
    },
  });
}
