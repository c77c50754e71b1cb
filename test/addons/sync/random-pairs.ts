/** Random schemas, and for each a target's rows and a source's that has drifted from them. */

export interface ForeignKey {
  readonly column: "a" | "b";
  readonly parent: string;
  readonly to: "id" | "code" | "a";
  readonly onDelete: string;
  readonly onUpdate: string;
}

export interface Table {
  readonly name: string;
  readonly codeRequired: boolean;
  /** So that another table's `b` can refer to it, and a cascade can go on. */
  readonly uniqueA: boolean;
  readonly keys: readonly ForeignKey[];
}

export type Row = { id: number } & Record<
  "code" | "a" | "b" | "n",
  number | null
>;
export type Rows = Record<string, Row[]>;

/** Keys are deleted 1,024 at a time, so the rows between the low and the high ids can fill a batch. */
const IDS = [1, 2, 3, 5001, 5002, 5003];
const FILLERS = 1030;
const CODES = [11, 12, 13, 14, 15, 16, 17, 18];
const ACTIONS = ["CASCADE", "CASCADE", "SET NULL", "NO ACTION", "RESTRICT"];

export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = seed;
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.next() * items.length)] as T;
  }

  /** Mulberry32. */
  private next(): number {
    let t = (this.state = (this.state + 0x6d2b79f5) | 0);
    t = Math.imul(t ^ (t >>> 15), t | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  }
}

export function randomSchema(random: Random, prefix: string): Table[] {
  const bare = ["x", "y", "z"].map((letter) => ({
    name: prefix + letter,
    codeRequired: random.chance(0.5),
    uniqueA: random.chance(0.3),
  }));
  const key = (column: "a" | "b"): ForeignKey[] => {
    const { name, uniqueA } = random.pick(bare);
    const chained = column === "b" && uniqueA && random.chance(0.6);
    const to = chained ? "a" : random.pick(["id", "id", "code"] as const);
    const [onDelete, onUpdate] = [random.pick(ACTIONS), random.pick(ACTIONS)];
    return random.chance(0.65)
      ? [{ column, parent: name, to, onDelete, onUpdate }]
      : [];
  };
  return bare.map((table) => ({ ...table, keys: [...key("a"), ...key("b")] }));
}

/** The source has no constraints. Only the target has `own`, which shows whether a row was deleted and put back. */
export function ddlOf(
  tables: readonly Table[],
  role: "source" | "target",
  inline: boolean,
): string {
  const clause = (key: ForeignKey): string =>
    `FOREIGN KEY (${key.column}) REFERENCES ${key.parent} (${key.to}) ON DELETE ${key.onDelete} ON UPDATE ${key.onUpdate}`;
  if (role === "source")
    return tables
      .map(
        ({ name }) =>
          `CREATE TABLE ${name} (id int PRIMARY KEY, code int, a int, b int, n int);`,
      )
      .join("");
  const created = tables.map(
    ({ name, codeRequired, uniqueA, keys }) =>
      `CREATE TABLE ${name} (id int PRIMARY KEY, code int ${codeRequired ? "NOT NULL" : ""} UNIQUE, a int ${uniqueA ? "UNIQUE" : ""}, ` +
      `b int, n int, ${["own int", ...(inline ? keys.map(clause) : [])].join(", ")});\n`,
  );
  const altered = tables.flatMap(({ name, keys }) =>
    inline || keys.length === 0
      ? []
      : `ALTER TABLE ${name} ${keys.map((key) => `ADD ${clause(key)}`).join(", ")};\n`,
  );
  return [...created, ...altered].join("");
}

export function randomRows(
  random: Random,
  tables: readonly Table[],
): Record<"source" | "target", Rows> {
  const fresh = (id: number): Row => ({
    id,
    code: null,
    a: null,
    b: null,
    n: 0,
  });
  const target: Rows = {};
  for (const table of tables) {
    const rows = IDS.filter(() => random.chance(0.7)).map(fresh);
    giveCodes(random, table, rows, rows);
    target[table.name] = rows;
  }
  link(random, tables, target, 1);

  const source = structuredClone(target);
  for (const table of tables) {
    if (random.chance(0.25)) continue;
    const old = source[table.name] ?? [];
    const added = IDS.filter(
      (id) => !old.some((row) => row.id === id) && random.chance(0.3),
    ).map(fresh);
    const rows = [...old.filter(() => random.chance(0.8)), ...added];
    const drift = random.pick([0, 0, 0.6]);
    giveCodes(
      random,
      table,
      rows,
      rows.filter((row) => added.includes(row) || random.chance(drift)),
    );
    for (const row of rows) if (random.chance(0.2)) row.n = 1;
    source[table.name] = rows;
  }
  link(random, tables, source, 0.15);

  if (random.chance(0.1)) {
    const rows = target[random.pick(tables).name];
    for (let id = 100; id < 100 + FILLERS; id++)
      rows?.push({ ...fresh(id), code: id });
  }
  return { source, target };
}

/** The `chosen` rows draw from the codes that the others leave, and so often swap. */
function giveCodes(
  random: Random,
  table: Table,
  rows: readonly Row[],
  chosen: readonly Row[],
): void {
  for (const row of chosen) row.code = null;
  for (const row of chosen) {
    const free = CODES.filter(
      (code) => !rows.some((other) => other.code === code),
    );
    row.code =
      table.codeRequired || random.chance(0.8) ? random.pick(free) : null;
  }
}

/** Points a `share` of the references at random rows, and mends nearly all of those that dangle. */
function link(
  random: Random,
  tables: readonly Table[],
  all: Rows,
  share: number,
): void {
  for (const turn of ["a", "b"]) {
    for (const { name, keys, uniqueA } of tables) {
      const key = keys.find(({ column }) => column === turn);
      if (!key) continue;
      const rows = all[name] ?? [];
      const values = (all[key.parent] ?? []).map((parent) => parent[key.to]);
      for (const row of rows) {
        const dangles =
          row[key.column] !== null && !values.includes(row[key.column]);
        if (!random.chance(dangles ? 0.95 : share)) continue;
        const value = random.chance(0.6) ? (random.pick(values) ?? null) : null;
        const taken =
          turn === "a" && uniqueA && rows.some(({ a }) => a === value);
        row[key.column] = taken ? null : value;
      }
    }
  }
}

/** Replaces every row. References are cleared first and set last, so that no constraint is in the way. */
export function fillSql(all: Rows, role: "source" | "target"): string {
  const each = (statement: (name: string, rows: Row[]) => string): string =>
    Object.entries(all)
      .map(([name, rows]) => statement(name, rows))
      .join("");
  const values = ({ id, code, a, b, n }: Row): string =>
    role === "source"
      ? `(${id}, ${code}, ${a}, ${b}, ${n})`
      : `(${id}, ${code}, NULL, NULL, ${n}, ${id})`;
  const clear = (column: string): string =>
    each((name) => `UPDATE ${name} SET ${column} = NULL;`);
  const set = (column: "a" | "b"): string =>
    each((name, rows) =>
      rows
        .filter((row) => row[column] !== null)
        .map(
          (row) =>
            `UPDATE ${name} SET ${column} = ${row[column]} WHERE id = ${row.id};`,
        )
        .join(""),
    );
  const replace =
    each((name) => `DELETE FROM ${name};`) +
    each((name, rows) =>
      rows.length > 0
        ? `INSERT INTO ${name} VALUES ${rows.map(values).join()};`
        : "",
    );
  return `BEGIN; ${role === "source" ? replace : clear("b") + clear("a") + replace + set("a") + set("b")} COMMIT;`;
}
