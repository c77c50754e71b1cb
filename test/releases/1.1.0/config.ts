import { fileURLToPath } from "node:url";
import { defineConfig } from "storedhash-gen";

export default defineConfig({
  camelCase: true,
  timestamps: "date",
  queries: [fileURLToPath(new URL("queries", import.meta.url))],
  tables: {
    pet: { version: "revision" },
    people: { writable: true, key: ["id"] },
  },
  columns: { "pet.chip": { as: "bigint" } },
});
