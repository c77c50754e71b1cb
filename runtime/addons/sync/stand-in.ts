import { sharedKey } from "../../core/copies.js";

/** A method under this key lets an object stand in for a persister in `replicate`. It gives the persister, or a promise of it. */
export const PERSISTER = Symbol.for(sharedKey("persister"));
