import type { StoreSql } from "./contract.js";

const ASCII = "CHARACTER SET ascii COLLATE ascii_bin";
const OPTIONS = "ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin";

export const mysql: StoreSql = {
  onDuplicateEntry: "ON DUPLICATE KEY UPDATE document = document",
  createTables: [
    `CREATE TABLE IF NOT EXISTS storedhash_documents (
  id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
  type varchar(100) NOT NULL,
  created varchar(32) NOT NULL,
  modified varchar(32) NOT NULL,
  accessed varchar(32),
  layout char(64) ${ASCII} NOT NULL,
  terms longtext NOT NULL,
  data longtext NOT NULL,
  INDEX storedhash_documents_type (type, id),
  INDEX storedhash_documents_layout (type, layout)
) ${OPTIONS}`,
    `CREATE TABLE IF NOT EXISTS storedhash_documents_index (
  term char(64) ${ASCII} NOT NULL,
  document bigint NOT NULL,
  PRIMARY KEY (term, document)
) ${OPTIONS}`,
    `CREATE TABLE IF NOT EXISTS storedhash_documents_format (format int PRIMARY KEY) ${OPTIONS}`,
  ],
};
