import { Readable } from 'node:stream';
import { json, text } from 'node:stream/consumers';
import fastifyCookie from '@fastify/cookie';
import formbody from '@fastify/formbody';
import express from 'express';
import express4 from 'express4';
import { Hono } from 'hono';
import { setCookie } from 'hono/cookie';
import * as forFastify from '../../src/adapters/fastify.js';
import * as forFetch from '../../src/adapters/fetch/index.js';
import * as forHono from '../../src/adapters/hono.js';
import * as forNode from '../../src/adapters/node/index.js';
import { startApp } from '../support/app.js';
import { fastifyListener, fetchListener, socketAddress } from '../support/frameworks.js';

const isJson = (type) => type === 'application/json';
const fieldsOf = (query) => Object.fromEntries(new URLSearchParams(query));
const guardsOf = (adapter, { policy, csrf }) =>
  [policy && adapter.authorize(policy), csrf && adapter.requireCsrfToken()].filter(Boolean);

/** The router of the two that have none. */
const find = (routes, method, path) =>
  routes.find((route) => route.path === path && route.method === (method === 'HEAD' ? 'GET' : method));

const nodeCall = (req, res, query) => ({
  user: req.user,
  session: req.session,
  hatcheck: req.hatcheck,
  method: req.method,
  query,
  body: req.body,
  header: (name, value) => res.setHeader(name, value),
  cookie: (name, value) => (res.cookie ? res.cookie(name, value) : res.appendHeader('set-cookie', `${name}=${value}`)),
  json(value) {
    if (res.json) return res.json(value);
    const body = JSON.stringify(value);
    res.writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) }).end(body);
  },
  redirect: (location) => res.writeHead(302, { location }).end(),
  stream: (chunks) => Readable.from(chunks).pipe(res),
});

const onExpress = (create) => (hatcheck, routes) => {
  const app = create().use(create.json(), create.urlencoded({ extended: false }), forNode.middleware(hatcheck));
  for (const route of routes) {
    app[route.method.toLowerCase()](route.path, ...guardsOf(forNode, route), (req, res, next) =>
      route.handle(nodeCall(req, res, req.query)).catch(next),
    );
  }
  return app.use((_error, _req, res, _next) => res.status(500).end());
};

const bytesOf = (chunks) => ReadableStream.from(chunks).pipeThrough(new TextEncoderStream());

const builders = {
  'node:http': (hatcheck, routes) => (req, res) =>
    forNode.middleware(hatcheck)(req, res, async () => {
      const [path, query] = req.url.replace(/^http:\/\/[^/]+/, '').split('?');
      const route = find(routes, req.method, path);
      if (!route) return res.writeHead(404).end();
      req.body = isJson(req.headers['content-type']) ? await json(req) : fieldsOf(await text(req));
      for (const guard of guardsOf(forNode, route)) await new Promise((next) => guard(req, res, next));
      await route.handle(nodeCall(req, res, fieldsOf(query))).catch(() => res.writeHead(500).end());
    }),
  'Express 5': onExpress(express),
  'Express 4': onExpress(express4),
  Fastify: (hatcheck, routes) =>
    fastifyListener(
      hatcheck,
      async (app) => {
        await app.register(fastifyCookie).register(formbody);
        for (const { method, path, policy, csrf, handle } of routes) {
          const handler = (request, reply) =>
            handle({
              user: request.user,
              session: request.session,
              hatcheck: request.hatcheck,
              method: request.method,
              query: request.query,
              body: request.body,
              header: (name, value) => reply.header(name, value),
              cookie: (name, value) => reply.setCookie(name, value),
              json: (value) => value,
              redirect: (location) => reply.redirect(location),
              stream: (chunks) => reply.send(Readable.from(chunks)),
            });
          const [onRequest, preValidation] = [guardsOf(forFastify, { policy }), guardsOf(forFastify, { csrf })];
          app.route({ method, url: path, onRequest, preValidation, handler });
        }
      },
      // The router at its most lenient.
      { routerOptions: { caseSensitive: false, ignoreDuplicateSlashes: true, useSemicolonDelimiter: true } },
    ),
  Hono(hatcheck, routes) {
    const app = new Hono().use(forHono.middleware(hatcheck)).onError((_error, c) => c.text('', 500));
    for (const route of routes) {
      app.on(route.method, route.path, ...guardsOf(forHono, route), async (c) =>
        route.handle({
          ...c.var,
          method: c.req.method,
          query: c.req.query(),
          body: await (isJson(c.req.header('content-type')) ? c.req.json() : c.req.parseBody()),
          header: (name, value) => c.header(name, value),
          cookie: (name, value) => setCookie(c, name, value),
          json: (value) => c.json(value),
          redirect: (location) => Response.redirect(location),
          stream: (chunks) => c.body(bytesOf(chunks)),
        }),
      );
    }
    return fetchListener(forHono.rewriteFetch(hatcheck, app.fetch));
  },
  Fetch(hatcheck, routes) {
    const dispatch = (request, context) => {
      const { pathname, search } = new URL(request.url);
      const route = find(routes, request.method, pathname);
      if (!route) return new Response(null, { status: 404 });
      const headers = new Headers();
      const plain = async () =>
        route.handle({
          user: context.user,
          session: context.session,
          hatcheck: context,
          method: request.method,
          query: fieldsOf(search),
          body: isJson(request.headers.get('content-type')) ? await request.json() : fieldsOf(await request.text()),
          header: (name, value) => headers.set(name, value),
          cookie: (name, value) => headers.append('set-cookie', `${name}=${value}`),
          json: (value) => Response.json(value, { headers }),
          redirect: (location) => Response.redirect(location),
          stream: (chunks) => new Response(bytesOf(chunks), { headers }),
        });
      const checked = route.csrf ? forFetch.requireCsrfToken(plain) : plain;
      return (route.policy ? forFetch.authorize(route.policy, checked) : checked)(request, context);
    };
    return fetchListener(forFetch.middleware(hatcheck, dispatch, { address: socketAddress }));
  },
};

/**
 * An app that uses the framework's own router, body parsers and cookie library. `table` maps `METHOD /path` to a
 * handler, or to `{ policy, csrf, handle }`.
 */
export function startSite(framework, table, options = {}) {
  const routes = Object.entries(table).map(([key, value]) => {
    const [method, path] = key.split(' ');
    const { handle, ...guards } = typeof value === 'function' ? { handle: value } : value;
    return { method, path, ...guards, handle: async (call) => handle(call) };
  });
  return startApp({ handler: (hatcheck) => builders[framework](hatcheck, routes), ...options });
}

export const cookieNames = ({ cookies }) => cookies.map((line) => line.split('=')[0].replace(/.*\./, '')).sort();

export const echo = ({ json, method, query, body, user, hatcheck }) =>
  json({ method, query, body, user: user?.name, url: hatcheck.url, address: hatcheck.address });
