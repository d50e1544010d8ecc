import { decodeValue, internalKey } from './codec.js';
import type { Draft } from './draft.js';

/** A flash value that no page has read by then is no longer news. */
const FLASH_MS = 5 * 60_000;
const PREFIX = internalKey('flash ');

export const flashKey = (key: string): string => PREFIX + key;

export function flashEntry(encoded: string | undefined, now: number): string {
  return JSON.stringify([now + FLASH_MS, encoded]);
}

export function flashKeysIn(draft: Draft, except: ReadonlySet<string> | undefined): string[] {
  return draft.keys().filter((key) => key.startsWith(PREFIX) && !except?.has(key));
}

/** Removes the flash values from the draft, and gives those that are still fresh. */
export function takeFlashes(draft: Draft, keys: readonly string[], now: number): Map<string, unknown> {
  const taken = new Map<string, unknown>();
  for (const key of keys) {
    const [until, encoded]: [number, string | null] = JSON.parse(draft.get(key) ?? '[0]');
    if (now < until) taken.set(key, decodeValue(encoded ?? undefined));
    draft.apply({ key });
  }
  return taken;
}
