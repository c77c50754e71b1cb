/** Which source folders may import which. docs/architecture.md gives the reasons. */

const ENGINES = ["postgres", "mysql", "sqlite"];

/** The engine of each folder in runtime/drivers/. A folder is named after the package that it may import. */
const DRIVERS = {
  pg: "postgres",
  postgres: "postgres",
  pglite: "postgres",
  mysql2: "mysql",
  "better-sqlite3": "sqlite",
  "node-sqlite": "sqlite",
  "bun-sqlite": "sqlite",
};

/** The layers that each may import, besides itself. Entry points are runtime/*.ts and runtime/engines/. */
const IMPORTS = {
  core: ["types"],
  types: ["core"],
  dialects: ["core"],
  drivers: ["core", "dialects"],
  introspect: ["core", "dialects"],
  features: ["core", "types"],
  addons: ["core", "types", "features", "dialects"],
  entry: [
    "core",
    "types",
    "dialects",
    "drivers",
    "introspect",
    "features",
    "addons",
  ],
  templates: ["core", "types", "features"],
  generator: [
    "core",
    "types",
    "dialects",
    "drivers",
    "introspect",
    "features",
    "addons",
    "entry",
    "templates",
    "package.json",
  ],
};

/** In these layers each subfolder stands alone, and the files beside the subfolders are shared. */
const DIVIDED = ["dialects", "drivers", "introspect", "addons"];

function locate(file) {
  const [top, folder, ...rest] = file.split("/");
  if (file.startsWith("generator/queries/"))
    return {
      layer: top,
      engine: ENGINES.find((name) => file.endsWith(`/${name}.ts`)),
    };
  if (top !== "runtime") return { layer: top };
  if (rest.length === 0 || folder === "engines") return { layer: "entry" };
  if (!DIVIDED.includes(folder) || rest.length === 1) return { layer: folder };
  const [part] = rest;
  const names = rest.map((name) => name.replace(/\.ts$/, ""));
  const engine =
    folder === "drivers"
      ? DRIVERS[part]
      : ENGINES.find((name) => names.includes(name));
  return { layer: folder, part, engine };
}

const nameOf = ({ layer }) => (layer === "entry" ? "an entry point" : layer);

function wrongPackage(from, specifier) {
  const [name] = /^(@[^/]+\/)?[^/]*/.exec(specifier);
  if (name === "storedhash-gen")
    return "Source imports its own files by relative path.";
  if (from.layer === "generator") return undefined;
  if (from.layer === "templates")
    return name === "code-block-writer"
      ? undefined
      : "Templates do no I/O: code-block-writer is their only package.";
  const ownDriver = from.layer === "drivers" && name === from.part;
  return name.startsWith("node:") || ownDriver
    ? undefined
    : "The runtime imports only node: builtins, and a driver its own package.";
}

/** Why `file` may not make this import, if it may not. `kind` is `static`, `dynamic` or `type`. */
export function wrongDirection(file, { specifier, target, kind }) {
  const from = locate(file);
  if (!Object.hasOwn(IMPORTS, from.layer))
    return `${from.layer} is not a layer; add it to lint/directions.js.`;
  if (from.layer === "types" && kind !== "type")
    return "runtime/types imports only with `import type`.";
  if (target === undefined) return wrongPackage(from, specifier);

  const to = locate(target);
  if (to.layer === from.layer)
    return to.part === undefined || to.part === from.part
      ? undefined
      : `Nothing else in ${to.layer}/ may import ${to.layer}/${to.part}.`;
  if (!IMPORTS[from.layer].includes(to.layer))
    return `Code in ${nameOf(from)} may not import ${nameOf(to)}.`;
  if (from.layer === "entry")
    return to.layer === "introspect" && kind === "static"
      ? "Load introspect/ with import(), so that apps do not load it at start-up."
      : undefined;
  if (to.layer === "addons" || to.part === undefined) return undefined;
  return to.engine === from.engine
    ? undefined
    : `Only entry points and code for ${to.engine} may import ${to.layer}/${to.part}.`;
}
