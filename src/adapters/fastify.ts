import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import type { FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify';
import type { Hatcheck } from '../api.js';
import { type Policy, parsePolicy } from '../auth/policy.js';
import type { Principal } from '../auth/principal.js';
import { internalsOf } from '../hatcheck.js';
import type { Reply } from '../http/host.js';
import type { RequestContext } from '../request/context.js';
import type { Pipeline } from '../request/pipeline.js';
import { type CacheOptions, parseCacheOptions } from '../request/response-cache.js';
import { checkCsrfToken } from '../request/xsrf.js';
import type { Session } from '../session/types.js';
import { csrfFieldOf, hasEntered, proceed, routingNotWired, visitOf } from './guards.js';
import { serveCached } from './node/cache.js';
import { HttpHost, headerOf, sendReply } from './node/host.js';
import { originForm } from './node/messages.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Behind `authorize`, the caller. On other routes it is `undefined` for a visitor who is not signed in. */
    user: Principal;
    session: Session;
    hatcheck: RequestContext<FastifyReply>;
  }
}

export type Hook = (request: FastifyRequest, reply: FastifyReply, done: () => void) => void;

const REMEDY = 'Create the app with Fastify({ rewriteUrl: rewriteUrl(hatcheck) }).';
const wired = new WeakSet<Hatcheck>();
const sentMethods = new WeakMap<IncomingMessage, string>();

/** It holds the raw response, not `onSend`, so that hijacked replies and later hooks are covered too. */
class FastifyHost extends HttpHost<FastifyReply> {
  constructor(
    pipeline: Pipeline,
    private readonly request: FastifyRequest,
    private readonly reply: FastifyReply,
    sentMethod: string | undefined,
  ) {
    super(pipeline, request.raw, reply.raw, sentMethod);
  }

  send(answer: Reply): FastifyReply {
    if (!this.reply.sent)
      return this.reply
        .code(answer.status)
        .headers(answer.headers)
        .send(answer.stream ? Readable.from(answer.stream) : answer.body);
    // Fastify counts a hijacked reply as sent.
    sendReply(this.res, answer);
    return this.reply;
  }

  userChanged(): void {
    this.request.user = this.visit.user as Principal;
  }
}

/** Serves Hatcheck's routes, and sets `request.user`, `request.session` and `request.hatcheck` for the app's. */
export function plugin(hatcheck: Hatcheck): FastifyPluginCallback {
  const { pipeline } = internalsOf(hatcheck);
  const { services } = pipeline;
  const onRequest: Hook = (request, reply, done) => {
    if (hasEntered(request.hatcheck, services)) return done();
    const sentMethod = services.router ? sentMethods.get(request.raw) : request.raw.method;
    if (!sentMethod) throw routingNotWired(REMEDY);
    const host = new FastifyHost(pipeline, request, reply, sentMethod);
    const { visit } = host;
    request.hatcheck = visit;
    request.session = visit.session;
    host.userChanged();
    proceed(visit, pipeline.enter(visit), done);
  };
  const register: FastifyPluginCallback = (app, _options, done) => {
    if (services.router && !wired.has(hatcheck)) return done(routingNotWired(REMEDY));
    try {
      if (!app.hasRequestDecorator('hatcheck')) {
        for (const name of ['user', 'session', 'hatcheck']) app.decorateRequest(name, null);
      }
    } catch (error) {
      // Another plugin has one of the names. Thrown from here, it would not reach whoever awaits the app.
      return done(error as Error);
    }
    app.addHook('onRequest', onRequest);
    done();
  };
  return Object.assign(register, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'hatcheck',
    [Symbol.for('plugin-meta')]: { name: 'hatcheck', fastify: '5.x' },
  });
}

/** For Fastify's option `rewriteUrl`. It shows the router the method and URL that Hatcheck's options lead to. */
export function rewriteUrl(hatcheck: Hatcheck): (req: IncomingMessage) => string {
  const { router } = internalsOf(hatcheck).pipeline.services;
  wired.add(hatcheck);
  return (req) => {
    const { method = 'GET', url = '/' } = req;
    if (!router) return url;
    sentMethods.set(req, method);
    const routing = router({ method, url: originForm(url), header: (name) => headerOf(req, name) });
    if (routing) req.method = routing.method;
    return routing?.target ?? url;
  };
}

/** An `onRequest` hook that lets only callers through who meet the policy. With none given, anybody signed in. */
export function authorize(policy: Policy = {}): Hook {
  const checked = parsePolicy(policy);
  return (request, _reply, done) => {
    const visit = visitOf(request.hatcheck, 'authorize', 'plugin');
    proceed(visit, visit.authorize(checked), done);
  };
}

/** A `preValidation` hook that refuses an unsafe request with no CSRF token in a header or the field `_csrf`. */
export function requireCsrfToken(): Hook {
  return (request, _reply, done) => {
    const visit = visitOf(request.hatcheck, 'requireCsrfToken', 'plugin');
    proceed(visit, checkCsrfToken(visit, csrfFieldOf(request.body)), done);
  };
}

/** A `preHandler` hook that keeps a route's GET responses for a while. */
export function cacheResponse(options: CacheOptions): Hook {
  const checked = parseCacheOptions(options);
  return (request, reply, done) => {
    const visit = visitOf(request.hatcheck, 'cacheResponse', 'plugin');
    serveCached(visit, checked, request.raw, reply.raw, reply.getHeaders(), done);
  };
}
