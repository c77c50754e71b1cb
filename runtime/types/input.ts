import type {
  ColumnOf,
  Inherited,
  Member,
  TableTypes,
  WritableColumn,
} from "./table.js";
import type { Uninferred } from "./uninferred.js";
import type { InputKind } from "../core/choices.js";

/** A column as a form or a table header shows it. It is plain data, which can be sent as JSON. */
export interface Field<Name extends string = string> {
  readonly name: Name;
  readonly label: string;
  readonly header: string;
  readonly input: InputKind;
  /** A new row's form cannot leave it empty. */
  readonly required: boolean;
  readonly nullable: boolean;
  /** The database or a scope sets it. */
  readonly readonly: boolean;
  /** Takes a list, as one repeated key. */
  readonly multiple: boolean;
  /** In characters. */
  readonly maxLength?: number;
  readonly min?: number;
  readonly max?: number;
  /** The digits kept after the point. */
  readonly scale?: number;
  /** For the `step` attribute. */
  readonly step?: string;
  /** The allowed values. */
  readonly options?: readonly (string | number | boolean)[];
  /** From `withOptions`: the text to show for each of `options`. */
  readonly optionLabels?: readonly string[];
}

/** A choice for `withOptions`. A plain value is its own label. */
export type FieldOption =
  | string
  | number
  | boolean
  | { readonly value: string | number | boolean; readonly label: string };

/** A field with what its input holds. */
export interface FormField<Name extends string = string> extends Field<Name> {
  readonly value: string;
  /** What the input sends if it is left alone: each item of a list, and nothing for an unticked checkbox. */
  readonly values: readonly string[];
  readonly checked: boolean;
}

export type Mode = "insert" | "update";

export type InputResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly string[];
      }[];
    };

type ToJsonSchema = (options: {
  /** `draft-2020-12`, `draft-07` or `openapi-3.0`. */
  readonly target: string;
}) => Record<string, unknown>;

/** Version 1 of Standard Schema and of Standard JSON Schema (standardschema.dev). */
export interface InputSchema<In, Out> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => InputResult<Out>;
    readonly jsonSchema: {
      readonly input: ToJsonSchema;
      readonly output: ToJsonSchema;
    };
    readonly types?: { readonly input: In; readonly output: Out };
  };
}

/** FormData, URLSearchParams, other pairs of name and value, or a record of them. */
export type FormInput = Iterable<readonly [string, unknown]> | object;

type Attr<T extends TableTypes> =
  WritableColumn<T> | (Member<T, "keyColumns"> & string);

/** The writable columns, and the generated ones of the key. */
type Takes<T extends TableTypes> = Member<T, "insert"> & {
  [Name in Exclude<Attr<T>, WritableColumn<T>>]?: T["row"][Name &
    keyof T["row"]];
};

/** Values have the types of a loaded row. */
type AsRead<T extends TableTypes, Shape> = {
  [Name in keyof Shape]: T["row"][Name & keyof T["row"]];
};

type Shape<T extends TableTypes, M, Names> = M extends "update"
  ? Partial<Pick<Takes<T>, Names & keyof Takes<T>>>
  : Pick<Takes<T>, Names & keyof Takes<T>>;

type Checked<T extends TableTypes, M, Names> = AsRead<T, Shape<T, M, Names>>;

/** JSON spells big integers and bytes as text. */
type Spelled<Value> = Value extends bigint | Uint8Array
  ? Value | string
  : Value;

type Sent<Values> = {
  [Name in keyof Values]:
    | Spelled<Values[Name]>
    | (undefined extends Values[Name] ? Inherited<Name> | undefined : never);
};

type SchemaOf<T extends TableTypes, M, Names, From> = InputSchema<
  From extends "form" ? Record<string, unknown> : Sent<Shape<T, M, Names>>,
  Checked<T, M, Names>
>;

interface Schemas<T extends TableTypes, Names, From> {
  readonly insert: SchemaOf<T, "insert", Names, From>;
  readonly update: SchemaOf<T, "update", Names, From>;
}

interface AttrsOption<Names> {
  /** The only columns to take. */
  readonly attrs?: readonly Names[] | undefined;
}

interface ZoneOption {
  /** The zone of the form's clock, such as `Europe/Berlin`, for columns that hold an instant. */
  readonly timeZone?: string | undefined;
}

interface JsonOptions<M, Names> extends AttrsOption<Names> {
  /** In an update no column has to be present. Default: `insert`. */
  readonly mode?: M | undefined;
}

type SomeColumns<T extends TableTypes> = {
  readonly [Name in keyof T["row"]]?:
    T["row"][Name] | Inherited<Name> | undefined;
};

interface FormOptions<T extends TableTypes, M, Names>
  extends JsonOptions<M, Names>, ZoneOption {
  /** In an update, the row that `toForm` drew the form from. Fields that come back unchanged are left out. */
  readonly stored?: Uninferred<M> extends "update"
    ? SomeColumns<T> | undefined
    : never;
}

export interface TableSchemas<T extends TableTypes> extends Schemas<
  T,
  WritableColumn<T>,
  "json"
> {
  /**
   * The same pair for fewer columns, or for a form's text in place of JSON.
   *
   * @example
   * const { insert, update } = db.pet.schema.with({ attrs: ["name", "speciesid"] });
   */
  with<
    Names extends Attr<T> = WritableColumn<T>,
    From extends "json" | "form" = "json",
  >(
    options: AttrsOption<Names> & ZoneOption & { readonly from?: From },
  ): Schemas<T, Names, From>;
}

export interface InputReads<T extends TableTypes> {
  /**
   * Every column, in the table's order.
   *
   * @example
   * const headers = db.pet.fields.map(({ header }) => header);
   */
  readonly fields: readonly Field<ColumnOf<T>>[];
}

export interface InputWrites<T extends TableTypes> extends InputReads<T> {
  /**
   * Reads a submitted form. Throws one ValidationError with every issue.
   *
   * @example
   * await db.pet.insert(db.pet.fromForm(await request.formData(), { attrs: ["name", "speciesid"] }));
   */
  fromForm<
    M extends Mode = "insert",
    Names extends Attr<T> = WritableColumn<T>,
  >(
    input: FormInput,
    options?: FormOptions<T, M, Names>,
  ): Uninferred<Checked<T, M, Names>>;
  /**
   * Reads parsed JSON. Throws one ValidationError with every issue.
   *
   * @example
   * await db.pet.update(db.pet.fromJson(await request.json(), { mode: "update", attrs: ["name"] }), [1]);
   */
  fromJson<
    M extends Mode = "insert",
    Names extends Attr<T> = WritableColumn<T>,
  >(
    input: unknown,
    options?: JsonOptions<M, Names>,
  ): Uninferred<Checked<T, M, Names>>;
  /**
   * Returns the inputs of a form that edits `row`, or of an empty one.
   *
   * @example
   * for (const { label, input, value } of db.pet.toForm(await db.pet.load([1]))) console.log(label, input, value);
   */
  toForm(
    row?: SomeColumns<T>,
    options?: AttrsOption<Attr<T>> & ZoneOption,
  ): FormField<ColumnOf<T>>[];
  /**
   * The rules of `fromJson`, as Standard Schema.
   *
   * @example
   * const { issues } = db.pet.schema.insert["~standard"].validate({ name: "Pip" });
   */
  readonly schema: TableSchemas<T>;
}

/** A view has only `fields`. */
export type InputMethods<T extends TableTypes> = "insert" extends keyof T
  ? InputWrites<T>
  : InputReads<T>;
