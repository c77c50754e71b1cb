/** The built-in functions of each engine. One that is not listed may return NULL. */

import type { DialectName, Kind } from "../../../runtime/core/schema.js";
import type { ValueType } from "./types.js";
import { hasKind, isDate, isNumber, type Value } from "./values.js";

type Test = (args: readonly Value[]) => boolean;

export interface BuiltIn {
  /** Whether the result is certain not to be NULL. An aggregate must also have a row, unless this is ALWAYS. */
  readonly notNull: Test;
  /** `same`: one of the first argument's values. `number`: as arithmetic on it. `common`: any argument. */
  readonly returns: ValueType | "same" | "number" | "common" | undefined;
  /** The kinds of its arguments, for parameters. The last one repeats. */
  readonly takes: readonly (Kind | undefined)[];
  readonly aggregate: boolean;
}

export const ALWAYS: Test = () => true;
/** An aggregate that keeps NULLs, and so needs only a row. */
const ANY_ROW: Test = () => true;
const MAYBE: Test = () => false;
const ARGS: Test = (args) => args.every(({ nullable }) => !nullable);
const FIRST: Test = ([first]) => first?.nullable === false;
const ANY: Test = (args) => args.some(({ nullable }) => !nullable);

const argsAnd =
  (test: Test): Test =>
  (args) =>
    ARGS(args) && test(args);

const literalAt = (args: readonly Value[], at: number): string =>
  (args[at]?.nullable ? undefined : args[at]?.literal?.text) ?? "?";

/** Not bytes, a range or another type for which the name may mean something else. */
const PLAIN = argsAnd((args) =>
  args.every(
    (a) =>
      isNumber(a) || isDate(a) || hasKind(a, "text", "enum", "uuid", "time"),
  ),
);
const NUMBERS = argsAnd((args) => args.every(isNumber));
const FINITE = argsAnd((args) => args.every((a) => isNumber(a) && a.ordinary));
const TODAY = argsAnd((args) =>
  args.every((a) =>
    a.literal?.of === "string" ? a !== args[0] : isDate(a) && a.ordinary,
  ),
);
const NO_ARGS: Test = (args) => args.length === 0;
const COUNTED = argsAnd(
  (args) =>
    /^\d{1,4}$/.test(literalAt(args, 1)) &&
    (args.length < 3 || /^[^?\\]/.test(literalAt(args, 2))),
);

/** A field that an infinite date has too, or any field of a finite one. */
const POSTGRES_FIELD = argsAnd(
  (args) =>
    /^(epoch|year|isoyear|decade|century|millennium)$/.test(
      literalAt(args, 0),
    ) ||
    args[1]?.ordinary === true ||
    hasKind(args[1], "time"),
);

/** A zero date has these parts, though no weekday or name of a month. */
const MYSQL_PART = argsAnd(
  ([date]) =>
    isDate(date) && (date?.ordinary === true || date?.source !== undefined),
);
const MYSQL_EXTRACT: Test = (args) =>
  /^(year|quarter|month|day|hour|minute|second|year_month)$/.test(
    literalAt(args, 0),
  ) && MYSQL_PART(args.slice(1));
const MYSQL_FORMAT: Test = (args) =>
  MYSQL_PART(args) && /^([-/:. T]|%[YymcdeHkisST])+$/.test(literalAt(args, 1));

const SQLITE_MODIFIER =
  /^(now|localtime|utc|start of (day|month|year)|weekday [0-6]|[-+]?\d{1,3} (second|minute|hour|day|month|year)s?)$/;
/** Any column may hold text that is no date. */
const SQLITE_NOW: Test = (args) =>
  args.every(
    (_, at) =>
      SQLITE_MODIFIER.test(literalAt(args, at)) &&
      (literalAt(args, at) === "now") === (at === 0),
  );
