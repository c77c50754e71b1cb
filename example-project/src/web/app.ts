import type { IncomingMessage, Server } from "node:http";
import type { Db, PetRow } from "../db/index.js";
import { explain, type Rejection } from "./errors.js";
import { asSent, drawForm, type Choices } from "./form.js";
import { markup } from "./html.js";
import { HttpError, readForm, readJson, serve, type Reply } from "./http.js";
import { drawList, page } from "./pages.js";

const TO_LIST: Reply = { status: 303, location: "/" };

export function createApp(db: Db): Server {
  return serve(async (request) => {
    const route = `${request.method} ${request.url?.split("?")[0]}`;
    const [, id, deletes] =
      /^(?:GET|POST) \/pets\/(\d{1,15})(\/delete)?$/.exec(route) ?? [];
    if (id !== undefined) {
      const pet = await db.pet.load([Number(id)]);
      if (!pet)
        throw new HttpError(
          404,
          "There is no such pet. It may have been deleted.",
        );
      return deletes ? deletePet(db, request, pet) : petForm(db, request, pet);
    }
    switch (route) {
      case "GET /":
        return petList(db);
      case "GET /pets/new":
      case "POST /pets/new":
        return petForm(db, request);
      case "GET /api/pets":
        return { body: await db.pet.loadset({}, ["id"]) };
      case "POST /api/pets":
        return addFromJson(db, await readJson(request));
      default:
        throw new HttpError(404, "There is no such page.");
    }
  });
}

async function choicesOf(db: Db): Promise<Record<string, Choices>> {
  const species = await db.animals.loadset({}, ["name"]);
  const people = await db.person.loadset({}, ["name"]);
  return {
    speciesid: new Map(species.map((it) => [`${it.speciesid}`, it.name ?? ""])),
    owner_id: new Map(people.map((it) => [`${it.id}`, it.name])),
  };
}

async function petList(db: Db): Promise<Reply> {
  const pets = await db.pet.loadset({}, ["name"]);
  const list = drawList(db.pet.fields, pets, await choicesOf(db));
  return { body: page("Pets", list) };
}

/** Shows or saves the form of this pet, or of a new one. */
async function petForm(
  db: Db,
  request: IncomingMessage,
  stored?: PetRow,
): Promise<Reply> {
  const sent = request.method === "POST" ? await readForm(request) : undefined;
  let fields = db.pet.toForm(stored);
  let rejection: Rejection = { status: 200, issues: [] };
  if (sent) {
    try {
      if (stored) {
        const changes = db.pet.fromForm(sent, { mode: "update", stored });
        await db.pet.update(changes, [stored.id]);
      } else {
        await db.pet.insert(db.pet.fromForm(sent));
      }
      return TO_LIST;
    } catch (error) {
      rejection = explain(error);
      fields = asSent(fields, sent);
    }
  }
  const { status, issues } = rejection;
  const form = drawForm({ fields, choices: await choicesOf(db), issues });
  const remove =
    stored &&
    markup`<p><a href="/pets/${stored.id}/delete">Delete this pet</a></p>`;
  return {
    status,
    body: page(
      stored ? `Edit ${stored.name}` : "Add a pet",
      markup`${form}${remove}`,
    ),
  };
}

/** A GET only asks. */
async function deletePet(
  db: Db,
  request: IncomingMessage,
  pet: PetRow,
): Promise<Reply> {
  if (request.method === "POST") {
    await db.pet.delete([pet.id]);
    return TO_LIST;
  }
  const question = markup`<form method="post">
    <p>This cannot be undone.</p>
    <button class="danger">Delete</button> <a href="/">Cancel</a>
  </form>`;
  return { body: page(`Delete ${pet.name}?`, question) };
}

async function addFromJson(db: Db, body: unknown): Promise<Reply> {
  try {
    return { status: 201, body: await db.pet.create(db.pet.fromJson(body)) };
  } catch (error) {
    const { status, issues } = explain(error);
    return { status, body: { issues } };
  }
}
