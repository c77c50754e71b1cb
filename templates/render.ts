import { indexModule } from "./index-module.js";
import type { Module } from "./modules.js";
import { queriesModule } from "./queries-module.js";
import { relationsModule } from "./relations-module.js";
import { tableModule } from "./table-module.js";

export function render(module: Module): string {
  switch (module.template) {
    case "table":
      return tableModule(module);
    case "index":
      return indexModule(module);
    case "queries":
      return queriesModule(module);
    case "relations":
      return relationsModule(module);
  }
}
