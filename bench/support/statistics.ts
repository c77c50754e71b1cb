/** A median, between the first and third quartiles. */
export interface Spread {
  readonly median: number;
  readonly low: number;
  readonly high: number;
}

export function spreadOf(samples: readonly number[]): Spread {
  const sorted = samples.toSorted((a, b) => a - b);
  const quantile = (share: number): number => {
    const place = (sorted.length - 1) * share;
    const [below, above] = [
      sorted[Math.floor(place)],
      sorted[Math.ceil(place)],
    ];
    if (below === undefined || above === undefined)
      throw new Error("there are no samples");
    return Number((below + (above - below) * (place % 1)).toPrecision(4));
  };
  return { median: quantile(0.5), low: quantile(0.25), high: quantile(0.75) };
}

/** Divides within each round, so that a slow moment of the machine cancels out. */
export function ratioOf(
  samples: readonly number[],
  baseline: readonly number[],
): Spread {
  return spreadOf(
    samples.map((sample, round) => sample / (baseline[round] ?? NaN)),
  );
}

/** Each round starts one place later, and every other one runs backwards, so that none always follows the same one. */
export function inTurn<T>(items: readonly T[], round: number): T[] {
  const start = Math.floor(round / 2) % items.length;
  const turned = [...items.slice(start), ...items.slice(0, start)];
  return round % 2 ? turned.reverse() : turned;
}
