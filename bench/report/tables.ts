/** The saved figures as Markdown. */

import type { CopyFigure } from "../parts/copy.js";
import type { GeneratorFigures } from "../parts/generator.js";
import type { QueriesFigure } from "../parts/queries.js";
import type { ScaleFigure } from "../parts/scale.js";
import type { SizeFigures } from "../parts/size.js";
import type { TypesFigures } from "../parts/types.js";
import { CONTENDERS } from "../runtime/measure.js";
import type { Saved } from "../support/results.js";
import type { Spread } from "../support/statistics.js";
import type { DriverFigure } from "../workers/drivers.js";
import type { NetworkFigure } from "../workers/network.js";
import type { RuntimeFigure } from "../workers/runtime.js";
import {
  BUNDLE_KILOBYTES,
  COPY_RATIO,
  DRIVER_RATIO,
  ENGINE_NAMES,
  GENERATOR_MEGABYTES,
  GROWTH,
  QUERIES_SECONDS,
  TYPE_CHECK_RATIO,
  WORK_NAMES,
  targetOf,
} from "./targets.js";

const PEERS = ["kysely", "drizzle", "drizzlePrepared", "prisma"] as const;

function table(
  head: readonly string[],
  rows: readonly (readonly string[])[],
): string {
  return [head, head.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n");
}

const number = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
const ratio = (value: number): string => number(value, value < 10 ? 2 : 1);
const spread = ({ median, low, high }: Spread): string =>
  `${ratio(median)} (${ratio(low)}–${ratio(high)})`;
const megabytes = (value: number): string => `${number(value)} MB`;
const verdict = (value: number, target: number, unit = ""): string =>
  `${target}${unit}${value > target ? ", **missed**" : ""}`;

function duration(seconds: number): string {
  const [factor, unit] =
    seconds < 1e-3 ? [1e6, "µs"] : seconds < 1 ? [1e3, "ms"] : [1, "s"];
  return `${Number((seconds * factor).toPrecision(3))} ${unit}`;
}

export function runtimeTable(
  figures: readonly RuntimeFigure[],
  name: RuntimeFigure["table"],
): string {
  const rows = figures
    .filter((figure) => figure.table === name)
    .map((figure) => {
      const { driver, ours } = figure.timings;
      if (!driver || !ours)
        throw new Error("a runtime figure lacks the driver or this package");
      const target = targetOf(figure);
      const peers = PEERS.map((peer) => {
        const median = figure.timings[peer]?.ratio.median;
        if (median === undefined) return "";
        return (
          ratio(median) + (median < ours.ratio.median ? ", **ahead**" : "")
        );
      });
      return [
        ENGINE_NAMES[figure.engine],
        WORK_NAMES[figure.work],
        duration(driver.microseconds / 1e6),
        spread(ours.ratio),
        ...(name === "chinook"
          ? []
          : [target ? verdict(ours.ratio.median, target) : ""]),
        ...peers,
      ];
    });
  return table(
    [
      "Engine",
      "Work",
      "Driver",
      CONTENDERS.ours,
      ...(name === "chinook" ? [] : ["Target"]),
      ...PEERS.map((peer) => CONTENDERS[peer]),
    ],
    rows,
  );
}

const NETWORK_WORKS = {
  detail: "detail page",
  list: "list page",
  create: "create",
  upsert: "upsert",
  transaction: "transaction",
};

/** A table for each delay, with one caller and many side by side in a cell. */
export function networkTables(figures: readonly NetworkFigure[]): string {
  const peerCell = (
    timings: NetworkFigure["timings"],
    peer: (typeof PEERS)[number],
  ): string => {
    const timing = timings[peer];
    if (!timing) return timing === null ? "cannot" : "";
    const shown = ratio(timing.ratio.median);
    return Number(shown) < 1 ? `${shown} **ahead**` : shown;
  };
  return groupsOf(figures, ({ delay }) => delay)
    .map((group) => {
      const rows = groupsOf(group, ({ engine, work }) => engine + work).map(
        (pair) => {
          const cell = (
            show: (timings: NetworkFigure["timings"]) => string,
          ): string => {
            const parts = pair.map(({ timings }) => show(timings));
            return /^\d/.test(parts.join(""))
              ? parts.join(" / ")
              : (parts[0] ?? "");
          };
          return [
            ENGINE_NAMES[pair[0].engine],
            NETWORK_WORKS[pair[0].work],
            cell(({ ours }) =>
              String(Number(ours?.milliseconds.toPrecision(3))),
            ),
            ...PEERS.map((peer) => cell((timings) => peerCell(timings, peer))),
          ];
        },
      );
      const measured = group.map(({ measuredDelay }) => measuredDelay);
      return [
        `With a delay of ${group[0].delay} ms (measured: ${ratio(Math.min(...measured))}–${ratio(Math.max(...measured))} ms):`,
        table(
          [
            "Engine",
            "Work",
            `${CONTENDERS.ours}, ms`,
            ...PEERS.map((peer) => CONTENDERS[peer]),
          ],
          rows,
        ),
      ].join("\n\n");
    })
    .join("\n\n");
}

function groupsOf<T>(
  items: readonly T[],
  keyOf: (item: T) => unknown,
): [T, ...T[]][] {
  return [...new Set(items.map(keyOf))].map(
    (key) => items.filter((item) => keyOf(item) === key) as [T, ...T[]],
  );
}

export function copyTable(figures: readonly CopyFigure[]): string {
  return table(
    [
      "Rows",
      "pg-copy-streams",
      "Peak memory",
      "`insertMany`",
      "Target",
      "Peak memory",
    ],
    figures.map(({ rows, ours, copyStreams }) => {
      const against = ours.ratios.copyStreams as Spread;
      return [
        number(rows),
        duration(copyStreams.seconds.median),
        megabytes(copyStreams.megabytes),
        spread(against),
        verdict(against.median, COPY_RATIO),
        megabytes(ours.megabytes),
      ];
    }),
  );
}

export function driversTable(figures: readonly DriverFigure[]): string {
  return table(
    ["Driver", "Version", "Alone", CONTENDERS.ours, "Target"],
    figures.map(({ driver: name, version, timings: { driver, ours } }) => {
      if (!driver || !ours)
        throw new Error(
          `the figure of ${name} lacks the driver or this package`,
        );
      return [
        name === "pglite" ? "PGlite" : name,
        version,
        duration(driver.microseconds / 1e6),
        spread(ours.ratio),
        verdict(ours.ratio.median, DRIVER_RATIO),
      ];
    }),
  );
}

export function generatorTable(figures: GeneratorFigures): string {
  const peers = { kyselyCodegen: "kysely-codegen", zapatos: "Zapatos" };
  const row = (
    label: string,
    name: keyof GeneratorFigures,
    peer?: keyof typeof peers,
  ): string[] => {
    const { seconds, megabytes: peak, ratios } = figures[name];
    const against = peer && ratios[peer];
    if (!peer || !against)
      return [label, duration(seconds.median), "", "", megabytes(peak), ""];
    return [
      label,
      duration(seconds.median),
      `${spread(against)} of ${peers[peer]}`,
      verdict(against.median, 1),
      megabytes(peak),
      verdict(peak, GENERATOR_MEGABYTES, " MB"),
    ];
  };
  return table(
    ["Run", "Time", "Ratio", "Target", "Peak memory", "Target"],
    [
      row("`--check`", "check", "kyselyCodegen"),
      row("Again, with nothing changed", "rerun", "kyselyCodegen"),
      row("First, with `--no-format`", "unformatted", "kyselyCodegen"),
      row("First, formatted", "formatted", "zapatos"),
      row(peers.kyselyCodegen, "kyselyCodegen"),
      row(peers.zapatos, "zapatos"),
    ],
  );
}

export function queriesTable(figures: readonly QueriesFigure[]): string {
  return table(
    [
      "Engine",
      "Added to `--check`",
      "Added to a first, formatted run",
      "Target",
    ],
    figures.map(({ server, without, first, checkWithout, check }) => {
      const added = first.seconds.median - without.seconds.median;
      return [
        ENGINE_NAMES[server],
        duration(check.seconds.median - checkWithout.seconds.median),
        duration(added),
        verdict(added, QUERIES_SECONDS, " s"),
      ];
    }),
  );
}

export function typesTables({
  checking: { ours, kysely },
  instantiations,
}: TypesFigures): string {
  const against = ours.ratios.kysely as Spread;
  const calls = {
    connect: "`connect`",
    load: "`load`",
    loadset: "`loadset` with a filter, a sort and `attrs`",
    with: "`loadset` with two levels of `with`",
  };
  return [
    table(
      ["Output and 100 calls", "Time", "Ratio", "Target", "Peak memory"],
      [
        [
          CONTENDERS.ours,
          duration(ours.seconds.median),
          spread(against),
          verdict(against.median, TYPE_CHECK_RATIO),
          megabytes(ours.megabytes),
        ],
        [
          "kysely-codegen",
          duration(kysely.seconds.median),
          "",
          "",
          megabytes(kysely.megabytes),
        ],
      ],
    ),
    table(
      ["Call", "Instantiations"],
      Object.entries(calls).map(([name, label]) => [
        label,
        number(instantiations[name as keyof typeof calls]),
      ]),
    ),
  ].join("\n\n");
}

const APPS = [
  ["connect", "Calls `connect()`"],
  ["oneTable", "Imports one table"],
] as const;

const BUNDLINGS = [
  ["single", "Single file"],
  ["entry", "Entry, with code splitting"],
] as const;

export function sizeTables({ imports, bundles }: SizeFigures): string {
  const kilobytes = (bytes: number): string => `${number(bytes / 1000, 1)} kB`;
  return [
    imports &&
      table(
        ["Import", "Time", "Peak memory"],
        (
          [
            ["One table's module", imports.oneTable],
            ["`index` with every table, and `connect`", imports.allTables],
          ] as const
        ).map(([label, figure]) => [
          label,
          duration(figure.seconds.median),
          megabytes(figure.megabytes),
        ]),
      ),
    bundles &&
      table(
        ["App", "Bundle", "Minified", "Target", "Gzipped"],
        APPS.flatMap(([app, appLabel]) =>
          BUNDLINGS.map(([bundling, label]) => {
            const { bytes, gzipped } = bundles[app][bundling];
            return [
              appLabel,
              label,
              kilobytes(bytes),
              verdict(bytes / 1000, BUNDLE_KILOBYTES[app], " kB"),
              kilobytes(gzipped),
            ];
          }),
        ),
      ),
  ]
    .filter(Boolean)
    .join("\n\n");
}

export function scaleTable(figures: readonly ScaleFigure[]): string {
  const names = {
    tables: "generate",
    insertMany: "`insertMany`",
    stream: "`stream`",
    streamWriting: "`stream`, writing",
    sync: "`sync`",
  };
  return table(
    [
      "Work",
      "Engine",
      "Size",
      "Time",
      "Growth",
      "Peak memory",
      "Growth",
      "Target for both",
    ],
    figures.map(({ work, engine, size, small, large }) => {
      const [time, memory] = [
        large.seconds / small.seconds,
        large.megabytes / small.megabytes,
      ];
      return [
        names[work],
        ENGINE_NAMES[engine],
        `${number(size)} → ${number(size * 10)} ${work === "tables" ? "tables" : "rows"}`,
        `${duration(small.seconds)} → ${duration(large.seconds)}`,
        ratio(time),
        `${number(small.megabytes)} → ${megabytes(large.megabytes)}`,
        ratio(memory),
        verdict(Math.max(time, memory), GROWTH),
      ];
    }),
  );
}

/** Parts that were measured alike share a line. */
export function settingList(
  parts: ReadonlyMap<string, Saved<unknown>>,
): string {
  const groups: {
    names: string[];
    hardware: string;
    versions: Record<string, string>;
  }[] = [];
  for (const [name, { hardware, versions }] of parts) {
    const alike = groups.find(
      (group) =>
        group.hardware === hardware &&
        Object.entries(versions).every(
          ([key, version]) => (group.versions[key] ?? version) === version,
        ),
    );
    if (!alike)
      groups.push({ names: [name], hardware, versions: { ...versions } });
    else {
      alike.names.push(name);
      Object.assign(alike.versions, versions);
    }
  }
  return groups
    .map(({ names, hardware, versions }) => {
      const software = Object.entries(versions)
        .map((pair) => pair.join(" "))
        .join(", ");
      return `- ${groups.length > 1 ? `${names.join(", ")}: ` : ""}${hardware}. ${software}.`;
    })
    .join("\n");
}
