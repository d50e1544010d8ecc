import { HatcheckError } from '../base/errors.js';
import type { Host, Reply, RequestView } from './host.js';
import { problem, reply } from './reply.js';

const PREFLIGHT_SECONDS = 600;
const TOKEN_LIST = /^[\w!#$%&'*+.^`|~, -]{1,1024}$/;

/** What a page on another origin may do. `*` is for public documents, and never comes with credentials. */
export type CorsGrant = { origin: string; credentials: boolean } | undefined;

export function isPreflight(request: RequestView): boolean {
  return (
    request.method === 'OPTIONS' &&
    request.header('origin') !== undefined &&
    request.header('access-control-request-method') !== undefined
  );
}

export function applyCors(host: Host, grant: CorsGrant): void {
  if (grant?.origin !== '*') host.setHeader('vary', 'Origin');
  if (!grant) return;
  host.setHeader('access-control-allow-origin', grant.origin);
  host.setHeader('access-control-expose-headers', 'WWW-Authenticate, Retry-After, X-Session-Id');
  if (grant.credentials) host.setHeader('access-control-allow-credentials', 'true');
}

export function answerPreflight(request: RequestView, grant: CorsGrant): Reply {
  if (!grant) {
    const message = 'This origin is neither in cors.origins nor, for a token route, among the origins of a client.';
    return problem(new HatcheckError('forbidden', message));
  }
  const headers: Reply['headers'] = { 'access-control-max-age': String(PREFLIGHT_SECONDS) };
  const method = request.header('access-control-request-method') ?? '';
  const names = request.header('access-control-request-headers') ?? '';
  if (TOKEN_LIST.test(method)) headers['access-control-allow-methods'] = method;
  if (TOKEN_LIST.test(names)) headers['access-control-allow-headers'] = names;
  return reply(204, headers);
}
