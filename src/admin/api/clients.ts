import { parseInput } from '../../base/validate.js';
import { readJson } from '../../http/body.js';
import { type ClientStore, newClientSchema, settingsSchema } from '../../oauth/clients/store.js';
import { actorOf } from '../access.js';
import { clientList, requireClient, type VersionedClient } from '../clients.js';
import type { AdminParts } from '../parts.js';
import { type AdminOperation, API_PATH, done, listOperations, versioned } from './operation.js';
import * as shapes from './shapes.js';

export function clientOperations(parts: AdminParts, clients: ClientStore): AdminOperation[] {
  const withSecret = async (
    id: string,
    secret: string | undefined,
  ): Promise<VersionedClient & { secret?: string }> => ({
    ...(await requireClient(parts, id)),
    secret,
  });
  return [
    ...listOperations(parts, clientList(parts), shapes.client),
    {
      method: 'POST',
      path: '/clients',
      summary: 'Create a client. Its secret is given this once',
      body: newClientSchema,
      status: 201,
      response: shapes.clientWithSecret,
      async handle(visit) {
        const { client, secret } = await clients.add(
          parseInput(newClientSchema, await readJson(visit.host)),
          actorOf(visit),
        );
        const location = `${parts.site.basePath}${API_PATH}/clients/${encodeURIComponent(client.id)}`;
        return versioned(201, await withSecret(client.id, secret), { location });
      },
    },
    {
      method: 'GET',
      path: '/clients/:id',
      summary: 'One client, with an ETag',
      status: 200,
      response: shapes.client,
      handle: async (_, { id }) => versioned(200, await requireClient(parts, id)),
    },
    {
      method: 'PATCH',
      path: '/clients/:id',
      summary: 'Edit a client',
      ifMatch: 'required',
      body: settingsSchema,
      status: 200,
      response: shapes.client,
      async handle(visit, { id = '' }, version) {
        await clients.update(id, parseInput(settingsSchema, await readJson(visit.host)), actorOf(visit, version));
        return versioned(200, await requireClient(parts, id));
      },
    },
    {
      method: 'DELETE',
      path: '/clients/:id',
      summary: 'Delete a client, which ends its tokens',
      ifMatch: 'required',
      status: 204,
      handle: (visit, { id = '' }, version) => done(clients.remove(id, actorOf(visit, version))),
    },
    {
      method: 'POST',
      path: '/clients/:id/secret',
      summary: 'Replace the secret. The new one is given this once',
      ifMatch: 'required',
      status: 200,
      response: shapes.clientWithSecret,
      handle: async (visit, { id = '' }, version) =>
        versioned(200, await withSecret(id, await clients.rotateSecret(id, actorOf(visit, version)))),
    },
  ];
}
