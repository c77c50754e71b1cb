/** Runs one statement and gives its rows as objects, decoded by the usual value rules. */
export type Query = <Row = Record<string, unknown>>(
  text: string,
  values?: readonly unknown[],
) => Promise<Row[]>;
