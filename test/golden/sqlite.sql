CREATE TABLE keepers (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, boss_id INTEGER REFERENCES keepers ON DELETE SET NULL);
CREATE TABLE animals (
  speciesid INTEGER PRIMARY KEY,
  name VARCHAR(16) NOT NULL,
  family TEXT CHECK (family IN ('mammal', 'bird')),
  weight DECIMAL(6,2),
  born_at DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP,
  notes JSON,
  tag
);
CREATE TABLE animal_keepers (
  animal_id INTEGER NOT NULL REFERENCES animals ON DELETE CASCADE,
  keeper_id INTEGER NOT NULL REFERENCES keepers,
  PRIMARY KEY (animal_id, keeper_id)
);
CREATE VIEW birds AS SELECT speciesid, name FROM animals WHERE family = 'bird';
