import { ConflictError } from "../../../core/errors.js";
import type { Ddl } from "../../../core/dialect.js";

/** A lock's name holds for the whole server, and has 64 characters at most. */
const LOCK_NAME = "LEFT(CONCAT('storedhash:', COALESCE(DATABASE(), '')), 64)";
const LOCK_SECONDS = 600;
const ASCII = "CHARACTER SET ascii COLLATE ascii_bin";
const OPTIONS = "ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin";

export const ddl: Ddl = {
  transactional: false,
  async lock(query) {
    const [answer] = await query<{ held: unknown }>(
      `SELECT GET_LOCK(${LOCK_NAME}, ${LOCK_SECONDS}) AS held`,
    );
    if (Number(answer?.held) !== 1) throw new ConflictError("locked");
  },
  async unlock(query) {
    await query(`SELECT RELEASE_LOCK(${LOCK_NAME}) AS released`);
  },
  keepIndexEntry: "ON DUPLICATE KEY UPDATE document = document",
  documentTables: [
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
