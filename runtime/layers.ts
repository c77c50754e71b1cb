/** Wires in the add-ons that put members on the persisters of a generated database. */

import { inputLayer } from "./addons/input/layer.js";
import type { InputMethods } from "./types/input.js";
import type { Layer } from "./core/persister/persister.js";
import type { TableTypes } from "./types/table.js";

export const ADDON_LAYERS: readonly Layer[] = [inputLayer];

export type AddonMembers<T extends TableTypes> = InputMethods<T>;
