/** Times the import of one generated module, and its `connect` if it has one. */

import assert from "node:assert/strict";
import { answer, readJob } from "../support/job.js";

const { module } = readJob<{ module: string }>();
const started = performance.now();
const exported = await import(module);
exported.connect?.();
const seconds = (performance.now() - started) / 1000;
assert.equal(typeof exported.issues, "function");
answer(seconds);
