import type { Dialect } from "../../core/dialect.js";
import { codecs } from "./codecs.js";
import { copy } from "./copy.js";
import { isReadOnly, isUnknownName, translateError } from "./errors.js";
import { syntax } from "./syntax.js";

export const dialect: Dialect = {
  name: "postgres",
  syntax,
  codecs,
  copy,
  server: { returning: true, packetBytes: 16 * 1024 * 1024 },
  translateError,
  isReadOnly,
  isUnknownName,
};
