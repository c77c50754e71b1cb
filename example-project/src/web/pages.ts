import type { Field } from "storedhash-gen/runtime";
import type { Choices } from "./form.js";
import { markup, type Html } from "./html.js";

const STYLE = markup`
  body { font: 16px system-ui, sans-serif; margin: 2rem auto; max-width: 62rem; padding: 0 1rem }
  table { border-collapse: collapse; width: 100% }
  th, td { border-bottom: 1px solid #ccc; padding: .4rem; text-align: left; overflow-wrap: break-word }
  form p { display: flex; flex-wrap: wrap; gap: .25rem .75rem; align-items: baseline; margin: .6rem 0 }
  label { width: 11rem }
  input:not([type=checkbox]), select, textarea { box-sizing: border-box; width: 16rem; font: inherit }
  .error { color: #b00020 }
  [aria-invalid] { outline: 2px solid #b00020 }
`;

export function page(title: string, content: Html): Html {
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE}</style>
<nav><a href="/">Pets</a> · <a href="/pets/new">Add a pet</a> · <a href="/api/pets">JSON</a></nav>
<h1>${title}</h1>
${content}
</html>`;
}

export function drawList<Name extends string>(
  fields: readonly Field<Name>[],
  rows: readonly (Record<Name, unknown> & { id: number })[],
  choices: Readonly<Record<string, Choices>>,
): Html {
  const shown = fields.filter(({ input }) => input !== "hidden");
  const text = (name: Name, value: unknown): string => {
    if (typeof value === "boolean") return value ? "yes" : "no";
    return choices[name]?.get(String(value)) ?? String(value ?? "");
  };
  const line = (row: (typeof rows)[number]): Html => markup`<tr>
    ${shown.map(({ name }) => markup`<td>${text(name, row[name])}</td>`)}
    <td><a href="/pets/${row.id}">Edit</a></td>
  </tr>`;
  return markup`<table>
    <tr>${shown.map(({ header }) => markup`<th>${header}</th>`)}<td></td></tr>
    ${rows.map(line)}
  </table>`;
}
