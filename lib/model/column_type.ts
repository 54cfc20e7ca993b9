/** A value on its way to the database, before the dialect gives it the driver's spelling. */
export type Value = null | boolean | number | bigint | string | Uint8Array | Date;

/** What a column holds, in terms that are the same on every database. */
export type ColumnType =
  | { readonly kind: "bigint"; readonly unsigned?: boolean }
  | { readonly kind: "int" | "float" | "bool" | "text" | "uuid" | "json" | "hstore" | "timestamp" | "date" }
  | { readonly kind: "string" | "bytes"; readonly size?: number }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number; readonly anyScale?: boolean }
  | { readonly kind: "enum"; readonly values: readonly string[]; readonly native?: string | true }
  | { readonly kind: "array"; readonly element: ColumnType }
  | {
    readonly kind: "custom";
    readonly spelling?: Spelling;
    encode(value: unknown): Value;
    decode(stored: unknown): unknown;
  };

/** A decimal without a scale of its own. Where a column needs one, it gets the widest that MySQL has. */
export const ANY_DECIMAL: ColumnType = { kind: "decimal", precision: 65, scale: 30, anyScale: true };

/**
 * Marks a custom type that is one of ours in another stored form.
 * @internal
 */
export type Spelling =
  | { readonly of: "timestamp"; readonly places: number }
  | { readonly of: "bool"; readonly meanings: ReadonlyMap<string, boolean> };

export function spellingOf(type: ColumnType | undefined): Spelling | undefined {
  return type?.kind === "custom" ? type.spelling : undefined;
}

/** What reads, writes and migrations need to know of a kind of type. */
interface Traits {
  /** For messages, as in "Cannot read it as …". */
  readonly noun: string;
  readonly family?: "integer" | "fraction" | "text" | "document";
  /** A value has several spellings, and a written record should end up with the stored one. */
  readonly isRespelled?: true;
  /** Most rows tie, so an index on it finds many. */
  readonly hasFewValues?: true;
  /** For a type whose decoder takes any text: what we store, and what else a server reads as one. */
  readonly form?: { readonly stored: RegExp; readonly readable: RegExp };
}

export const TRAITS: Readonly<Record<ColumnType["kind"], Traits>> = {
  int: { noun: "a number", family: "integer" },
  bigint: { noun: "a bigint", family: "integer" },
  float: { noun: "a number", family: "fraction" },
  decimal: { noun: "a decimal", family: "fraction", isRespelled: true },
  bool: { noun: "a boolean", hasFewValues: true },
  string: { noun: "a string", family: "text" },
  text: { noun: "a string", family: "text" },
  enum: { noun: "an enum", family: "text", hasFewValues: true },
  uuid: {
    noun: "a UUID",
    isRespelled: true,
    form: { stored: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, readable: /^[\da-f{}-]{32,38}$/i },
  },
  bytes: { noun: "bytes" },
  timestamp: { noun: "a Date" },
  date: { noun: "a date" },
  json: { noun: "JSON", family: "document" },
  array: { noun: "an array", family: "document", isRespelled: true },
  hstore: { noun: "an hstore", family: "document" },
  custom: { noun: "its custom type" },
};

/** Whether the database compares the type as text, under a collation. */
export function isTextual(type: ColumnType): boolean {
  return TRAITS[type.kind].family === "text";
}

/** Whether the type holds whole numbers. */
export function isInteger(type: ColumnType): boolean {
  return TRAITS[type.kind].family === "integer";
}

/** Whether the type holds numbers of any kind. */
export function isNumeric(type: ColumnType): boolean {
  return isInteger(type) || TRAITS[type.kind].family === "fraction";
}

/** Whether the type holds a structure, which no two databases compare or sort alike. */
export function isDocument(type: ColumnType): boolean {
  return TRAITS[type.kind].family === "document";
}

export function isRespelled(type: ColumnType): boolean {
  return TRAITS[type.kind].isRespelled ?? spellingOf(type) !== undefined;
}

/** Whether reading the type runs a user's `decode`. */
export function hasOwnDecoder(type: ColumnType): boolean {
  return type.kind === "custom" && !type.spelling;
}
