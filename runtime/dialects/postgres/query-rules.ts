import { formatArray } from "./arrays.js";
import type { QueryRules } from "../../core/query-rules.js";

export const rules: QueryRules = {
  numbered: true,
  value: (_, value, bind) => bind(value),
  list: (_, values, bind) => bind(formatArray(values)),
};
