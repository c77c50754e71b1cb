/** Finds the tables and columns that settings name. */

import { ValidationError } from "../../runtime/core/errors.js";
import {
  nameParts,
  type ColumnModel,
  type TableModel,
  type TableName,
} from "../../runtime/core/schema.js";
import { shown, suggestion } from "../messages.js";

export class Lookup {
  readonly #tables = new Map<string, TableModel>();
  readonly all: readonly TableModel[];
  readonly #defaultSchema: string | undefined;

  constructor(
    tables: readonly TableModel[],
    defaultSchema: string | undefined,
  ) {
    this.all = tables;
    this.#defaultSchema = defaultSchema;
    for (const table of tables) this.#tables.set(this.nameOf(table), table);
    for (const table of tables) {
      if (table.schema === undefined) continue;
      this.#tables.set(`${table.schema}.${table.name}`, table);
    }
  }

  /** The name that messages and settings use. */
  nameOf(table: TableName): string {
    return nameParts(table, this.#defaultSchema).join(".");
  }

  /** `place` is the setting that gave the name. */
  table(name: string, place: string): TableModel {
    const table = this.#tables.get(name);
    if (table) return table;
    const known = this.all.map((other) => this.nameOf(other));
    throw new ValidationError(
      `${place}: there is no table ${shown(name)}${suggestion(name, known)}`,
    );
  }

  column(table: TableModel, name: string, place: string): ColumnModel {
    const column = table.columns.find((other) => other.name === name);
    if (column) return column;
    const known = table.columns.map((other) => other.name);
    throw new ValidationError(
      `${place}: ${this.nameOf(table)} has no column ${shown(name)}${suggestion(name, known)}`,
    );
  }

  /** Finds `table.column`, where either name may hold dots. */
  qualifiedColumn(path: string, place: string): ColumnModel {
    const splits = [...path.matchAll(/\./g)]
      .map(({ index }) => ({
        table: path.slice(0, index),
        column: path.slice(index + 1),
      }))
      .reverse();
    const known = splits.filter(({ table }) => this.#tables.has(table));
    const exact = known.find(({ table, column }) =>
      this.#tables.get(table)?.columns.some(({ name }) => name === column),
    );
    const best = exact ?? known[0] ?? splits[0];
    if (best) {
      return this.column(this.table(best.table, place), best.column, place);
    }
    throw new ValidationError(`${place}: name a column as "table.column"`);
  }
}
