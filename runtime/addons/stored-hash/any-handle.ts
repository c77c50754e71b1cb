import { dialectFor } from "../../engines.js";
import {
  handleOf,
  ownHandle,
  type Handle,
} from "../../core/persister/handle.js";

/** For code that was not generated for one engine, and so learns it from `dbh`. */
export function anyHandle(dbh: unknown): Handle {
  return ownHandle(dbh) ?? handleOf(dialectFor(dbh), dbh);
}
