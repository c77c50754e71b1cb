/** The schemas that a login's settings put on the search path. `options` holds arguments for the server. */
export function parseSearchPath(
  options: string | undefined,
  setting: string | undefined,
): string[] | undefined {
  // In `options` a space ends an argument, unless a backslash precedes it.
  const given = [
    ...(options ?? "").matchAll(/(?:-c\s*|--)search[_-]path=((?:\\.|\S)*)/gi),
  ].at(-1)?.[1];
  return (given?.replace(/\\(.)/g, "$1") ?? setting)
    ?.match(/"(?:[^"]|"")*"|[^\s,]+/g)
    ?.map((name) =>
      name.startsWith('"')
        ? name.slice(1, -1).replaceAll('""', '"')
        : name.toLowerCase(),
    );
}
