import type { RequestView } from '../http/host.js';
import { rewriter } from '../http/rewrites.js';
import { splitTicketUrl } from '../session/url-ticket.js';

const OVERRIDES = new Set(['PUT', 'PATCH', 'DELETE', 'HEAD']);

/** How a request is to be routed, which the options can make differ from how it was sent. */
export interface Routing {
  /** After `X-HTTP-Method-Override`. */
  readonly method: string;
  /** The path and query after the session id is taken out and the rewrite table is applied. */
  readonly target: string;
  /** The session id that was in the URL. */
  readonly ticket?: string | undefined;
  /** Why the request must be refused. */
  readonly fault?: string | undefined;
}

export interface RoutingSettings {
  methodOverride: boolean;
  rewrites: Record<string, string>;
  session: { transport: string };
}

/** Gives nothing for a request that is routed as it was sent. */
export type Router = (request: RequestView) => Routing | undefined;

export function createRouter(
  { methodOverride, rewrites, session }: RoutingSettings,
  basePath: string,
): Router | undefined {
  const idInUrl = session.transport === 'url';
  if (!methodOverride && !idInUrl && Object.keys(rewrites).length === 0) return undefined;
  const rewrite = rewriter(rewrites);
  return (request) => {
    const { url, ticket } = idInUrl ? splitTicketUrl(request.url, basePath) : { url: request.url, ticket: undefined };
    const target = rewrite(url);
    const asked = methodOverride && request.method === 'POST' ? request.header('x-http-method-override') : undefined;
    if (asked === undefined) return target === request.url ? undefined : { method: request.method, target, ticket };
    if (OVERRIDES.has(asked.toUpperCase())) return { method: asked.toUpperCase(), target, ticket };
    return {
      method: request.method,
      target,
      ticket,
      fault: 'X-HTTP-Method-Override must be PUT, PATCH, DELETE or HEAD.',
    };
  };
}
