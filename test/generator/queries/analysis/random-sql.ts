/** Random tables and queries, rich in the ways that an engine can make a NULL. An engine refuses some of them. */

import type { Engine, EngineName } from "../../../support/engines.js";

/** A number, text, a timestamp and a condition. In a template, `$n` is any expression of the type `n`. */
type Type = "n" | "t" | "d" | "b";
type Templates = Record<Type, string[]>;
interface Column {
  sql: string;
  type: Type;
}

const list = (text: string): string[] => text.split(/\s*;\s*/);

const COLUMNS: Record<string, Type> = {
  i: "n",
  ni: "n",
  m: "n",
  f: "n",
  t: "t",
  nt: "t",
  w: "d",
  nw: "d",
};
const TABLES = ["a", "b", "c"];

const LITERALS: Templates = {
  n: list("0; 1; 2; -1; 0.5; 2.5"),
  t: list("''; 'x'; '1'; '%'"),
  d: ["CURRENT_TIMESTAMP"],
  b: list("TRUE; FALSE"),
};

const SHARED: Templates = {
  n: list(`($n + $n); ($n - $n); ($n * $n); ($n / $n); ($n % $n); $n / 2; (- $n); abs($n); round($n); floor($n); length($t);
    sign($n); sqrt($n); power($n, 2); CAST($n AS decimal(10, 2)); $n + $n * $n`),
  t: list(`lower($t); trim($t); replace($t, $t, $t); substr($t, 2); substr($t, 1, 0); concat($t, $t); concat_ws($t, $t, $t);
    CAST($n AS char(9)); CAST($d AS char(30))`),
  d: [],
  b: list(`($n = $n); $n < $n; $n <> $n; $t = $t; $d > $d; $t LIKE $t; $t NOT LIKE $t; $n IS NULL; $t IS NULL; $n IS NOT NULL;
    $t IS NOT NULL; $d IS NOT NULL; NOT $b; NOT ($b); ($b AND $b); ($b OR $b); $b AND $b; $b OR $b; ($b) IS TRUE; ($b) IS NOT TRUE;
    ($b) IS FALSE; ($b) IS NOT FALSE; ($b) IS NULL; $n BETWEEN $n AND $n; $n NOT BETWEEN $n AND $n; $n IN ($n, $n); $n NOT IN ($n, $n);
    ($n, $t) = ($n, $t); ($n, $n) <> ($n, $n); $n = $n IS NULL`),
};

const OWN: Record<EngineName, Templates> = {
  postgres: {
    n: list(`greatest($n, $n); extract(year FROM $d); extract(month FROM $d); date_part('epoch', $d); position($t IN $t);
      ($n)::int; (ARRAY[$n])[2]; cardinality(ARRAY[$n]); array_length(string_to_array($t, 'x'), 1); generate_series(1, ($n)::int)`),
    t: list(`($t || $t); to_char($d, 'YYYY'); to_char($n, '9'); substring($t FROM $t); substring($t FROM 2); left($t, 1);
      split_part($t, 'x', 2); (to_jsonb($t) ->> 'k'); format('%s', $t); ($d)::time::text; ($d - $d)::text`),
    d: list(
      "date_trunc('month', $d); ($d + interval '1 day'); ($d)::date; least($d, $d); ($d AT TIME ZONE 'UTC')",
    ),
    b: list(
      "$n IS DISTINCT FROM $n; $n IS NOT DISTINCT FROM $n; $n = ANY (ARRAY[$n]); $n <> ALL ('{}'::int[]); $t ~ $t; $t NOT LIKE ALL ('{}'::text[])",
    ),
  },
  mysql: {
    n: list(`greatest($n, $n); ifnull($n, $n); if($b, $n, $n); ($n DIV $n); year($d); month($d); hour($d); dayofweek($d);
      extract(day FROM $d); datediff($d, $d); CAST($t AS signed); locate($t, $t); ($b); ($n & $n); unix_timestamp($d)`),
    t: list(`date_format($d, '%Y-%m'); date_format($d, '%M'); left($t, $n); lpad($t, 3, $t); lpad($t, 3, '0'); repeat($t, $n); hex($t);
      format($n, 2); substring_index($t, $t, $n); json_unquote(json_extract(json_object('k', $t), '$.j')); least($t, $t); "x"`),
    d: list(
      "date($d); ($d + INTERVAL 1 DAY); date_sub($d, INTERVAL $n MONTH); CAST($t AS datetime); CAST($d AS date); greatest($d, $d); last_day($d)",
    ),
    b: list(
      "$n <=> $n; ($b XOR $b); $b || $b; !($b); isnull($n); $d >= '2020-01-01'",
    ),
  },
  sqlite: {
    n: list(`max($n, $n); ifnull($n, $n); iif($b, $n, $n); instr($t, $t); unicode($t); julianday($d); CAST($t AS integer);
      CAST($t AS real); ($b); ($n & $n); ceil($n); round($n, $n)`),
    t: list(`($t || $t); $t || $n; strftime('%Y', $d); strftime('%Y', 'now'); printf($t, $n); printf('%.2f', $n); hex($t); typeof($n);
      substr($t, $n, $n); (json_object('k', $t) ->> 'j')`),
    d: list(
      "datetime($d); datetime($t); datetime('now', '-1 day'); datetime('now', $t)",
    ),
    b: list("$n IS $n; $n IS NOT $n; $t GLOB $t; $n NOT IN (); $n NOTNULL"),
  },
};

