import { sql } from 'kysely';
import { z } from 'zod';
import { type AuditEvent, toEvent } from '../audit/audit.js';
import { DAY_SECONDS } from '../base/clock.js';
import { line } from '../base/validate.js';
import { FILTER_REACH, indexedListing, type ListKind } from './listing.js';
import type { AdminParts } from './parts.js';
import { userList } from './users.js';

const DAY_MS = DAY_SECONDS * 1000;
const CHART_DAYS = 14;

const day = z.iso.date('must be a date like 2030-01-31').transform((text) => Date.parse(text));
const trimmed = z.string().trim().pipe(line(256));

const filters = z
  .strictObject({ type: trimmed, userId: trimmed, clientId: trimmed, address: trimmed, from: day, to: day })
  .partial();

export function eventList({ store: { db }, audit }: AdminParts): ListKind<AuditEvent, typeof filters> {
  return {
    name: 'audit',
    filters,
    async open({ type, userId, clientId, address, from, to }) {
      await audit.flush();
      const where = [
        type?.endsWith('.') ? sql`substr(type, 1, ${sql.lit(type.length)}) = ${type}` : type && sql`type = ${type}`,
        userId && sql`user_id = ${userId}`,
        clientId && sql`client_id = ${clientId}`,
        address && sql`address = ${address}`,
        from !== undefined && sql`at >= ${from}`,
        to !== undefined && sql`at < ${to + DAY_MS}`,
      ].filter((condition) => typeof condition === 'object');
      return indexedListing<AuditEvent, number>(db, {
        table: 'hatcheck_audit',
        id: 'id',
        order: ['id'],
        descending: true,
        where,
        reach: where.length > 0 ? FILTER_REACH : undefined,
        load: async (ids) =>
          (await db.selectFrom('hatcheck_audit').selectAll().where('id', 'in', ids).execute()).map(toEvent),
        idOf: (event) => event.id,
      });
    },
    columns: {
      id: (event) => event.id,
      at: (event) => event.at,
      type: (event) => event.type,
      userId: (event) => event.userId,
      clientId: (event) => event.clientId,
      address: (event) => event.address,
      detail: (event) => JSON.stringify(event.detail),
    },
  };
}

export interface Overview {
  users: number;
  retentionDays: number;
  /** In UTC, ending with today. */
  days: { date: string; signIns: number; failures: number }[];
}

export async function overview(parts: AdminParts): Promise<Overview> {
  const { store, audit, retentionDays } = parts;
  await audit.flush();
  const count = async (type: string, start: number): Promise<number> => {
    // The first condition is that of the index, word for word.
    const select = sql<{ n: number }>`select count(*) as n from hatcheck_audit
      where type in ('sign_in.succeeded', 'sign_in.failed') and type = ${type} and at >= ${start} and at < ${start + DAY_MS}`;
    return Number((await select.execute(store.db)).rows[0]?.n);
  };
  const today = Math.floor(store.clock.now() / DAY_MS) * DAY_MS;
  const days: Overview['days'] = [];
  // A day that is no longer kept would look like one on which nobody came.
  for (let start = today - (Math.min(CHART_DAYS, retentionDays) - 1) * DAY_MS; start <= today; start += DAY_MS) {
    const date = new Date(start).toISOString().slice(0, 10);
    days.push({
      date,
      signIns: await count('sign_in.succeeded', start),
      failures: await count('sign_in.failed', start),
    });
  }
  const { total } = await (await userList(parts).open({})).page({ page: 1, pageSize: 1 });
  return { users: total, retentionDays, days };
}
