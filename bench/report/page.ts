/** Rewrites what stands between the markers of docs/performance.md, and redraws its chart. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import { ROOT } from "../../test/support/scratch.js";
import { BENCH, put } from "../support/processes.js";
import { load, resultsFolder, type Saved } from "../support/results.js";
import type { RuntimeFigure } from "../workers/runtime.js";
import { drawChart } from "./chart.js";
import {
  copyTable,
  driversTable,
  generatorTable,
  networkTables,
  queriesTable,
  runtimeTable,
  scaleTable,
  settingList,
  sizeTables,
  typesTables,
} from "./tables.js";

const PAGE = "performance.md";
const CHART = "performance.svg";

/** The figures of trials go to a copy of the page. */
export async function report(trial: boolean): Promise<void> {
  const folder = trial ? join(BENCH, ".tmp") : join(ROOT, "docs");
  const parts = new Map<string, Saved<unknown>>();
  function section<Figures>(
    part: string,
    render: (figures: Figures) => string,
  ): string {
    const saved = load<Figures>(resultsFolder(trial), part);
    if (!saved)
      return `No figures are recorded. Run \`npm run bench -- ${part} report\`.`;
    parts.set(part, saved);
    return render(saved.figures);
  }
  const runtime = (table: RuntimeFigure["table"]): string =>
    section<RuntimeFigure[]>("runtime", (figures) =>
      runtimeTable(figures, table),
    );

  const sections = {
    chart: section<RuntimeFigure[]>("runtime", (figures) => {
      put(join(folder, CHART), drawChart(figures));
      return `![Each client's time relative to the driver, as in the tables below](${CHART})`;
    }),
    network: section("network", networkTables),
    narrow: runtime("narrow"),
    wide: runtime("wide"),
    chinook: runtime("chinook"),
    copy: section("copy", copyTable),
    drivers: section("drivers", driversTable),
    generator: section("generator", generatorTable),
    queries: section("queries", queriesTable),
    types: section("types", typesTables),
    size: section("size", sizeTables),
    scale: section("scale", scaleTable),
    setting: settingList(parts),
  };

  let page = readFileSync(join(ROOT, "docs", PAGE), "utf8");
  for (const [name, content] of Object.entries(sections)) {
    const [open, close] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
    const [start, end] = [page.indexOf(open), page.indexOf(close)];
    if (start < 0 || end < start)
      throw new Error(`docs/${PAGE} needs the markers ${open} and ${close}`);
    page = `${page.slice(0, start)}${open}\n\n${content}\n\n${page.slice(end)}`;
  }
  console.log(
    `Wrote ${put(join(folder, PAGE), await format(page, { parser: "markdown" }))}`,
  );
}