const AGGREGATES: Record<EngineName | "shared", Partial<Templates>> = {
  shared: {
    n: list("count(*); count($t); sum($n); avg($n); min($n); max($n)"),
    t: list("min($t); max($t)"),
    d: list("min($d); max($d)"),
  },
  postgres: {
    n: list("stddev($n); var_pop($n); sum($n) FILTER (WHERE $b)"),
    t: ["string_agg($t, $t)"],
    b: ["bool_and($b)"],
  },
  mysql: {
    n: list("stddev($n); var_samp($n)"),
    t: list("group_concat($t); group_concat($t, $t); json_arrayagg($t)"),
  },
  sqlite: {
    n: list("total($n); max($n) FILTER (WHERE $b); count(*) FILTER (WHERE $b)"),
    t: list("group_concat($t); group_concat($t, $t)"),
  },
};

const FRAMES =
  list(`; ; ROWS 1 PRECEDING; ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING; ROWS BETWEEN 2 PRECEDING AND 1 PRECEDING;
  ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING; ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING EXCLUDE CURRENT ROW`);

export class RandomSql {
  readonly #dialect: EngineName;
  readonly #oracle: boolean;
  readonly #numbers: Iterator<number>;
  #names = 0;

  constructor({ name, flavor }: Engine, numbers: Iterator<number>) {
    this.#dialect = name;
    this.#oracle = flavor === "oracle";
    this.#numbers = numbers;
  }

  static tables(dialect: EngineName): string {
    const stamp = dialect === "postgres" ? "timestamp" : "datetime";
    return TABLES.map(
      (
        name,
      ) => `CREATE TABLE ${name} (i integer NOT NULL, ni integer, m decimal(6, 2) NOT NULL, f double precision NOT NULL,
        t varchar(9) NOT NULL, nt varchar(9), w ${stamp} NOT NULL, nw ${stamp});`,
    ).join("");
  }

