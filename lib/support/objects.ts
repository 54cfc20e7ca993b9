import { Buffer } from "node:buffer";

/** A record as the untyped layers see it. */
export type Row = Record<string, unknown>;

/** Whether the value is an object literal or parsed JSON, rather than an instance of some class. */
export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** One item or a list of them, as a list. */
export function toList<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? value : [value as T];
}

/** Splits a list into runs of at most `size`. */
export function chunks<T>(items: readonly T[], size: number): T[][] {
  const all: T[][] = [];
  for (let at = 0; at < items.length; at += size) all.push(items.slice(at, at + size));
  return all;
}

/** Whether two lists hold the same items in the same order. */
export function sameItems<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i]);
}

/** Bytes as lower-case hexadecimal. */
export function toHex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex");
}

/** The reverse of `toHex`. */
export function fromHex(hex: string): Uint8Array {
  return new Uint8Array(Buffer.from(hex, "hex"));
}

/** Like `map`, but a hole in the list counts as `undefined`, where `map` would pass over it. */
export function mapAll<T, U>(items: readonly T[], change: (item: T, index: number) => U): U[] {
  const changed: U[] = [];
  for (let i = 0; i < items.length; i++) changed.push(change(items[i] as T, i));
  return changed;
}
