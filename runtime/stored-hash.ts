/** Wires StoredHash to the engines and to the other add-ons. */

import type { StoredHashOptions } from "./addons/stored-hash/options.js";
import { StoredHash as Unwired } from "./addons/stored-hash/stored-hash.js";
import { persisterFactory } from "./core/persister/persister.js";
import { anyHandle } from "./engines.js";
import { ADDON_LAYERS } from "./layers.js";

const persisterOn = /* @__PURE__ */ persisterFactory(ADDON_LAYERS);

/** The persister of a table that is known only at run time. It reads the table's columns on first use. */
export class StoredHash extends Unwired {
  constructor(options: StoredHashOptions) {
    super(options, { anyHandle, persisterOn });
  }
}
