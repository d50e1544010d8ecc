import { z } from 'zod';
import type { Maybe } from '../base/maybe.js';
import { version } from '../base/version.js';
import type { Reply } from '../http/host.js';
import type { Site } from '../http/site.js';
import type { Method, Params, Route } from './routes.js';
import type { Visit } from './visit.js';

/** One JSON route, with what its OpenAPI document says of it. The schemas are those that its handler checks with. */
export interface Operation extends Pick<Route, 'path' | 'allowsOrigin' | 'describeError'> {
  method: Method;
  summary: string;
  /** It takes a cookie or a bearer token. */
  isProtected: boolean;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** For success. */
  status: number;
  response?: z.ZodType;
  handle(visit: Visit, params: Params): Maybe<Reply>;
}

type Described = Omit<Operation, 'handle'>;

export function routesOf(operations: readonly Operation[]): Route[] {
  const routes = new Map<string, Route>();
  for (const { path, method, allowsOrigin, describeError, handle } of operations) {
    routes.set(path, { path, allowsOrigin, describeError, ...routes.get(path), [method]: handle });
  }
  return [...routes.values()];
}

const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string(),
  detail: z.string(),
  errors: z.record(z.string(), z.array(z.string())).optional(),
});

function schemaOf(schema: z.ZodType): Record<string, unknown> {
  const { $schema: _, ...described } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return described;
}

function describe({ method, path, summary, isProtected, query, body, status, response }: Described): object {
  const content = (schema: z.ZodType): object => ({ content: { 'application/json': { schema: schemaOf(schema) } } });
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries(query?.shape ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema: schemaOf(schema),
  }));
  return {
    operationId: method.toLowerCase() + path.replace(/[^a-z\d]+(.)/gi, (_, first: string) => first.toUpperCase()),
    summary,
    security: isProtected ? [{ cookie: [] }, { bearer: [] }] : [],
    parameters: [...inPath, ...inQuery],
    requestBody: body && { required: true, ...content(body) },
    responses: {
      [status]: { description: 'Done', ...(response && content(response)) },
      default: {
        description: 'Refused',
        content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
      },
    },
  };
}

export function openApiDocument(title: string, site: Site, operations: readonly Described[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of operations) {
    const path = operation.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [operation.method.toLowerCase()]: describe(operation) };
  }
  return {
    openapi: '3.1.0',
    info: { title, version },
    servers: [{ url: site.url }],
    paths,
    components: {
      schemas: { Problem: schemaOf(problemSchema) },
      securitySchemes: {
        cookie: { type: 'apiKey', in: 'cookie', name: site.cookieName('sign-in') },
        bearer: { type: 'http', scheme: 'bearer' },
      },
    },
  };
}