  rows(): string {
    const odd = {
      postgres: { f: ["'NaN'", "'Infinity'"], w: "'infinity'" },
      mysql: { f: ["1e10"], w: "'0000-00-00'" },
      sqlite: { f: ["9e999", "-9e999"], w: "'soon'" },
    }[this.#dialect];
    const row = (): string => {
      const values = [
        ["0", "1", "2"],
        ["0", "1.5"],
        ["0", "-2.5", ...odd.f],
        LITERALS.t,
        ["'2024-02-29 10:00:00'", odd.w],
      ];
      const [i = [], m = [], f = [], t = [], w = []] = values;
      const orNull = (some: string[]): string[] => [
        ...some,
        ...some.map(() => "NULL"),
      ];
      return `(${[i, orNull(i), m, f, t, orNull(t), w, orNull(w)].map((some) => this.#pick(some)).join()})`;
    };
    const insert = this.#dialect === "mysql" ? "INSERT IGNORE" : "INSERT";
    return TABLES.map((name) => {
      const rows = Array.from({ length: this.#pick([0, 1, 3, 4, 5]) }, row);
      return `DELETE FROM ${name};${rows.length > 0 ? `${insert} INTO ${name} VALUES ${rows.join()};` : ""}`;
    }).join("");
  }

  query(): string {
    const types = Array.from({ length: 4 }, () => this.#type());
    if (this.#chance(8)) return `SELECT * FROM ${this.#usingJoin()}`;
    if (!this.#chance(8)) return this.#query(types, [], 2);
    const columns: Column[] = [
      { sql: "r.x", type: "n" },
      { sql: "r.y", type: "n" },
    ];
    const step = this.#pick([
      "r.y, r.x",
      `r.y, ${this.#expression("n", columns, 1)}`,
    ]);
    return `WITH RECURSIVE r (x, y, depth) AS (SELECT ${this.#pick(["i, ni", "i, i"])}, 0 FROM a
      UNION ALL SELECT ${step}, depth + 1 FROM r WHERE depth < 3) SELECT * FROM r`;
  }

  #pick<T>(items: readonly T[]): T {
    return items[(this.#numbers.next().value as number) % items.length] as T;
  }

  #chance(percent: number): boolean {
    return (this.#numbers.next().value as number) % 100 < percent;
  }

  #type(): Type {
    return this.#pick(["n", "n", "n", "t", "t", "d", "b"]);
  }

  #fill(template: string, part: (type: Type) => string): string {
    // SQLite and MySQL take any type anywhere.
    const lax = this.#dialect !== "postgres";
    return template.replace(/\$([ntdb])/g, (_, type: Type) =>
      part(lax && this.#chance(6) ? this.#type() : type),
    );
  }

  /** `leaf` supplies aggregates or window functions. */
  #expression(
    type: Type,
    columns: Column[],
    depth: number,
    leaf?: (type: Type) => string | undefined,
  ): string {
    const part = (of: Type): string =>
      this.#expression(of, columns, depth - 1, leaf);
    if (
      type === "b"
        ? depth < 0 && this.#chance(70)
        : depth <= 0 || this.#chance(25)
    ) {
      const own = columns.filter((column) => column.type === type);
      if (this.#chance(2)) return "NULL";
      return (
        leaf?.(type) ??
        (own.length > 0 && this.#chance(85)
          ? this.#pick(own).sql
          : this.#pick(LITERALS[type]))
      );
    }
    if (depth > 0 && this.#chance(8)) {
      const query = this.#query([type === "b" ? "n" : type], columns, 0);
      if (type !== "b")
        return `(${query}${query.includes("LIMIT") ? "" : " LIMIT 1"})`;
      const test = this.#pick(
        list("EXISTS; $n IN; $n NOT IN; $n > ALL; $n < ANY"),
      );
      return `${this.#fill(test, part)} (${query})`;
    }
    const general = list(
      "coalesce($x, $x); nullif($x, $x); CASE WHEN $b THEN $x ELSE $x END; CASE WHEN $b THEN $x WHEN $b THEN $x ELSE $x END; CASE $n WHEN $n THEN $x END",
    );
    const template =
      depth > 0 && this.#chance(30)
        ? this.#pick(general).replaceAll("$x", `$$${type}`)
        : this.#pick([...SHARED[type], ...OWN[this.#dialect][type]]);
    return this.#fill(template, part);
  }

  #aggregate(type: Type, columns: Column[]): string | undefined {
    const templates = [AGGREGATES.shared, AGGREGATES[this.#dialect]].flatMap(
      (all) => all[type] ?? [],
    );
    if (templates.length === 0) return undefined;
    return this.#fill(this.#pick(templates), (of) =>
      this.#expression(of, columns, this.#pick([0, 0, 1])),
    );
  }

  #window(type: Type, columns: Column[]): string | undefined {
    const value = (): string => this.#expression(type, columns, 0);
    const call = this.#pick([
      () => this.#aggregate(type, columns),
      () => `${this.#pick(["lag", "first_value", "last_value"])}(${value()})`,
      () => `lead(${value()}, 1, ${value()})`,
      () =>
        type === "n"
          ? this.#pick(
              list("row_number(); cume_dist(); percent_rank(); ntile(2)"),
            )
          : undefined,
    ])();
    return (
      call &&
      `${call} OVER (ORDER BY ${this.#pick(columns).sql} ${this.#pick(FRAMES)})`
    );
  }

  #joinType(): string {
    return this.#pick([
      "JOIN",
      "LEFT JOIN",
      "LEFT JOIN",
      "RIGHT JOIN",
      this.#dialect === "mysql" ? "JOIN" : "FULL JOIN",
    ]);
  }

  #usingJoin(): string {
    const side = (): string => {
      const name = this.#pick([
        "i AS k, ni AS j",
        "ni AS j, i AS k",
        "ni AS k, i AS j",
      ]);
      return `(SELECT t AS t${this.#names}, ${name}, nt AS n${this.#names} FROM ${this.#pick(TABLES)}) s${this.#names++}`;
    };
    const natural = (): string => `NATURAL ${this.#joinType()} ${side()}`;
    const rest = this.#pick([
      natural,
      () => `${natural()} ${natural()}`,
      () =>
        `${this.#joinType()} ${side()} USING (${this.#pick(["k", "j", "j, k"])})`,
    ])();
    return `${side()} ${rest}`;
  }

  #from(
    outer: Column[],
    depth: number,
    size: number,
  ): { sql: string; columns: Column[] } {
    const alias = `s${this.#names++}`;
    if (size > 1) {
      const leftSize = this.#pick([1, size - 1]);
      const left = this.#from(outer, depth, leftSize);
      const lateral =
        this.#dialect !== "sqlite" && size - leftSize === 1 && this.#chance(10);
      const right = lateral
        ? this.#derived(alias, left.columns, 0)
        : this.#from(outer, depth, size - leftSize);
      const columns = [...left.columns, ...right.columns];
      const second = size - leftSize > 1 ? `(${right.sql})` : right.sql;
      if (lateral)
        return {
          sql: `${left.sql} LEFT JOIN LATERAL ${second} ON TRUE`,
          columns,
        };
      if (this.#chance(10)) return { sql: `${left.sql}, ${second}`, columns };
      const number = (side: Column[]): string => this.#expression("n", side, 0);
      const on = this.#chance(60)
        ? `${number(left.columns)} = ${number(right.columns)}`
        : this.#expression("b", columns, 1);
      return {
        sql: `${left.sql} ${this.#joinType()} ${second} ON ${on}`,
        columns,
      };
    }
    if (depth > 0 && this.#chance(25))
      return this.#derived(alias, [], depth - 1);
    // Few columns, so that conditions often name those that are selected.
    const columns = Object.entries(COLUMNS)
      .filter(([name]) => name === "ni" || this.#chance(50))
      .map(([name, type]) => ({ sql: `${alias}.${name}`, type }));
    return { sql: `${this.#pick(TABLES)} ${alias}`, columns };
  }

  #derived(
    alias: string,
    outer: Column[],
    depth: number,
  ): { sql: string; columns: Column[] } {
    const types: Type[] = ["n", this.#type(), this.#type()];
    return {
      sql: `(${this.#query(types, outer, depth)}) ${alias}`,
      columns: types.map((type, at) => ({ sql: `${alias}.c${at}`, type })),
    };
  }

  #query(types: Type[], outer: Column[], depth: number): string {
    let sql = this.#select(types, outer, depth);
    for (let parts = 1; this.#chance(10); parts++) {
      const operator = this.#pick([
        "UNION",
        "UNION ALL",
        "INTERSECT",
        "EXCEPT",
      ]);
      // A later INTERSECT nests in the operator before it, which can crash Oracle MySQL 9.7.
      if (this.#oracle && parts > 1 && operator === "INTERSECT") break;
      sql += ` ${operator} ${this.#select(types, outer, 0)}`;
    }
    return this.#chance(5)
      ? `${sql} LIMIT ${this.#pick(["0", "1", "1 OFFSET 1"])}`
      : sql;
  }

  #select(types: Type[], outer: Column[], depth: number): string {
    const from = this.#from(
      outer,
      depth,
      this.#pick(depth > 0 ? [1, 2, 2, 3] : [1, 1, 2]),
    );
    const columns = [...from.columns, ...outer.filter(() => this.#chance(20))];
    const where = this.#chance(55)
      ? ` WHERE ${this.#expression("b", columns, this.#pick([0, 1]))}`
      : "";
    let visible = columns;
    let leaf: ((type: Type) => string | undefined) | undefined;
    let grouping = "";
    if (this.#chance(35)) {
      const keys = Array.from(
        { length: this.#pick([0, 1, 1, 2]) },
        (): Column => {
          const type = this.#type();
          return this.#chance(70)
            ? this.#pick(from.columns)
            : { sql: this.#expression(type, from.columns, 1), type };
        },
      );
      visible =
        this.#dialect !== "postgres" && this.#chance(20) ? columns : keys;
      leaf = (type) =>
        this.#chance(55) ? this.#aggregate(type, columns) : undefined;
      const all = keys.map(({ sql }) => sql).join();
      const forms = {
        postgres: [
          `ROLLUP (${all})`,
          `CUBE (${all})`,
          `GROUPING SETS (${all})`,
          `${keys[0]?.sql}, ROLLUP (${keys.at(-1)?.sql})`,
        ],
        mysql: [`${all} WITH ROLLUP`],
        sqlite: [all],
      }[this.#dialect];
      if (keys.length > 0)
        grouping = ` GROUP BY ${this.#chance(40) ? this.#pick(forms) : all}`;
      if (this.#chance(30))
        grouping += ` HAVING ${this.#expression("b", visible, 0, leaf)}`;
    } else if (this.#chance(20))
      leaf = (type) =>
        this.#chance(50) ? this.#window(type, columns) : undefined;
    const items = types.map(
      (type, at) =>
        `${this.#expression(type, visible, this.#pick([0, 0, 1, 1, 2]), leaf)} AS c${at}`,
    );
    return `SELECT ${items.join(", ")} FROM ${from.sql}${where}${grouping}`;
  }
}