const SQLITE_STRFTIME: Test = (args) =>
  /^([-/:. TZ]|%[dfHjJmMsSwWY])+$/.test(literalAt(args, 0)) &&
  SQLITE_NOW(args.slice(1));

/** Names, the test, the result (a kind, or an SQL type after `other`), and the arguments' kinds. */
type Row = readonly [
  names: string,
  notNull: Test,
  returns?:
    | Kind
    | `other ${string}`
    | `${Kind}[]`
    | "same"
    | "number"
    | "common"
    | undefined,
  ...takes: (Kind | undefined)[],
];

const SHARED: readonly Row[] = [
  ["lower upper trim ltrim rtrim replace", PLAIN, "text", "text"],
  ["length octet_length", ARGS, "integer", "text"],
  ["abs", ARGS, "number"],
  ["pi", ALWAYS, "float"],
  ["current_date", ALWAYS, "date"],
];

const SHARED_AGGREGATES: readonly Row[] = [
  ["count", ALWAYS, "integer"],
  ["min max", FIRST, "same"],
];

const POSTGRES: readonly Row[] = [
  ["length", PLAIN, "integer", "text"],
  [
    "now current_timestamp transaction_timestamp statement_timestamp clock_timestamp",
    ALWAYS,
    "instant",
  ],
  ["localtimestamp", ALWAYS, "datetime"],
  ["localtime current_time", ALWAYS, "time"],
  [
    "concat current_user current_role session_user user current_database current_catalog version quote_nullable pg_typeof",
    ALWAYS,
    "text",
  ],
  ["concat_ws format", FIRST, "text"],
  ["greatest least", ANY, "common"],
  ["random", ARGS, "float"],
  ["gen_random_uuid uuidv4 uuidv7 uuid_generate_v4", ARGS, "uuid"],
  ["num_nulls num_nonnulls grouping", ALWAYS, "integer"],
  [
    `btrim initcap left right lpad rpad repeat reverse split_part substr translate md5 chr to_hex encode quote_ident
     quote_literal regexp_replace array_to_string jsonb_typeof json_typeof jsonb_pretty ts_headline unaccent`,
    ARGS,
    "text",
  ],
  // With a pattern it is NULL where nothing matches.
  [
    "substring",
    argsAnd((args) =>
      args.slice(1).every((a) => hasKind(a, "integer") && !a.parameters),
    ),
    "text",
  ],
  [
    `char_length character_length bit_length position strpos ascii cardinality jsonb_array_length json_array_length
     width_bucket nextval currval regexp_count`,
    ARGS,
    "integer",
  ],
  ["round trunc ceil ceiling floor sign mod div gcd lcm", ARGS, "number"],
  [
    `power pow sqrt cbrt exp ln log log10 sin cos tan asin acos atan atan2 degrees radians ts_rank ts_rank_cd
     similarity word_similarity cosine_distance l2_distance inner_product`,
    ARGS,
    "float",
  ],
  ["starts_with regexp_like isfinite isempty", ARGS, "boolean"],
  ["to_number", MAYBE, "decimal"],
  ["date to_date make_date", ARGS, "date"],
  ["date_trunc date_bin make_timestamp timezone", ARGS, "datetime"],
  ["to_timestamp make_timestamptz", ARGS, "instant"],
  [
    "age make_interval justify_days justify_hours justify_interval",
    ARGS,
    "other interval",
  ],
  ["extract date_part", POSTGRES_FIELD, "decimal"],
  // An infinite date, or an empty format, makes NULL.
  [
    "to_char",
    argsAnd(
      (args) =>
        (isNumber(args[0]) || args[0]?.ordinary === true) &&
        /^[^?]/.test(literalAt(args, 1)),
    ),
    "text",
  ],
  [
    "json_build_object jsonb_build_object json_build_array jsonb_build_array",
    ALWAYS,
    "json",
  ],
  [
    "to_json to_jsonb row_to_json array_to_json jsonb_set jsonb_insert jsonb_strip_nulls json_strip_nulls jsonb_path_query_array",
    ARGS,
    "json",
  ],
  ["to_tsvector setweight", ARGS, "other tsvector"],
  [
    "to_tsquery plainto_tsquery phraseto_tsquery websearch_to_tsquery",
    ARGS,
    "other tsquery",
  ],
  ["string_to_array", FIRST, "text[]"],
  ["regexp_split_to_array", ARGS, "text[]"],
  ["array_append array_remove array_replace array_cat", FIRST],
  ["decode sha256 sha512 convert_to", ARGS, "bytes"],
  [
    "int4range int8range numrange daterange tsrange tstzrange",
    ALWAYS,
    "other range",
  ],
];

