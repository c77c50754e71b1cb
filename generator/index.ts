export {
  defineConfig,
  type ColumnConfig,
  type Config,
  type RelationConfig,
  type TableConfig,
} from "./config/config.js";
export type { SchemaChange } from "./drift.js";
export {
  check,
  generate,
  type CheckResult,
  type FileProblem,
  type GenerateResult,
} from "./generate.js";
export { applyMigrations } from "./apply-migrations.js";
