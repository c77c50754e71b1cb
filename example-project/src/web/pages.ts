import type { Field } from "storedhash-gen/runtime";
import type { Choices } from "./form.js";
import { markup, type Html } from "./html.js";

const STYLE = markup`
  body { font: 16px system-ui, sans-serif; margin: 2rem auto; overflow-wrap: anywhere; max-width: 62rem; padding: 0 1rem }
  table { border-collapse: collapse; width: 100% }
  th, td { border-bottom: 1px solid #ccc; padding: .4rem; text-align: left }
  th, .actions { white-space: nowrap }
  form p { display: flex; flex-wrap: wrap; gap: .25rem .75rem; align-items: baseline; margin: .6rem 0 }
  label { width: 11rem }
  input:not([type=checkbox]), select, textarea { box-sizing: border-box; width: 16rem; font: inherit }
  .error { color: #b00020 }
  [aria-invalid] { outline: 2px solid #b00020 }
  button { font: inherit; padding: .5rem 1.25rem; margin-right: .75rem }
  .danger { background: #b00020; color: #fff; border: 0; border-radius: .2rem }
  @media (max-width: 50rem) {
    thead, td:empty { display: none }
    tr { display: block; border-bottom: 1px solid #ccc; padding: .6rem 0 }
    td { display: flex; gap: .75rem; border: 0; padding: .15rem 0 }
    td[data-label]::before { content: attr(data-label); flex: 0 0 7rem; color: #555 }
    td a { padding: .5rem 0 }
    form p:has(label) > :not([type=checkbox]) { width: 100% !important }
    form p:has([type=checkbox]) > label { width: auto !important }
  }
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
    ${shown.map(({ name, header }) => markup`<td data-label="${header}">${text(name, row[name])}</td>`)}
    <td class="actions"><a href="/pets/${row.id}">Edit</a> <a href="/pets/${row.id}/delete">Delete</a></td>
  </tr>`;
  if (rows.length === 0) return markup`<p>There are no pets yet.</p>`;
  return markup`<table>
    <thead><tr>${shown.map(({ header }) => markup`<th>${header}</th>`)}<td></td></tr></thead>
    ${rows.map(line)}
  </table>`;
}
