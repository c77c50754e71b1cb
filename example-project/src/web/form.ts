/** Draws a form from the fields that `toForm` returns. */

import type { FormField, Issue } from "storedhash-gen/runtime";
import { attributes, markup, type Html } from "./html.js";

/** The text to show, by value. */
export type Choices = ReadonlyMap<string, string>;

export interface Form {
  readonly fields: readonly FormField[];
  /** For the selects whose options are rows of another table. */
  readonly choices: Readonly<Record<string, Choices>>;
  readonly issues: readonly Issue[];
}

/** The same fields with what was typed, so that a refused form loses nothing. */
export function asSent<Name extends string>(
  fields: readonly FormField<Name>[],
  sent: URLSearchParams,
): FormField<Name>[] {
  return fields.map((field) =>
    field.input === "checkbox"
      ? { ...field, checked: sent.has(field.name) }
      : { ...field, value: sent.get(field.name) ?? "" },
  );
}

export function drawForm({ fields, choices, issues }: Form): Html {
  const isBeside = ({ column }: Issue): boolean =>
    fields.some(({ name, input }) => name === column && input !== "hidden");
  const elsewhere = issues.find((issue) => !isBeside(issue));
  const general = elsewhere?.column
    ? "Open this form again from the list."
    : elsewhere?.message;
  const rows = fields.map((field) => {
    const issue = issues.find(({ column }) => column === field.name);
    const control = drawControl(field, choices[field.name], issue);
    if (field.input === "hidden") return control;
    return markup`<p>
      <label for="${field.name}">${field.label}${field.required && " *"}</label>
      ${control}
      ${issue && markup`<span class="error" id="${field.name}-error">${sentence(field, issue)}</span>`}
    </p>`;
  });
  return markup`<form method="post">
    ${issues.length > 0 && markup`<p class="error" role="alert">Nothing was saved. ${general ?? "Correct the marked fields."}</p>`}
    ${rows}
    <button>Save</button>
  </form>`;
}

/** An issue's message follows its column's name, as in "is required". */
function sentence({ label }: FormField, { message }: Issue): string {
  return `${label} ${message}.`;
}

function drawControl(
  field: FormField,
  choices: Choices | undefined,
  issue: Issue | undefined,
): Html {
  const { name, input, value, required, checked, min, max, step } = field;
  const common = attributes({
    id: name,
    name,
    required,
    maxlength: field.maxLength,
    "aria-invalid": issue && "true",
    "aria-describedby": issue && `${name}-error`,
  });
  if (input === "select") {
    const options =
      choices ?? field.options?.map((each) => [`${each}`, `${each}`] as const);
    const option = ([key, text]: readonly [string, string]): Html =>
      markup`<option${attributes({ value: key, selected: key === value })}>${text}</option>`;
    return markup`<select${common}>${option(["", ""])}${Array.from(options ?? [], option)}</select>`;
  }
  // A browser drops the first line break in a textarea, so one is added for it to drop.
  if (input === "textarea" || input === "json")
    return markup`<textarea${common}>\n${value}</textarea>`;
  return markup`<input${common}${attributes({ type: input, value, checked, min, max, step })}>`;
}
