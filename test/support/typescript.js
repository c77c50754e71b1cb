/**
 * `node --import` this to run TypeScript in tests. It costs less than tsx where thousands of modules are generated:
 * it caches by content and not by path, and adds no code to name each closure.
 */

import { register } from "node:module";

process.setSourceMapsEnabled(true);
register("./typescript-hooks.js", import.meta.url);
