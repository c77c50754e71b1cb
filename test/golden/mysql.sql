CREATE TABLE pen (
  code VARCHAR(8) COLLATE utf8mb4_general_ci NOT NULL DEFAULT 'a' PRIMARY KEY,
  sides SET('north', 'south') COLLATE utf8mb4_general_ci NOT NULL,
  heated BOOLEAN NOT NULL DEFAULT FALSE COMMENT 'Kept above freezing.'
);