const POSTGRES_AGGREGATES: readonly Row[] = [
  ["sum", FIRST, "number"],
  ["avg stddev_pop var_pop", FIRST, "decimal"],
  [
    "stddev stddev_samp variance var_samp corr covar_pop covar_samp",
    MAYBE,
    "decimal",
  ],
  ["bool_and bool_or every", FIRST, "boolean"],
  ["bit_and bit_or bit_xor", FIRST, "number"],
  ["any_value", FIRST, "same"],
  ["string_agg", FIRST, "text"],
  ["array_agg", ANY_ROW, "other array"],
  ["json_agg jsonb_agg json_object_agg jsonb_object_agg", ANY_ROW, "json"],
  ["percentile_cont percentile_disc mode", ARGS],
];

const MYSQL: readonly Row[] = [
  // The server calls these DATETIME, but they are in the session's zone, as a TIMESTAMP is.
  ["now current_timestamp localtime localtimestamp sysdate", ALWAYS, "instant"],
  ["utc_timestamp", ALWAYS, "datetime"],
  ["curdate utc_date", ALWAYS, "date"],
  ["curtime current_time utc_time", ALWAYS, "time"],
  ["unix_timestamp", NO_ARGS, "integer"],
  ["uuid version user current_user", ALWAYS, "text"],
  ["rand", ALWAYS, "float"],
  ["last_insert_id row_count found_rows connection_id", NO_ARGS, "integer"],
  ["grouping field", ALWAYS, "integer"],
  [
    "concat lcase ucase reverse md5 sha sha1 hex to_base64 soundex quote",
    PLAIN,
    "text",
    "text",
  ],
  ["concat_ws", FIRST, "text", "text"],
  ["left right substr substring mid", PLAIN, "text", "text", "integer"],
  ["substring_index", PLAIN, "text", "text", "text", "integer"],
  [
    "lpad rpad repeat",
    (args) => PLAIN(args) && COUNTED(args),
    "text",
    "text",
    "integer",
    "text",
  ],
  ["format", NUMBERS, "text", "decimal", "integer"],
  [
    "char_length character_length bit_length ascii ord instr position find_in_set strcmp crc32",
    PLAIN,
    "integer",
    "text",
  ],
  ["locate", PLAIN, "integer", "text", "text", "integer"],
  ["round truncate", NUMBERS, "number", "decimal", "integer"],
  ["ceil ceiling floor", NUMBERS, "number", "decimal"],
  ["sign", NUMBERS, "integer"],
  ["sin cos atan atan2 exp degrees radians", NUMBERS, "float", "float"],
  [
    "pow power",
    argsAnd((args) => isNumber(args[0]) && /^\d+$/.test(literalAt(args, 1))),
    "float",
    "float",
  ],
  ["sqrt ln log log2 log10 tan cot asin acos", MAYBE, "float", "float"],
  [
    "greatest least",
    argsAnd(
      (args) => args.every(isNumber) || args.every((a) => hasKind(a, "text")),
    ),
    "common",
  ],
  ["any_value", FIRST, "same"],
  [
    "year quarter month day dayofmonth hour minute second",
    MYSQL_PART,
    "integer",
    "datetime",
  ],
  ["extract", MYSQL_EXTRACT, "integer", undefined, "datetime"],
  ["date_format", MYSQL_FORMAT, "text", "datetime", "text"],
  ["date last_day", TODAY, "date", "datetime"],
  ["dayname monthname", TODAY, "text", "datetime"],
  [
    "dayofweek dayofyear weekday weekofyear to_days datediff",
    TODAY,
    "integer",
    "datetime",
  ],
  ["week yearweek", MAYBE, "integer", "datetime", "integer"],
  ["timestampdiff", MAYBE, "integer", undefined, "datetime"],
  ["timestampadd", MAYBE, "datetime", undefined, "integer", "datetime"],
  ["from_unixtime", MAYBE, "instant", "integer", "text"],
  ["convert_tz", MAYBE, "datetime", "datetime", "text"],
  ["adddate subdate", MAYBE, "datetime", "datetime", "integer"],
  ["time timediff sec_to_time maketime", MAYBE, "time"],
  ["json_object json_array", ALWAYS, "json"],
  ["json_unquote json_quote", PLAIN, "text", "text"],
  [
    "json_extract json_keys json_query json_search json_remove json_set json_insert json_replace json_array_append",
    MAYBE,
    "json",
    "json",
    "text",
  ],
  ["json_merge_patch json_merge_preserve", MAYBE, "json", "json"],
  ["json_value json_type json_pretty", MAYBE, "text", "json", "text"],
  ["json_length json_depth", MAYBE, "integer", "json", "text"],
  [
    "json_contains json_overlaps json_valid",
    MAYBE,
    "boolean",
    "json",
    "json",
    "text",
  ],
  ["json_contains_path", MAYBE, "boolean", "json", "text"],
  ["regexp_like", MAYBE, "boolean", "text"],
  ["regexp_replace regexp_substr str_to_date", MAYBE, undefined, "text"],
  [
    `addtime aes_decrypt aes_encrypt bin bin_to_uuid bit_count char conv database elt from_base64 from_days inet_aton
     inet_ntoa inet6_aton inet6_ntoa insert makedate microsecond oct period_add period_diff regexp_instr sha2 space
     st_astext st_asgeojson st_contains st_distance st_distance_sphere st_geomfromtext st_within st_x st_y point subtime
     time_format time_to_sec timestamp to_seconds unhex uuid_to_bin values`,
    MAYBE,
  ],
];

