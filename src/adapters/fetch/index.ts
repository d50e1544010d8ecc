import type { Hatcheck } from '../../api.js';
import { type Policy, parsePolicy } from '../../auth/policy.js';
import type { Principal } from '../../auth/principal.js';
import { andThen, type Maybe } from '../../base/maybe.js';
import { internalsOf } from '../../hatcheck.js';
import type { RequestContext } from '../../request/context.js';
import { type CacheOptions, parseCacheOptions } from '../../request/response-cache.js';
import { visitOf } from '../guards.js';
import { serveCached } from './cache.js';
import { checkCsrfForm, readCsrfField } from './csrf.js';
import { FetchHost } from './host.js';
import { rerouted, withoutBody } from './messages.js';

/** `rest` is whatever the server passes after the request. Behind `authorize`, `User` is `Principal`. */
export type Handler<Rest extends unknown[] = unknown[], User = Principal | undefined> = (
  request: Request,
  context: RequestContext<Response> & { readonly user: User },
  ...rest: Rest
) => Response | Promise<Response>;

export interface MiddlewareOptions<Rest extends unknown[] = unknown[]> {
  /** The IP address at the other end of the connection. Without it, all clients share one rate limit. */
  address?: (request: Request, ...rest: Rest) => string | undefined;
}

/** Serves Hatcheck's routes, and hands every other request to `handler`, with its user, session and cookies. */
export function middleware<Rest extends unknown[] = unknown[]>(
  hatcheck: Hatcheck,
  handler: Handler<Rest>,
  { address }: MiddlewareOptions<Rest> = {},
): (request: Request, ...rest: Rest) => Response | Promise<Response> {
  const { pipeline } = internalsOf(hatcheck);
  return (request, ...rest) => {
    const host = new FetchHost(pipeline, request, () => address?.(request, ...rest));
    const { visit } = host;
    const { routing } = visit;
    const answer = andThen(pipeline.enter(visit), (reply) =>
      reply
        ? host.send(reply)
        : attempt(host, () => handler(routing ? rerouted(request, routing) : request, visit, ...rest)),
    );
    const finished = andThen(answer, (response) => host.finish(response));
    return routing?.method === 'HEAD' && host.method !== 'HEAD' ? andThen(finished, withoutBody) : finished;
  };
}

function attempt(host: FetchHost, handle: () => Maybe<Response>): Maybe<Response> {
  try {
    const response = handle();
    return response instanceof Promise ? response.catch((error: unknown) => host.answerError(error)) : response;
  } catch (error) {
    return host.answerError(error);
  }
}

/** Lets only callers reach `handler` who meet the policy. With `{}`, anybody who is signed in. */
export function authorize<Rest extends unknown[] = unknown[]>(
  policy: Policy,
  handler: Handler<Rest, Principal>,
): Handler<Rest> {
  const checked = parsePolicy(policy);
  return (request, context, ...rest) => {
    const visit = visitOf(context, 'authorize');
    return andThen(visit.authorize(checked), (reply) =>
      reply ? visit.host.send(reply) : handler(request, context as typeof context & { user: Principal }, ...rest),
    );
  };
}

/** Refuses an unsafe request with no CSRF token in a header or the form field `_csrf`. */
export function requireCsrfToken<Rest extends unknown[] = unknown[], User = Principal | undefined>(
  handler: Handler<Rest, User>,
): Handler<Rest, User> {
  return async (request, context, ...rest) => {
    const visit = visitOf(context, 'requireCsrfToken');
    const reply = await checkCsrfForm(visit, () => readCsrfField(request));
    return reply ? visit.host.send(reply) : handler(request, context, ...rest);
  };
}

/** Keeps the handler's GET responses for a while. Put it inside `authorize`, which a hit must not skip. */
export function cacheResponse<Rest extends unknown[] = unknown[], User = Principal | undefined>(
  options: CacheOptions,
  handler: Handler<Rest, User>,
): Handler<Rest, User> {
  const checked = parseCacheOptions(options);
  return (request, context, ...rest) =>
    serveCached(visitOf(context, 'cacheResponse'), checked, request, () => handler(request, context, ...rest));
}
