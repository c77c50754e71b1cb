CREATE TABLE IF NOT EXISTS storedhash_documents (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  type TEXT NOT NULL,
  created TEXT NOT NULL,
  modified TEXT NOT NULL,
  accessed TEXT,
  layout TEXT NOT NULL,
  terms TEXT NOT NULL,
  data TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS storedhash_documents_type ON storedhash_documents (type, id);
CREATE INDEX IF NOT EXISTS storedhash_documents_layout ON storedhash_documents (type, layout);
CREATE TABLE IF NOT EXISTS storedhash_documents_index (
  term TEXT NOT NULL,
  document INTEGER NOT NULL,
  PRIMARY KEY (term, document)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS storedhash_documents_format (format INTEGER PRIMARY KEY);
INSERT INTO storedhash_documents (id, type, created, modified, accessed, layout, terms, data) VALUES (1, 'note', '2025-01-02T03:04:05.678Z', '2025-01-02T03:04:05.678Z', NULL, 'b5fc3efab88190f954f69edd514e8d2b4799d6accf825d6e733e7e0db6bc9b74', '{"owner":"bd8a37fe0f2668ce4f1bbc0ec3a1d6b3fb0ee2bb51afa51c8679f08dc3f66e5a"}', '{"owner":"Zoë","tags":["a"]}');
INSERT INTO storedhash_documents (id, type, created, modified, accessed, layout, terms, data) VALUES (2, 'note', '2025-01-02T03:04:05.678Z', '2025-01-02T03:04:05.678Z', NULL, 'b5fc3efab88190f954f69edd514e8d2b4799d6accf825d6e733e7e0db6bc9b74', '{"owner":"851d2f3ed5ec1485393cecb5d17a84b11e186afd658336319dd57fecbeb2dbbc"}', '{"text":"no owner"}');
INSERT INTO storedhash_documents_index (term, document) VALUES ('851d2f3ed5ec1485393cecb5d17a84b11e186afd658336319dd57fecbeb2dbbc', 2);
INSERT INTO storedhash_documents_index (term, document) VALUES ('bd8a37fe0f2668ce4f1bbc0ec3a1d6b3fb0ee2bb51afa51c8679f08dc3f66e5a', 1);
INSERT INTO storedhash_documents_format (format) VALUES (1);
UPDATE sqlite_sequence SET seq = 3;