const MYSQL_AGGREGATES: readonly Row[] = [
  ["sum avg", NUMBERS, "decimal"],
  ["std stddev stddev_pop var_pop variance", NUMBERS, "float"],
  ["stddev_samp var_samp", MAYBE, "float"],
  ["bit_and bit_or bit_xor", MAYBE, "integer"],
  ["group_concat", ARGS, "text"],
  ["json_arrayagg", ANY_ROW, "json"],
  ["json_objectagg", FIRST, "json"],
];

const SQLITE: readonly Row[] = [
  ["current_timestamp", ALWAYS, "datetime"],
  ["current_time", ALWAYS, "time"],
  ["date", SQLITE_NOW, "date", "text"],
  ["time", SQLITE_NOW, "time", "text"],
  ["datetime", SQLITE_NOW, "datetime", "text"],
  ["julianday", SQLITE_NOW, "float", "text"],
  ["unixepoch", SQLITE_NOW, "integer", "text"],
  ["strftime", SQLITE_STRFTIME, "text", "text"],
  ["timediff", MAYBE, "text", "text"],
  ["concat hex quote typeof char sqlite_version", ALWAYS, "text", "text"],
  ["concat_ws", FIRST, "text", "text"],
  [
    "printf format",
    (args) => /^[^%?]|^%[\d.,]*[df]/.test(literalAt(args, 0)),
    "text",
  ],
  ["substr substring", PLAIN, "text", "text", "integer"],
  ["instr", ARGS, "integer", "text"],
  ["random changes total_changes last_insert_rowid", ALWAYS, "integer"],
  ["randomblob zeroblob", ALWAYS, "bytes", "integer"],
  ["unhex", MAYBE, "bytes", "text"],
  ["round", ARGS, "float", "float", "integer"],
  ["ceil ceiling floor trunc", NUMBERS, "number", "float"],
  ["sign", NUMBERS, "integer", "float"],
  ["unicode", MAYBE, "integer", "text"],
  ["sin cos atan", FINITE, "float", "float"],
  ["exp degrees radians", NUMBERS, "float", "float"],
  [
    "pow power",
    argsAnd((args) => isNumber(args[0]) && /^\d+$/.test(literalAt(args, 1))),
    "float",
    "float",
  ],
  [
    "sqrt ln log log2 log10 mod tan asin acos atan2 bm25",
    MAYBE,
    "float",
    "float",
  ],
  ["min max", ARGS, "common"],
  ["likely unlikely likelihood", FIRST, "same"],
  ["json_object json_array json_quote", ALWAYS, "json"],
  ["json json_patch", ARGS, "json", "json"],
  [
    "json_set json_insert json_replace",
    argsAnd((args) => args.length % 2 === 1),
    "json",
  ],
  ["json_remove", MAYBE, "json", "json", "text"],
  ["json_extract", MAYBE, undefined, "json", "text"],
  ["json_valid", ARGS, "boolean", "text"],
  // With a path they are NULL where nothing is there.
  [
    "json_array_length",
    argsAnd((args) => args.length === 1),
    "integer",
    "json",
    "text",
  ],
  ["json_type", argsAnd((args) => args.length === 1), "text", "json", "text"],
  ["highlight snippet", MAYBE, "text"],
];

