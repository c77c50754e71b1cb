CREATE TYPE family AS ENUM ('mammal', 'bird');
CREATE TABLE animals (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  common_name text NOT NULL,
  family family NOT NULL DEFAULT 'mammal',
  weights numeric(6,2)[],
  seen_at timestamptz,
  settings jsonb NOT NULL,
  revision integer NOT NULL DEFAULT 0
);
COMMENT ON TABLE animals IS 'One row a species.';
COMMENT ON COLUMN animals.seen_at IS E'The last sighting.\nNull for none.';
CREATE SCHEMA depot;
CREATE TABLE depot.crate (code uuid PRIMARY KEY, animal_id bigint UNIQUE REFERENCES animals, "__proto__" bytea);
