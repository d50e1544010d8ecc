import type { Context, MiddlewareHandler } from 'hono';
import type { StatusCode } from 'hono/utils/http-status';
import type { Hatcheck } from '../api.js';
import { type Policy, parsePolicy } from '../auth/policy.js';
import type { Principal } from '../auth/principal.js';
import { andThen } from '../base/maybe.js';
import { internalsOf } from '../hatcheck.js';
import type { Reply, RequestView } from '../http/host.js';
import type { RequestContext } from '../request/context.js';
import type { Pipeline } from '../request/pipeline.js';
import { type CacheOptions, parseCacheOptions } from '../request/response-cache.js';
import type { Session } from '../session/types.js';
import { serveCached } from './fetch/cache.js';
import { checkCsrfForm } from './fetch/csrf.js';
import { type AddressSource, FetchHost } from './fetch/host.js';
import { bodyOf, readFetchBody, rerouted, viewOf, withoutBody } from './fetch/messages.js';
import { csrfFieldOf, hasEntered, routingNotWired, visitOf } from './guards.js';

declare module 'hono' {
  interface ContextVariableMap {
    /** Behind `authorize`, the caller. On other routes it is `undefined` for a visitor who is not signed in. */
    user: Principal;
    session: Session;
    hatcheck: RequestContext<Response>;
  }
}

export interface MiddlewareOptions {
  /** The IP address at the other end of the connection. Default: the socket of @hono/node-server. */
  address?: (c: Context) => string | undefined;
}

const REMEDY =
  'Serve rewriteFetch(hatcheck, app.fetch), with middleware(hatcheck) ahead of any that replaces c.req.raw.';
const asSent = new WeakMap<Request, RequestView>();

const nodeAddress = (c: Context): string | undefined => c.env?.incoming?.socket?.remoteAddress;

class HonoHost extends FetchHost {
  constructor(
    pipeline: Pipeline,
    private readonly c: Context,
    address: AddressSource,
    sent: RequestView | undefined,
  ) {
    super(pipeline, c.req.raw, address, sent);
  }

  override async readBody(limitBytes: number): Promise<Uint8Array | undefined> {
    const { req } = this.c;
    if (!req.raw.bodyUsed) return readFetchBody(req.raw, limitBytes);
    // Earlier middleware has read it. From a parsed form alone, Hono would give it back as multipart.
    const isParsedForm = Object.keys(req.bodyCache)[0] === 'formData';
    const bytes = isParsedForm ? encodeForm(await req.formData()) : new Uint8Array(await req.arrayBuffer());
    return bytes.length > limitBytes ? undefined : bytes;
  }

  override headersSent(): boolean {
    return super.headersSent() || this.c.env?.outgoing?.headersSent === true;
  }

  override send(reply: Reply): Response {
    return this.c.newResponse(bodyOf(reply), reply.status as StatusCode, reply.headers);
  }

  override userChanged(): void {
    this.c.set('user', this.visit.user as Principal);
  }
}

function encodeForm(form: FormData): Uint8Array {
  const fields = [...form].map(([name, value]): [string, string] => [name, String(value)]);
  return Buffer.from(new URLSearchParams(fields).toString());
}

/** Serves Hatcheck's routes, and sets the variables `user`, `session` and `hatcheck` for the app's. */
export function middleware(hatcheck: Hatcheck, { address = nodeAddress }: MiddlewareOptions = {}): MiddlewareHandler {
  const { pipeline } = internalsOf(hatcheck);
  const { services } = pipeline;
  return async (c, next) => {
    if (hasEntered(c.get('hatcheck'), services)) return next();
    const sent = services.router && asSent.get(c.req.raw);
    if (services.router && !sent) throw routingNotWired(REMEDY);
    const host = new HonoHost(pipeline, c, () => address(c), sent);
    const { visit } = host;
    c.set('hatcheck', visit);
    c.set('session', visit.session);
    const entering = pipeline.enter(visit);
    const reply = entering instanceof Promise ? await entering : entering;
    let own = reply && host.send(reply);
    try {
      if (!own) await next();
      if (!own && !c.finalized) throw new Error('A handler neither returned a Response nor awaited next().');
    } catch (error) {
      own = host.answerError(error);
    }
    // Hono has the app's response by now, so reading it builds nothing.
    const response = own ?? c.res;
    const finishing = host.finish(response);
    const finished = finishing instanceof Promise ? await finishing : finishing;
    if (!own && finished === response) return;
    // Or Hono would copy the old response's headers over the new one's.
    c.res = undefined;
    c.res = finished;
    return finished;
  };
}

/** Wraps `app.fetch`, to show Hono's router the method and URL that Hatcheck's options lead to. */
export function rewriteFetch<Rest extends unknown[]>(
  hatcheck: Hatcheck,
  fetch: (request: Request, ...rest: Rest) => Response | Promise<Response>,
): (request: Request, ...rest: Rest) => Response | Promise<Response> {
  const { router } = internalsOf(hatcheck).pipeline.services;
  if (!router) return fetch;
  return (request, ...rest) => {
    const sent = viewOf(request);
    const routing = router(sent);
    const routed = routing ? rerouted(request, routing) : request;
    asSent.set(routed, sent);
    const response = fetch(routed, ...rest);
    return routed.method === 'HEAD' && sent.method !== 'HEAD' ? andThen(response, withoutBody) : response;
  };
}

/** Lets only callers through who meet the policy. With none given, anybody who is signed in. */
export function authorize(policy: Policy = {}): MiddlewareHandler {
  const checked = parsePolicy(policy);
  return async (c, next) => {
    const visit = visitOf(c.get('hatcheck'), 'authorize');
    const judging = visit.authorize(checked);
    const reply = judging instanceof Promise ? await judging : judging;
    return reply ? visit.host.send(reply) : next();
  };
}

/** Refuses an unsafe request with no CSRF token in a header or the form field `_csrf`. */
export function requireCsrfToken(): MiddlewareHandler {
  return async (c, next) => {
    const visit = visitOf(c.get('hatcheck'), 'requireCsrfToken');
    const reply = await checkCsrfForm(visit, () => c.req.parseBody().then(csrfFieldOf, () => undefined));
    return reply ? visit.host.send(reply) : next();
  };
}

/** Keeps a route's GET responses for a while. Put it after `authorize`, which a hit must not skip. */
export function cacheResponse(options: CacheOptions): MiddlewareHandler {
  const checked = parseCacheOptions(options);
  return (c, next) => {
    const visit = visitOf(c.get('hatcheck'), 'cacheResponse');
    const handle = (): Promise<Response> => next().then(() => c.res);
    return serveCached(visit, checked, c.req.raw, handle, () => Object.fromEntries(c.res.headers));
  };
}
