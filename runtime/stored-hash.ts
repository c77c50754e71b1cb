/** Wires StoredHash to the engines and to the other add-ons. */

import type { StoredHashOptions } from "./addons/stored-hash/options.js";
import { StoredHash as Unwired } from "./addons/stored-hash/stored-hash.js";
import { persisterFactory } from "./core/persister/persister.js";
import { anyScopedSession } from "./engines.js";
import { ADDON_LAYERS } from "./layers.js";

const persisterOn = /* @__PURE__ */ persisterFactory(ADDON_LAYERS);

/**
 * The persister of a table that is known only at run time. It reads the table's columns on first use.
 *
 * @example
 * const animals = new StoredHash({ table: "animals", dbh: db });
 * await animals.loadset({ limbcnt: gt(2) }, ["name"]);
 */
export class StoredHash extends Unwired {
  /**
   * Sends nothing: the table's columns are read on first use.
   *
   * @example
   * const animals = new StoredHash({ table: "animals", dbh: db });
   */
  constructor(options: StoredHashOptions) {
    super(options, { anyScopedSession, persisterOn });
  }
}
