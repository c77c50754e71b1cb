import { defineConfig } from "storedhash-gen";

export default defineConfig({
  url: "zoo.db",
  queries: ["src/queries"],
  out: "src/db",
  tables: {
    pet: {
      version: "version",
      relations: { animal: { name: "species" } },
    },
  },
  columns: {
    "pet.speciesid": { label: "Species", input: "select" },
    "pet.owner_id": { label: "Owner", input: "select" },
    "pet.weight_kg": { label: "Weight in kilograms", header: "kg" },
    "person.email": { input: "email" },
  },
});
