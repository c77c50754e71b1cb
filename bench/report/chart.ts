/** The runtime figures as an SVG dot plot: a panel for each engine, on a logarithmic axis. */

import { WORKS } from "../runtime/cases.js";
import { CONTENDERS } from "../runtime/measure.js";
import { SERVERS } from "../support/job.js";
import type { RuntimeFigure } from "../workers/runtime.js";
import { ENGINE_NAMES, WORK_NAMES, targetOf } from "./targets.js";

const [LEFT, TOP, PANEL, GAP, ROW] = [160, 104, 190, 24, 24];
const WIDTH = LEFT + SERVERS.length * (PANEL + GAP);
const BANDS = {
  narrow: "8 columns",
  wide: "24 columns",
  chinook: "Eager load",
};

/** They differ in shape as well as in colour. The last is drawn on top. */
const MARKS = {
  prisma: '<path d="M-4-4 4 4M-4 4 4-4" stroke="#a0459b" stroke-width="2"/>',
  kysely: '<rect x="-4" y="-4" width="8" height="8" fill="#e69f00"/>',
  drizzle: '<path d="M0-5 5 4H-5Z" fill="#009e73"/>',
  drizzlePrepared:
    '<path d="M0-5 5 4H-5Z" fill="none" stroke="#009e73" stroke-width="1.5"/>',
  ours: '<circle r="5" fill="#0057b8" stroke="#fff"/>',
};
const TARGET = '<path d="M0-10V10" stroke="#d1242f" stroke-width="2"/>';

const at = (x: number, y: number, mark: string): string =>
  `<g transform="translate(${x.toFixed(1)} ${y})">${mark}</g>`;
const text = (x: number, y: number, words: string, attributes = ""): string =>
  `<text x="${x.toFixed(1)}" y="${y + 4}" ${attributes}>${words}</text>`;
const line = (path: string, colour: string, width = 1): string =>
  `<path d="${path}" stroke="${colour}" stroke-width="${width}"/>`;

export function drawChart(figures: readonly RuntimeFigure[]): string {
  const ratios = figures.flatMap(({ timings }) =>
    Object.values(timings).map(({ ratio }) => ratio.median),
  );
  const [least, most] = [
    Math.log10(Math.min(0.1, ...ratios) / 1.3),
    Math.log10(Math.max(10, ...ratios) * 1.3),
  ];
  const xOf = (panel: number, ratio: number): number => {
    const share = (Math.log10(ratio) - least) / (most - least);
    return (
      LEFT + panel * (PANEL + GAP) + PANEL * Math.min(1, Math.max(0, share))
    );
  };

  const marks: string[] = [];
  const guides: string[] = [];
  let y = TOP;
  for (const [table, title] of Object.entries(BANDS)) {
    const band = figures.filter((figure) => figure.table === table);
    if (band.length === 0) continue;
    marks.push(text(16, y, title, 'font-weight="bold"'));
    for (const work of WORKS.filter((work) =>
      band.some((figure) => figure.work === work),
    )) {
      y += ROW;
      marks.push(text(16, y, WORK_NAMES[work]));
      for (const figure of band.filter((figure) => figure.work === work)) {
        const panel = SERVERS.indexOf(figure.engine);
        guides.push(line(`M${xOf(panel, 0)} ${y}h${PANEL}`, "#eceff2"));
        const target = targetOf(figure);
        if (target) marks.push(at(xOf(panel, target), y, TARGET));
        for (const [name, mark] of Object.entries(MARKS)) {
          const ratio = figure.timings[name as keyof typeof MARKS]?.ratio;
          if (ratio) marks.push(at(xOf(panel, ratio.median), y, mark));
        }
      }
    }
    y += ROW + 4;
  }

  SERVERS.forEach((engine, panel) => {
    guides.push(
      text(
        xOf(panel, 0) + PANEL / 2,
        TOP - 22,
        ENGINE_NAMES[engine],
        'text-anchor="middle" font-weight="bold"',
      ),
    );
    for (const tick of [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100]) {
      if (Math.log10(tick) < least || Math.log10(tick) > most) continue;
      const x = xOf(panel, tick);
      guides.push(
        line(
          `M${x.toFixed(1)} ${TOP + 8}V${y - 14}`,
          tick === 1 ? "#57606a" : "#d8dee4",
        ),
      );
      for (const place of [TOP - 2, y - 4])
        guides.push(
          text(x, place, String(tick), 'text-anchor="middle" fill="#57606a"'),
        );
    }
  });

  const legend = [
    ...Object.entries(MARKS)
      .reverse()
      .map(
        ([name, mark]) =>
          [CONTENDERS[name as keyof typeof MARKS], mark] as const,
      ),
    ["Target", TARGET] as const,
  ].flatMap(([name, mark], i) => [
    at(22 + i * 150, 50, mark),
    text(34 + i * 150, 50, name),
  ]);
  const title =
    "Time relative to the driver's prepared statement (lower is better)";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 16}" role="img" font-family="system-ui, sans-serif" font-size="12" fill="#1f2328">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(16, 20, title, 'font-size="15" font-weight="bold"'),
    ...legend,
    ...guides,
    ...marks,
    "</svg>\n",
  ].join("\n");
}
