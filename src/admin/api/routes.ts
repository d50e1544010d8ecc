import { HatcheckError, hasCode } from '../../base/errors.js';
import { readJson } from '../../http/body.js';
import { json } from '../../http/reply.js';
import { type Operation, openApiDocument, routesOf } from '../../request/operations.js';
import { refusalProblem } from '../../request/refusal.js';
import type { Route } from '../../request/routes.js';
import { adminRefusal, BY_COOKIE, BY_TOKEN_OR_COOKIE, originOf } from '../access.js';
import { browserEvents } from '../browser-events.js';
import { eventList, overview } from '../events.js';
import { keyList } from '../keys.js';
import type { AdminParts } from '../parts.js';
import { addRole, newRoleSchema, removeRole, roleList } from '../roles.js';
import { clientOperations } from './clients.js';
import { type AdminOperation, API_PATH, done, listOperations, versionIn } from './operation.js';
import * as shapes from './shapes.js';
import { userOperations } from './users.js';

function otherOperations(parts: AdminParts): AdminOperation[] {
  return [
    ...listOperations(parts, roleList(parts), shapes.role),
    {
      method: 'POST',
      path: '/roles',
      summary: 'Create a role',
      body: newRoleSchema,
      status: 201,
      response: shapes.role,
      handle: async (visit) => json(201, await addRole(parts, await readJson(visit.host), originOf(visit))),
    },
    {
      method: 'DELETE',
      path: '/roles/:name',
      summary: 'Take a role from its members and delete it',
      status: 204,
      handle: (visit, { name }) => done(removeRole(parts, name, originOf(visit))),
    },
    ...listOperations(parts, keyList(parts), shapes.key),
    {
      method: 'POST',
      path: '/keys/rotate',
      summary: 'Add new keys, which take over a minute later',
      status: 204,
      handle: (visit) => done(parts.ring.rotate(originOf(visit))),
    },
    ...listOperations(parts, eventList(parts), shapes.event),
    {
      method: 'GET',
      path: '/overview',
      summary: 'The number of users, and sign-ins and failures by day',
      status: 200,
      response: shapes.overview,
      handle: async () => json(200, await overview(parts)),
    },
  ];
}

/** The one way in which an admin's operation becomes a route, so that none can lack the check. */
function forAdmins(parts: AdminParts, operation: AdminOperation): Operation {
  const policy = parts.oauth ? BY_TOKEN_OR_COOKIE : BY_COOKIE;
  return {
    ...operation,
    path: API_PATH + operation.path,
    isProtected: true,
    async handle(visit, params) {
      const refusal = await adminRefusal(visit, policy);
      if (refusal) return refusalProblem(refusal, visit.services.schemes.of(policy), visit.authentication);
      try {
        return await operation.handle(visit, params, versionIn(visit, operation.ifMatch));
      } catch (error) {
        throw hasCode(error, 'edit_conflict') ? new HatcheckError('version_mismatch', error.message) : error;
      }
    },
  };
}

type Described = { parameters: object[]; responses: Record<number, object> };

function documentOf(parts: AdminParts, own: readonly AdminOperation[], all: readonly Operation[]): object {
  const document = openApiDocument('Hatcheck admin API', parts.site, all) as {
    paths: Record<string, Record<string, Described>>;
  };
  for (const { path, method, ifMatch, givesCsv } of own) {
    const described = document.paths[API_PATH + path.replace(/:(\w+)/g, '{$1}')]?.[method.toLowerCase()] as Described;
    const schema = { type: 'string' };
    if (ifMatch)
      described.parameters.push({ name: 'If-Match', in: 'header', required: ifMatch === 'required', schema });
    if (givesCsv) described.responses[200] = { description: 'Done', content: { 'text/csv': { schema } } };
  }
  return document;
}

export function apiRoutes(parts: AdminParts): Route[] {
  const own: AdminOperation[] = [
    ...userOperations(parts),
    ...(parts.oauth ? clientOperations(parts, parts.oauth.clients) : []),
    ...otherOperations(parts),
    {
      method: 'GET',
      path: '/openapi.json',
      summary: 'This document',
      status: 200,
      handle: async () => json(200, documentOf(parts, own, all)),
    },
  ];
  const all: Operation[] = [...own.map((operation) => forAdmins(parts, operation)), browserEvents(parts)];
  return routesOf(all);
}
