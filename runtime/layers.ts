/** Wires in the add-ons that put members on the persisters of a generated database. */

import { inputLayer } from "./addons/input/layer.js";
import type { MethodFactory } from "./core/persister/persister.js";

export const ADDON_LAYERS: readonly MethodFactory[] = [inputLayer];
