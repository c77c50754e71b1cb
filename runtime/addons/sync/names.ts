const loosely = (name: string): string =>
  name.replaceAll("_", "").toLowerCase();

/** Pairs equal names, and then names that differ only in case and underscores, where that leaves no choice. */
export function matchNames(
  sources: readonly string[],
  targets: readonly string[],
): Map<string, string> {
  const known = new Set(targets);
  const matches = new Map(
    sources.filter((name) => known.has(name)).map((name) => [name, name]),
  );
  const rest = (names: readonly string[]): Map<string, string | undefined> => {
    const byLoose = new Map<string, string | undefined>();
    for (const name of names.filter((other) => !matches.has(other)))
      byLoose.set(loosely(name), byLoose.has(loosely(name)) ? undefined : name);
    return byLoose;
  };
  const free = rest(targets);
  for (const [loose, source] of rest(sources)) {
    const target = free.get(loose);
    if (source !== undefined && target !== undefined)
      matches.set(source, target);
  }
  return matches;
}

/** For the end of a message about a name that found no match. */
export function nearNames(name: string, names: readonly string[]): string {
  const near = names.filter((other) => loosely(other) === loosely(name));
  return near.length > 0
    ? ` (${near.join(" or ")} would be only one of several matches)`
    : "";
}
