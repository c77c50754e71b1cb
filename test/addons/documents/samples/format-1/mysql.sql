CREATE TABLE IF NOT EXISTS storedhash_documents (
  id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
  type varchar(100) NOT NULL,
  created varchar(32) NOT NULL,
  modified varchar(32) NOT NULL,
  accessed varchar(32),
  layout char(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  terms longtext NOT NULL,
  data longtext NOT NULL,
  INDEX storedhash_documents_type (type, id),
  INDEX storedhash_documents_layout (type, layout)
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;
CREATE TABLE IF NOT EXISTS storedhash_documents_index (
  term char(64) CHARACTER SET ascii COLLATE ascii_bin NOT NULL,
  document bigint NOT NULL,
  PRIMARY KEY (term, document)
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;
CREATE TABLE IF NOT EXISTS storedhash_documents_format (format int PRIMARY KEY) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;
INSERT INTO storedhash_documents (id, type, created, modified, accessed, layout, terms, data) VALUES (1, 'note', '2025-01-02T03:04:05.678Z', '2025-01-02T03:04:05.678Z', NULL, 'b5fc3efab88190f954f69edd514e8d2b4799d6accf825d6e733e7e0db6bc9b74', '{"owner":"bd8a37fe0f2668ce4f1bbc0ec3a1d6b3fb0ee2bb51afa51c8679f08dc3f66e5a"}', '{"owner":"Zoë","tags":["a"]}');
INSERT INTO storedhash_documents (id, type, created, modified, accessed, layout, terms, data) VALUES (2, 'note', '2025-01-02T03:04:05.678Z', '2025-01-02T03:04:05.678Z', NULL, 'b5fc3efab88190f954f69edd514e8d2b4799d6accf825d6e733e7e0db6bc9b74', '{"owner":"851d2f3ed5ec1485393cecb5d17a84b11e186afd658336319dd57fecbeb2dbbc"}', '{"text":"no owner"}');
INSERT INTO storedhash_documents_index (term, document) VALUES ('851d2f3ed5ec1485393cecb5d17a84b11e186afd658336319dd57fecbeb2dbbc', 2);
INSERT INTO storedhash_documents_index (term, document) VALUES ('bd8a37fe0f2668ce4f1bbc0ec3a1d6b3fb0ee2bb51afa51c8679f08dc3f66e5a', 1);
INSERT INTO storedhash_documents_format (format) VALUES (1);
ALTER TABLE storedhash_documents AUTO_INCREMENT = 4;
