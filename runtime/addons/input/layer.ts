/** The input members of a generated database's persisters, and the same for any other persister. */

import { ValidationError } from "../../core/errors.js";
import type { Context } from "../../core/persister/context.js";
import {
  contextOf,
  isPersister,
  syncMethods,
  type AnyPersister,
  type MethodFactory,
} from "../../core/persister/persister.js";
import type { TableInfo, TypesOf } from "../../types/persister.js";
import { fieldsOf } from "./fields.js";
import { fromForm, fromJson, type ReadOptions } from "./read.js";
import { schemasOf } from "./standard-schema.js";
import { toForm } from "./to-form.js";
import type { InputMethods } from "../../types/input.js";

/** A getter that returns the same object every time for a persister, as libraries that memoize on it expect. */
function once(make: (context: Context) => object): PropertyDescriptor {
  const made = new WeakMap<AnyPersister, object>();
  return {
    get(this: AnyPersister): object {
      let value = made.get(this);
      if (!value) made.set(this, (value = make(contextOf(this))));
      return value;
    },
  };
}

export const inputLayer: MethodFactory = ({ writable }) =>
  Object.defineProperties(
    writable ? syncMethods({ fromForm, fromJson, toForm }) : {},
    { fields: once(fieldsOf), ...(writable && { schema: once(schemasOf) }) },
  );

/**
 * Returns the input members for a persister that lacks them, such as a table module used alone.
 *
 * @example
 * const { pet } = await import("./db/tables/pet.js");
 * const values = inputOf(pet(db)).fromJson(await request.json(), { attrs: ["name", "speciesid"] });
 */
export function inputOf<P extends TableInfo>(
  persister: P,
): InputMethods<TypesOf<P>> {
  if (!isPersister(persister))
    throw new ValidationError(
      "inputOf takes a persister, as in inputOf(animals(dbh))",
    );
  const context = contextOf(persister);
  return {
    fields: fieldsOf(context),
    ...(!persister.readonly && {
      fromForm: (input: unknown, options?: ReadOptions) =>
        fromForm(context, input, options),
      fromJson: (input: unknown, options?: ReadOptions) =>
        fromJson(context, input, options),
      toForm: (row?: unknown, options?: ReadOptions) =>
        toForm(context, row, options),
      schema: schemasOf(context),
    }),
  } as never;
}
