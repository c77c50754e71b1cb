import type { IncomingMessage, Server } from "node:http";
import {
  ConflictError,
  ForeignKeyError,
  ValidationError,
  type Issue,
} from "storedhash-gen/runtime";
import type { Db } from "../db/index.js";
import { asSent, drawForm, type Choices } from "./form.js";
import { HttpError, readForm, readJson, serve, type Reply } from "./http.js";
import { drawList, page } from "./pages.js";

export function createApp(db: Db): Server {
  return serve(async (request) => {
    const route = `${request.method} ${request.url?.split("?")[0]}`;
    const id = /^(?:GET|POST) \/pets\/(\d{1,15})$/.exec(route)?.[1];
    if (id !== undefined) return petForm(db, request, Number(id));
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

/** Shows or saves the form of the pet with this id, or of a new one. */
async function petForm(
  db: Db,
  request: IncomingMessage,
  id?: number,
): Promise<Reply> {
  const sent = request.method === "POST" ? await readForm(request) : undefined;
  const stored = id === undefined ? undefined : await db.pet.load([id]);
  if (id !== undefined && !stored)
    throw new HttpError(404, "There is no such pet.");

  let fields = db.pet.toForm(stored);
  let refused: Refused = { status: 200, issues: [] };
  if (sent) {
    try {
      if (stored) {
        const changes = db.pet.fromForm(sent, { mode: "update", stored });
        await db.pet.update(changes, [stored.id]);
      } else {
        await db.pet.insert(db.pet.fromForm(sent));
      }
      return { status: 303, location: "/" };
    } catch (error) {
      refused = explain(error);
      fields = asSent(fields, sent);
    }
  }
  const { status, issues } = refused;
  const form = drawForm({ fields, choices: await choicesOf(db), issues });
  return {
    status,
    body: page(stored ? `Edit ${stored.name}` : "Add a pet", form),
  };
}

async function addFromJson(db: Db, body: unknown): Promise<Reply> {
  try {
    return { status: 201, body: await db.pet.create(db.pet.fromJson(body)) };
  } catch (error) {
    const { status, issues } = explain(error);
    return { status, body: { issues } };
  }
}

interface Refused {
  readonly status: number;
  readonly issues: readonly Issue[];
}

/** Turns the errors that the sender can mend into issues, and throws the rest. */
function explain(error: unknown): Refused {
  if (error instanceof ValidationError)
    return { status: 422, issues: error.issues };
  if (error instanceof ForeignKeyError) {
    const message = "That species or owner does not exist.";
    return { status: 422, issues: [{ message }] };
  }
  if (error instanceof ConflictError) {
    const message =
      "Someone has changed this pet meanwhile. Open it again from the list.";
    return { status: 409, issues: [{ message }] };
  }
  throw error;
}
