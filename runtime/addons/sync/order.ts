/**
 * Groups the items that need each other, directly or not, and puts each group after those it needs. Otherwise the
 * given order holds. This is Tarjan's algorithm.
 */
export function inGroups<T>(
  items: readonly T[],
  needs: (item: T) => readonly T[],
): T[][] {
  const waiting = new Set(items);
  const open: T[] = [];
  const groups: T[][] = [];
  const visit = (item: T): number => {
    if (!waiting.delete(item))
      return open.includes(item) ? open.indexOf(item) : Infinity;
    const position = open.push(item) - 1;
    const earliest = Math.min(position, ...needs(item).map(visit));
    if (earliest < position) return earliest;
    groups.push(open.splice(position));
    return Infinity;
  };
  items.forEach(visit);
  return groups;
}
