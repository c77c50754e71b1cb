CREATE TABLE animals (
  speciesid INTEGER PRIMARY KEY,
  name VARCHAR(60) UNIQUE,
  limbcnt INTEGER,
  family VARCHAR(30)
);

CREATE TABLE person (
  id INTEGER PRIMARY KEY,
  name VARCHAR(60) NOT NULL,
  email VARCHAR(120) UNIQUE
);

CREATE TABLE employee (
  person_id INTEGER PRIMARY KEY REFERENCES person (id) ON DELETE CASCADE,
  salary DECIMAL(9, 2) NOT NULL
);

CREATE TABLE pet (
  id INTEGER PRIMARY KEY,
  name VARCHAR(30) NOT NULL,
  speciesid INTEGER NOT NULL REFERENCES animals (speciesid),
  owner_id INTEGER REFERENCES person (id) ON DELETE SET NULL,
  size TEXT NOT NULL DEFAULT 'medium' CHECK (size IN ('small', 'medium', 'large')),
  weight_kg DECIMAL(5, 2),
  born_on DATE,
  next_visit DATETIME,
  vaccinated BOOLEAN NOT NULL DEFAULT 0,
  notes VARCHAR(500),
  version INTEGER NOT NULL DEFAULT 1,
  CONSTRAINT name_not_blank CHECK (trim(name, char(9, 10, 13, 32, 160)) <> ''),
  CONSTRAINT weight_not_negative CHECK (weight_kg >= 0)
);

CREATE TABLE tag (
  id INTEGER PRIMARY KEY,
  name VARCHAR(20) NOT NULL UNIQUE
);

CREATE TABLE pet_tag (
  pet_id INTEGER NOT NULL REFERENCES pet (id) ON DELETE CASCADE,
  tag_id INTEGER NOT NULL REFERENCES tag (id) ON DELETE CASCADE,
  PRIMARY KEY (pet_id, tag_id)
);

CREATE VIEW mammals AS
SELECT speciesid, name FROM animals WHERE family = 'mammal';

INSERT INTO animals (name, limbcnt, family)
VALUES ('Dog', 4, 'mammal'), ('Cat', 4, 'mammal'), ('Budgerigar', 4, 'bird'), ('Corn Snake', 0, 'reptile');

INSERT INTO person (name, email)
VALUES ('Day keeper', 'day@example.com'), ('Night keeper', NULL);

INSERT INTO pet (name, speciesid, owner_id, size, weight_kg, born_on, vaccinated)
VALUES ('Rex', 1, 1, 'large', 31.5, '2020-04-23', 1), ('Noodle', 4, 2, 'small', 0.7, NULL, 0);
