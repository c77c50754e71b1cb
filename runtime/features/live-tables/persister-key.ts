import { sharedKey } from "../../core/copies.js";

/** The key of a method that returns an object's persister, or a promise of it. Through it `replicate` accepts a StoredHash. */
export const PERSISTER = Symbol.for(sharedKey("persister"));
