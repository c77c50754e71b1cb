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
