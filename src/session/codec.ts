import { parse, stringify } from 'devalue';
import { HatcheckError } from '../base/errors.js';

const MAX_DEPTH = 64;
const MAX_KEY_LENGTH = 256;

const PRIMITIVES = new Set(['string', 'number', 'boolean', 'bigint', 'undefined']);
const LEAVES = new Set<unknown>([Date.prototype, Buffer.prototype, Uint8Array.prototype, ArrayBuffer.prototype]);

function refuse(path: string, what: string): never {
  throw new HatcheckError(
    'invalid_session_value',
    `The store cannot hold ${what} (at ${path}). It takes JSON values, Dates, Maps, Sets, BigInts and bytes.`,
  );
}

/** Refuses whatever would not come back as it went in. Paths name properties, never values. */
function check(value: unknown, path: string, depth: number, seen: Set<unknown>): void {
  if (value === null || PRIMITIVES.has(typeof value) || seen.has(value)) return;
  if (typeof value !== 'object') refuse(path, `a ${typeof value}`);
  if (depth > MAX_DEPTH) refuse(path, `nesting deeper than ${MAX_DEPTH}`);
  seen.add(value);
  const prototype: unknown = Object.getPrototypeOf(value);
  const inner = (item: unknown, step: string): void => check(item, path + step, depth + 1, seen);
  if (LEAVES.has(prototype)) return;
  if (prototype === Array.prototype || prototype === Set.prototype || prototype === Map.prototype) {
    for (const [index, item] of [...(value as Iterable<unknown>)].entries()) inner(item, `[${index}]`);
    return;
  }
  if (prototype !== Object.prototype && prototype !== null) {
    refuse(path, `an instance of ${value.constructor?.name || 'a class'}`);
  }
  if (Object.getOwnPropertySymbols(value).length > 0) refuse(path, 'a symbol as a key');
  if (Object.hasOwn(value, '__proto__')) refuse(path, 'a property named __proto__');
  for (const [name, item] of Object.entries(value)) inner(item, `.${name}`);
}

// A small Buffer is a view of a pool that other requests share, so only the bytes in view are written.
const base64 = (bytes: Uint8Array): [string] => [Buffer.from(bytes).toString('base64')];

const reducers = {
  Buffer: (value: unknown) => Buffer.isBuffer(value) && base64(value),
  Bytes: (value: unknown) => value instanceof Uint8Array && base64(value),
};

const revivers = {
  Buffer: ([text]: [string]) => Buffer.from(text, 'base64'),
  Bytes: ([text]: [string]) => new Uint8Array(Buffer.from(text, 'base64')),
};

/** A key of Hatcheck's own, which no key of the app can equal. */
export const internalKey = (name: string): string => `\0${name}`;
export const isInternalKey = (key: string): boolean => key.startsWith('\0');

export function checkKey(key: unknown): void {
  if (typeof key === 'string' && key.length > 0 && key.length <= MAX_KEY_LENGTH && !isInternalKey(key)) return;
  const message = `A key must be a string of 1 to ${MAX_KEY_LENGTH} characters, and not begin with NUL.`;
  throw new HatcheckError('invalid_session_value', message);
}

/** `undefined` stands for no value, in both directions. */
export function encodeValue(key: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  check(value, key, 0, new Set());
  return stringify(value, reducers);
}

export function decodeValue(encoded: string | undefined): unknown {
  return encoded === undefined ? undefined : parse(encoded, revivers);
}
