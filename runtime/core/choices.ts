/** The values that descriptors and the config share, as lists to check against and as types. */

export const DELETE_RULES = [
  "cascade",
  "restrict",
  "set-null",
  "ignore",
] as const;

export type DeleteRule = (typeof DELETE_RULES)[number];

export const INPUT_KINDS = [
  "text",
  "textarea",
  "number",
  "checkbox",
  "select",
  "multiselect",
  "date",
  "time",
  "datetime-local",
  "email",
  "url",
  "tel",
  "password",
  "color",
  "hidden",
  "json",
  "file",
] as const;

export type InputKind = (typeof INPUT_KINDS)[number];
