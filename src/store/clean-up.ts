import { setImmediate as nextTurn } from 'node:timers/promises';
import { sql } from 'kysely';
import type { Db, Tables } from './tables.js';

export const CLEAN_UP_BATCH = 500;

/** Deals with at most one batch of what has expired, and says how much that was. */
export type Sweep = (now: number) => Promise<number>;

interface Expiring<T extends keyof Tables> {
  table: T;
  key: keyof Tables[T] & string;
  time: keyof Tables[T] & string;
  /** How long after `time` a row stays. */
  keepMs?: number;
}

export function deleteExpired<T extends keyof Tables>(db: Db, { table, key, time, keepMs = 0 }: Expiring<T>): Sweep {
  return async (now) => {
    // The outer condition is checked again under the row's lock, so a row that was just renewed stays.
    const expired = sql`${sql.ref(time)} <= ${now - keepMs}`;
    const { numAffectedRows } = await sql`delete from ${sql.table(table)} where ${expired} and ${sql.ref(key)} in (
      select ${sql.ref(key)} from ${sql.table(table)} where ${expired} limit ${CLEAN_UP_BATCH})`.execute(db);
    return Number(numAffectedRows);
  };
}

/** Runs each sweep to its end, letting requests in between batches. One that fails does not stop the others. */
export async function runSweeps(sweeps: readonly Sweep[], now: number, stopped: () => boolean): Promise<void> {
  const failures: unknown[] = [];
  for (const sweep of sweeps) {
    try {
      while (!stopped() && (await sweep(now)) >= CLEAN_UP_BATCH) await nextTurn();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}
