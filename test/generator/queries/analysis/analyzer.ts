import {
  createAnalyzer,
  readFacts,
} from "../../../../generator/queries/analysis/index.js";
import type { Analyzer } from "../../../../generator/queries/analysis/types.js";
import { closeSession } from "../../../../runtime/core/session/close.js";
import { openSession } from "../../../../runtime/core/session/open.js";
import { queryOn } from "../../../../runtime/core/session/plain-sql.js";
import { dialectFor } from "../../../../runtime/engines.js";

/** The analyzer that the generator would make for this database. */
export async function analyzerFor(url: string): Promise<Analyzer> {
  const engine = dialectFor(url);
  const session = openSession(engine, url, { readOnly: true });
  try {
    const query = queryOn(session);
    const model = await (await engine.catalog()).readSchema(query, {});

    return createAnalyzer(model, await readFacts(query, model));
  } finally {
    await closeSession(session);
  }
}