// Infinities of both signs add up to NaN, which SQLite returns as NULL.
const SQLITE_AGGREGATES: readonly Row[] = [
  ["sum", FINITE, "number"],
  ["avg", FINITE, "float"],
  ["total", ([value]) => isNumber(value) && value?.ordinary === true, "float"],
  [
    "group_concat string_agg",
    (args) => PLAIN(args.slice(0, 1)),
    "text",
    "text",
  ],
  ["json_group_array json_group_object", ALWAYS, "json"],
];

function returned(name: Row[2]): BuiltIn["returns"] {
  if (!name || name === "same" || name === "number" || name === "common")
    return name;
  if (name.startsWith("other ")) return { kind: "other", type: name.slice(6) };
  const kind = name.replace("[]", "") as Kind;
  return kind === name ? { kind } : { kind, dimensions: 1 };
}

function table(
  rows: readonly Row[],
  aggregate: boolean,
): ReadonlyMap<string, BuiltIn> {
  return new Map(
    rows.flatMap(([names, notNull, returns, ...takes]) =>
      names
        .split(/\s+/)
        .map(
          (name) =>
            [
              name,
              { notNull, returns: returned(returns), takes, aggregate },
            ] as const,
        ),
    ),
  );
}

const tables = (
  scalars: readonly Row[],
  aggregates: readonly Row[],
): ReadonlyMap<string, BuiltIn>[] => [
  table([...SHARED, ...scalars], false),
  table([...SHARED_AGGREGATES, ...aggregates], true),
];

const TABLES = {
  postgres: tables(POSTGRES, POSTGRES_AGGREGATES),
  mysql: tables(MYSQL, MYSQL_AGGREGATES),
  sqlite: tables(SQLITE, SQLITE_AGGREGATES),
};

export function builtIn(
  name: string,
  argumentCount: number,
  dialect: DialectName,
): BuiltIn | undefined {
  const [scalar, aggregate] = TABLES[dialect].map((known) => known.get(name));
  // SQLite's min and max are aggregates with one argument alone.
  return argumentCount > 1 ? (scalar ?? aggregate) : (aggregate ?? scalar);
}
