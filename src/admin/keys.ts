import { z } from 'zod';
import { type ListKind, listingOf } from './listing.js';
import type { AdminParts } from './parts.js';

/** What may be told of a key, which is never its material. */
export interface KeySummary {
  id: string;
  kind: string;
  state: 'waiting' | 'active' | 'retired';
  createdAt: Date;
  activatesAt: Date;
}

export function keyList({ store, ring }: AdminParts): ListKind<KeySummary> {
  async function summaries(): Promise<KeySummary[]> {
    await ring.reload();
    const active = ring.activeKeyIds;
    const select = store.db.selectFrom('hatcheck_keys').select(['id', 'kind', 'created_at', 'activates_at']);
    return (await select.orderBy('activates_at', 'desc').orderBy('kind').execute()).map((row) => ({
      id: row.id,
      kind: row.kind,
      state: active.includes(row.id) ? 'active' : row.activates_at > store.clock.now() ? 'waiting' : 'retired',
      createdAt: new Date(row.created_at),
      activatesAt: new Date(row.activates_at),
    }));
  }
  return {
    name: 'keys',
    filters: z.strictObject({}),
    open: async () => listingOf(await summaries()),
    columns: {
      id: (key) => key.id,
      kind: (key) => key.kind,
      state: (key) => key.state,
      createdAt: (key) => key.createdAt,
      activatesAt: (key) => key.activatesAt,
    },
  };
}
