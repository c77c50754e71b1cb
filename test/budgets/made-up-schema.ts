/** A densely related SQLite schema of any size, from 20 tables up. */

const REFERENCES = { parent: 1, owner: 3, origin: 7, reviewer: 9 };

/** Every table refers to four others, in rings, and to `account`, which so has a relation to each. */
export function madeUpSchema(tables: number): string {
  const things = tables - 1;
  const statements = Array.from({ length: things }, (_, i) => {
    const references = Object.entries(REFERENCES).map(
      ([name, step]) =>
        `${name}_id integer REFERENCES thing_${(i + step) % things} (id)`,
    );
    return `CREATE TABLE thing_${i} (
      id integer PRIMARY KEY,
      name varchar(60) NOT NULL UNIQUE,
      state text NOT NULL CHECK (state IN ('new', 'open', 'done')),
      amount decimal(10,2),
      created_at datetime NOT NULL,
      detail_${i} json,
      account_id integer NOT NULL REFERENCES account (id),
      ${references.join(", ")});`;
  });
  return `BEGIN; CREATE TABLE account (id integer PRIMARY KEY, name text NOT NULL); ${statements.join("\n")} COMMIT;`;
}
