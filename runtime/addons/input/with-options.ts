/** Choices that only the app knows, such as the rows that a foreign key can refer to. */

import { ValidationError } from "../../core/errors.js";
import { shorten } from "../../core/options.js";
import { getOwn } from "../../core/persister/keys.js";
import { isPlainObject } from "../../core/values/objects.js";
import type { Field, FieldOption, FormField } from "../../types/input.js";

type OptionSource<F> = (
  field: F,
) => readonly FieldOption[] | Promise<readonly FieldOption[]>;

/**
 * Returns the fields, with a `select` for each that has a function. It takes `fields` or the result of `toForm`.
 *
 * @example
 * const form = await withOptions(db.pet.toForm(), {
 *   owner_id: async () => (await db.person.loadset()).map(({ id, name }) => ({ value: id, label: name })),
 * });
 */
export async function withOptions<F extends Field>(
  fields: readonly F[],
  sources: { readonly [Name in F["name"]]?: OptionSource<F> },
): Promise<F[]> {
  const list: unknown = fields;
  if (!Array.isArray(list) || !isPlainObject(sources))
    throw new ValidationError(
      "withOptions takes an array of fields, and an object of functions by field name",
    );
  for (const [name, source] of Object.entries(sources)) {
    if (!fields.some((field) => field.name === name))
      throw refusal(
        name,
        `is not among the fields, which are ${fields.map((field) => field.name).join(", ")}`,
      );
    if (source !== undefined && typeof source !== "function")
      throw refusal(
        name,
        "its options must come from a function, such as () => [1, 2]",
      );
  }
  return Promise.all(
    fields.map(async (field) => {
      const source = getOwn(sources, field.name) as OptionSource<F> | undefined;
      return source ? asSelect(field, await source(field)) : field;
    }),
  );
}

function asSelect<F extends Field>(field: F, given: unknown): F {
  if (!Array.isArray(given) || !given.every(isOption))
    throw refusal(
      field.name,
      "its options must be an array of strings, numbers, booleans or { value, label }",
    );
  const options = given.map((option) =>
    typeof option === "object"
      ? option
      : { value: option, label: String(option) },
  );
  // A browser would send the first option in place of a stored value that is not listed.
  for (const value of (field as Partial<FormField>).values ?? [])
    if (!options.some((option) => String(option.value) === value))
      options.push({ value, label: value });
  return {
    ...field,
    input: field.multiple ? "multiselect" : "select",
    options: options.map(({ value }) => value),
    optionLabels: options.map(({ label }) => label),
  };
}

function isOption(option: unknown): option is FieldOption {
  const { value, label } = isPlainObject(option)
    ? option
    : { value: option, label: "" };
  return (
    typeof label === "string" &&
    ["string", "number", "boolean"].includes(typeof value)
  );
}

function refusal(name: string, message: string): ValidationError {
  return new ValidationError([{ column: shorten(name), message }]);
}
