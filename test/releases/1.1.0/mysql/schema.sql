CREATE TABLE person (id INT AUTO_INCREMENT PRIMARY KEY, name varchar(40) NOT NULL UNIQUE);
CREATE TABLE employee (
  person_id integer PRIMARY KEY,
  salary decimal(9, 2) NOT NULL,
  FOREIGN KEY (person_id) REFERENCES person (id) ON DELETE CASCADE
);
CREATE TABLE pet (
  id INT AUTO_INCREMENT PRIMARY KEY,
  name varchar(40) NOT NULL,
  owner_id integer,
  size ENUM('small', 'large') NOT NULL DEFAULT 'small',
  chip bigint,
  tame boolean NOT NULL DEFAULT false,
  seen_at DATETIME(6),
  photo BLOB,
  traits JSON,
  revision integer NOT NULL DEFAULT 1,
  FOREIGN KEY (owner_id) REFERENCES person (id) ON DELETE SET NULL
);
CREATE TABLE tag (id INT AUTO_INCREMENT PRIMARY KEY, name varchar(20) NOT NULL UNIQUE);
CREATE TABLE pet_tag (
  pet_id integer NOT NULL,
  tag_id integer NOT NULL,
  PRIMARY KEY (pet_id, tag_id),
  FOREIGN KEY (pet_id) REFERENCES pet (id) ON DELETE CASCADE,
  FOREIGN KEY (tag_id) REFERENCES tag (id) ON DELETE CASCADE
);
CREATE VIEW pet_names AS SELECT name FROM pet;
CREATE VIEW people AS SELECT id, name FROM person;
