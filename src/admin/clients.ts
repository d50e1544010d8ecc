import { z } from 'zod';
import { HatcheckError } from '../base/errors.js';
import type { Client } from '../oauth/clients/client.js';
import { clientRow, toClient } from '../oauth/clients/store.js';
import type { ClientRow } from '../store/tables.js';
import { indexedListing, type ListKind } from './listing.js';
import type { AdminParts } from './parts.js';

export type VersionedClient = Client & { version: number };

const withVersion = (row: ClientRow): VersionedClient => ({ ...toClient(row), version: row.version });

export async function requireClient({ store }: AdminParts, id = ''): Promise<VersionedClient> {
  const row = await clientRow(store.db, id);
  if (!row) throw new HatcheckError('not_found', 'No client has that id.');
  return withVersion(row);
}

export function clientList({ store: { db } }: AdminParts): ListKind<VersionedClient> {
  const listing = indexedListing<VersionedClient, string>(db, {
    table: 'hatcheck_clients',
    id: 'id',
    order: ['id'],
    where: [],
    load: async (ids) =>
      (await db.selectFrom('hatcheck_clients').selectAll().where('id', 'in', ids).execute()).map(withVersion),
    idOf: (client) => client.id,
  });
  return {
    name: 'clients',
    filters: z.strictObject({}),
    open: async () => listing,
    columns: {
      id: (client) => client.id,
      public: (client) => client.public,
      grants: (client) => client.grants.join(' '),
      scopes: (client) => client.scopes.join(' '),
      origins: (client) => client.origins.join(' '),
      redirectUris: (client) => client.redirectUris.join(' '),
      resources: (client) => client.resources.join(' '),
      createdAt: (client) => client.createdAt,
    },
  };
}
