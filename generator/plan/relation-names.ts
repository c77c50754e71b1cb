/** A relation's name depends only on its own key, and on the relations of its table that want the same name. */

import pluralize from "pluralize";
import type { Link } from "./links.js";
import { grant, joinCamel, wordsOf } from "./names.js";
import type { Table } from "./tables.js";

export interface NameChoices {
  /** From the shortest to the most exact. Most relations get the first, so each is spelled on need. */
  readonly names: readonly (() => string)[];
  /** Of two that want a name, the lower rank gets it; at equal rank neither does. */
  readonly rank: number;
}

type Words = readonly string[];

const KEY_WORDS = new Set(["id", "uuid", "guid", "fk"]);

/** The library tries dozens of patterns on each word, and a schema repeats few words. */
function inflector(inflect: (word: string) => string): (words: Words) => Words {
  const known = new Map<string, string>();
  return (words) => {
    const last = words.at(-1) ?? "";
    if (!/^[a-z]{2,}$/.test(last)) return words;
    if (!known.has(last)) known.set(last, inflect(last));
    return [...words.slice(0, -1), known.get(last) ?? last];
  };
}

// "data" would become "datum", which nobody calls a row.
const singular = inflector((word) =>
  /(data|media)$/.test(word) ? word : pluralize.singular(word),
);
const plural = inflector((word) => pluralize.plural(word));

function remembered<Key extends object>(
  work: (key: Key) => Words,
): (key: Key) => Words {
  const known = new WeakMap<Key, Words>();
  return (key) => known.get(key) ?? known.set(key, work(key)).get(key) ?? [];
}

const tableWords = remembered(({ model }: Table) => {
  const words = wordsOf(model.name);
  return words.length > 0 ? words : ["row"];
});

const same = (a: Words, b: Words): boolean => a.join("") === b.join("");
const named = (...parts: Words[]): string =>
  joinCamel(([] as Words).concat(...parts));
const schemaWords = ({ model }: Table): Words => wordsOf(model.schema ?? "");
const abroad = (a: Table, b: Table): number =>
  a.model.schema === b.model.schema ? 0 : 1;

/** What a key calls its parent: `support_rep_id` gives `support rep`. */
const role = remembered(({ from, to, parent }: Link) => {
  const fallback = singular(tableWords(parent));
  // In a composite key, columns named alike on both sides say nothing of the role, and the one for `id` says most.
  const differing = from.filter(
    (name, at) => from.length < 2 || name !== to[at],
  );
  const forId = differing.filter((name) => to[from.indexOf(name)] === "id");
  const telling = forId.length > 0 ? forId : differing;
  const [column] = telling;
  if (column === undefined || telling.length > 1) return fallback;

  const words = wordsOf(column);
  const target = wordsOf(to[from.indexOf(column)] ?? "");
  let stem: Words = words;
  if (KEY_WORDS.has(words.at(-1) ?? "")) stem = words.slice(0, -1);
  else if (KEY_WORDS.has(words[0] ?? "")) stem = words.slice(1);
  else if (same(words.slice(-target.length), target)) {
    stem = words.slice(0, -target.length);
  } else if (same(words, [...fallback, "id"])) stem = fallback;
  return stem.length > 0 ? stem : fallback;
});

/** The key is named after its parent, as `artist_id` is. */
function isPlain(link: Link): boolean {
  return same(singular(role(link)), singular(tableWords(link.parent)));
}

const byColumns = (link: Link): Words => ["by", ...link.from.flatMap(wordsOf)];

export function parentNames(link: Link): NameChoices {
  const own = role(link);
  const target = singular(tableWords(link.parent));
  return {
    names: [
      () => named(own),
      () => named(own, isPlain(link) ? ["ref"] : target),
      () => named(target, byColumns(link)),
    ],
    rank: link.from.length === 1 ? 0 : 1,
  };
}

export function childNames(link: Link, oneToOne: boolean): NameChoices {
  const { child, parent } = link;
  const base = (oneToOne ? singular : plural)(tableWords(child));
  return {
    names: [
      () => named(base),
      () =>
        abroad(child, parent) && isPlain(link)
          ? named(schemaWords(child), base)
          : named(base, ["by"], role(link)),
      () =>
        named(
          abroad(child, parent) ? schemaWords(child) : [],
          base,
          byColumns(link),
        ),
    ],
    rank: 2 + 2 * abroad(child, parent) + (isPlain(link) ? 0 : 1),
  };
}

/** From `near`'s parent, through their junction, to `far`'s parent. */
export function linkedNames(near: Link, far: Link): NameChoices {
  const base = plural(
    near.parent === far.parent ? role(far) : tableWords(far.parent),
  );
  const junction = tableWords(near.child);
  const ends = new Set(
    [near, far].flatMap(({ parent }) => tableWords(parent).map(stemOf)),
  );
  // `film_actor` keeps `actors` when `film_stunt_double` joins the same tables.
  const namedAfterEnds = junction.every((word) => ends.has(stemOf(word)));
  return {
    names: [
      () => named(base),
      () => named(base, ["via"], junction),
      () => named(base, ["via"], junction, byColumns(near)),
    ],
    rank: namedAfterEnds ? 6 : 7,
  };
}

function stemOf(word: string): string {
  return singular([word]).join("");
}

/** Gives each of one table's relations a name that is not in `taken`. */
export function chooseNames(
  relations: readonly NameChoices[],
  taken: Set<string>,
): string[] {
  const chosen = new Map<NameChoices, string>();
  for (let round = 0; round < 3; round++) {
    const rivals = new Map<string, NameChoices[]>();
    for (const relation of relations) {
      const name = chosen.has(relation) ? undefined : relation.names[round]?.();
      if (name === undefined) continue;
      // A member of every object, such as `constructor`, would seem to be on every row.
      if (taken.has(name) || name in Object.prototype) continue;
      rivals.set(name, [...(rivals.get(name) ?? []), relation]);
    }
    for (const [name, wanting] of rivals) {
      const [best, next] = wanting.sort((a, b) => a.rank - b.rank);
      if (!best || best.rank === next?.rank) continue;
      chosen.set(best, name);
      taken.add(name);
    }
  }
  const rest = relations.filter((relation) => !chosen.has(relation));
  const numbered = grant(
    rest.map(({ names }) => ({ name: names.at(-1)?.() ?? "" })),
    taken,
  );
  return relations.map(
    (relation) =>
      chosen.get(relation) ?? numbered[rest.indexOf(relation)] ?? "",
  );
}
