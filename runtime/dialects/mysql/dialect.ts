import type { Dialect } from "../../core/dialect.js";
import { codecs } from "./codecs.js";
import { isReadOnly, isUnknownName, translateError } from "./errors.js";
import { syntax } from "./syntax.js";

export const dialect: Dialect = {
  name: "mysql",
  syntax,
  codecs,
  translateError,
  isReadOnly,
  isUnknownName,
};
