import type { Engine } from "../support/engines.js";

/** The tables that most of the core suite works on. */
export function zoo({ types }: Engine): string {
  return `
    CREATE TABLE animals (
      id ${types.autoId},
      name varchar(40) NOT NULL UNIQUE,
      limbs integer CHECK (limbs >= 0),
      family varchar(20) DEFAULT 'unknown'
    );
    CREATE TABLE shelf (aisle integer NOT NULL, bay integer NOT NULL, label varchar(20), PRIMARY KEY (bay, aisle));
    CREATE TABLE feeding (
      id ${types.autoId},
      animal_id integer NOT NULL,
      CONSTRAINT feeding_animal FOREIGN KEY (animal_id) REFERENCES animals (id)
    );
    CREATE TABLE note (line varchar(40), weight integer DEFAULT 3);
    CREATE VIEW mammals AS SELECT id, name FROM animals WHERE family = 'mammal';`;
}

export const ANIMALS = `
  INSERT INTO animals (name, limbs, family) VALUES
    ('Monkey', 5, 'mammal'), ('Cat', 4, 'mammal'), ('Adder', 0, 'reptile'), ('Blob', NULL, NULL);`;

export const names = (rows: { name: string }[]) => rows.map((row) => row.name);

export const range = (count: number) =>
  Array.from({ length: count }, (_, at) => at + 1);

export const pause = (ms: number) =>
  new Promise((resolve) => setTimeout(resolve, ms));

export async function collect<T>(rows: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const row of rows) all.push(row);
  return all;
}

/** Options for `connect` that record the text of each statement. */
export function recorder() {
  const texts: string[] = [];
  return { texts, log: ({ text }: { text: string }) => void texts.push(text) };
}
