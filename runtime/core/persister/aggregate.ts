import { KINDS } from "../kinds.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { build } from "../statements/builder.js";
import { Sql } from "../statements/sql.js";
import { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import { setOwn } from "../values/objects.js";
import type { Context } from "./context.js";
import { optionalFilter } from "./filter.js";
import { checkRange } from "./select.js";
import { ascending, compileSort } from "./sort.js";

const FUNCTIONS = ["sum", "avg", "min", "max"] as const;
type FunctionName = (typeof FUNCTIONS)[number];

interface AggregateOptions
  extends CallOptions, Partial<Record<FunctionName | "by" | "sort", unknown>> {
  readonly count?: boolean | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

export async function aggregate(
  context: Context,
  filter: unknown,
  options?: AggregateOptions,
): Promise<Row[]> {
  const { table, session } = context;
  const request = checkCall(
    options,
    ["by", "count", ...FUNCTIONS, "sort", "limit", "offset", ...CALL_OPTIONS],
    table.name,
  );
  const groups = table.empty.withAll([
    ...new Set(table.columnsNamed(request.by ?? [])),
  ]);
  const asked = FUNCTIONS.filter((name) => request[name] !== undefined);
  const aggregates = asked.flatMap((name) =>
    table
      .columnsNamed(request[name])
      .map((column) => ({ name, column, result: resultOf(name, column) })),
  );
  const clash = groups.columns.find(({ property }) =>
    property === "count"
      ? request.count
      : asked.includes(property as FunctionName),
  );
  if (clash)
    throw clash.fail(
      "has the name of an aggregate that is asked for too; ask for it in a call of its own, or use $sql",
    );
  const sort = compileSort(context, request.sort);
  const stray = sort.find(
    ({ by }) => !(by instanceof Sql) && !groups.columns.includes(by as Column),
  );
  if (stray)
    throw table.fail(
      "groups sort by their `by` columns, or by a fragment such as desc(sql`COUNT(*)`)",
    );

  const terms = [
    groups.length > 0 ? groups.groupedList : [],
    "COUNT(*)",
    aggregates.map(({ name, column }) =>
      table.dialect.syntax.aggregate(name, column),
    ),
  ].flat();
  const { limit, offset } = checkRange(table, request);
  const statement = build(context, {
    select: terms.join(", "),
    where: optionalFilter(context, filter),
    groupBy: groups.columns,
    sort: [...sort, ...groups.columns.map(ascending)],
    limit,
    offset,
    needsBigInt: true,
  });
  const { rows } = await session.run(statement, request);
  return rows.map((raw) => {
    const group = groups.decode(raw);
    if (request.count) group.count = Number(raw[groups.length]);
    for (const name of asked) group[name] = {};
    for (const [at, { name, result }] of aggregates.entries())
      setOwn(
        group[name] as Row,
        result.property,
        result.decode(raw[groups.length + 1 + at]),
      );
    return group;
  });
}

/** The column that decodes an aggregate. */
function resultOf(name: FunctionName, column: Column): Column {
  const { dialect, table, property, kind, spec } = column;
  if (name === "min" || name === "max") {
    if (!column.sortable || kind === "bytes")
      throw column.fail(`has no order, so it has no ${name}`);
    return column;
  }
  if (spec.dimensions || !(KINDS[kind].numeric || kind === "dynamic"))
    throw column.fail(`is not a number, so it has no ${name}`);
  if (name === "avg" || kind === "dynamic")
    return new Column(dialect, table, property, {
      kind: "float",
      type: "double precision",
    });
  return new Column(dialect, table, property, {
    kind,
    type: spec.type,
    ...(spec.as && { as: spec.as }),
  });
}
