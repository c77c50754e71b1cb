import { defineConfig } from "storedhash-gen";

export default defineConfig({
  camelCase: true,
  timestamps: "date",
  exclude: ["storedhash_*", "setting"],
  tables: { pet: { version: "revision" } },
  columns: { "pet.chip": { as: "bigint", label: "Chip number" } },
});
