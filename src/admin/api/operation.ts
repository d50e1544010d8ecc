import { z } from 'zod';
import { HatcheckError } from '../../base/errors.js';
import { parseInput } from '../../base/validate.js';
import type { Reply } from '../../http/host.js';
import { json, reply } from '../../http/reply.js';
import type { Operation } from '../../request/operations.js';
import type { Params } from '../../request/routes.js';
import type { Visit } from '../../request/visit.js';
import { originOf } from '../access.js';
import { csvOf } from '../csv.js';
import { type ListKind, pageOf, pagingSchema, queryOf } from '../listing.js';
import type { AdminParts } from '../parts.js';

export const API_PATH = '/admin/api';

/** Its path is below `API_PATH`, and its handler runs for admins only. */
export interface AdminOperation extends Omit<Operation, 'isProtected'> {
  ifMatch?: 'required' | 'optional';
  givesCsv?: boolean;
  handle(visit: Visit, params: Params, ifVersion?: number): Promise<Reply>;
}

/** The version in `If-Match`. A weak tag counts, since proxies that compress make every tag weak. */
export function versionIn(visit: Visit, need: AdminOperation['ifMatch']): number | undefined {
  const header = need && visit.header('if-match')?.trim();
  if (!header && need === 'required') {
    throw new HatcheckError('version_required', 'Send the ETag that this change is based on, in If-Match.');
  }
  if (!header || header === '*') return undefined;
  const version = /^(?:W\/)?"(\d{1,9})"$/.exec(header)?.[1];
  if (version) return Number(version);
  throw new HatcheckError('version_mismatch', 'If-Match must be one ETag, with its quotes, such as "3".');
}

export function versioned(status: number, value: { version: number }, headers: Reply['headers'] = {}): Reply {
  return json(status, value, { ...headers, etag: `"${value.version}"` });
}

export async function done(work: Promise<unknown>): Promise<Reply> {
  await work;
  return reply(204);
}

export function listOperations<T, F extends z.ZodObject>(
  { audit }: AdminParts,
  kind: ListKind<T, F>,
  item: z.ZodType,
): AdminOperation[] {
  const { name, filters } = kind;
  const counts = { page: z.int(), pageSize: z.int(), pages: z.int(), total: z.int() };
  return [
    {
      method: 'GET',
      path: `/${name}`,
      summary: `One page of the ${name} list`,
      query: z.object({ ...filters.shape, ...pagingSchema.shape }),
      status: 200,
      response: z.object({ items: z.array(item), ...counts, truncated: z.boolean() }),
      handle: async (visit) => json(200, await pageOf(kind, queryOf(visit.target))),
    },
    {
      method: 'GET',
      path: `/${name}.csv`,
      summary: `The whole ${name} list as CSV`,
      query: filters,
      status: 200,
      givesCsv: true,
      async handle(visit) {
        const query = queryOf(visit.target);
        const listing = await kind.open(parseInput(filters, query));
        // The text of a search stays out of the log, like any login that may match nobody.
        const detail = { list: name, filters: Object.keys(query) };
        if (visit.method === 'GET') await audit.recordAlone({ type: 'admin.exported', ...originOf(visit), detail });
        const headers = {
          'content-type': 'text/csv; charset=utf-8',
          'content-disposition': `attachment; filename="${name}.csv"`,
        };
        return { ...reply(200, headers), stream: csvOf(listing, kind.columns) };
      },
    },
  ];
}
