import { getRequestListener } from '@hono/node-server';
import express from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { describe } from 'vitest';
import { plugin, rewriteUrl } from '../../src/adapters/fastify.js';
import { middleware as fetchMiddleware } from '../../src/adapters/fetch/index.js';
import { middleware as honoMiddleware, rewriteFetch } from '../../src/adapters/hono.js';
import { middleware } from '../../src/adapters/node/index.js';
import { startApp } from './app.js';

export const fetchListener = (fetch) => getRequestListener(fetch, { overrideGlobalObjects: false });
export const socketAddress = (_request, { incoming }) => incoming.socket.remoteAddress;

/** A Fastify app with the plugin and whatever `routes` adds, as a request listener. */
export async function fastifyListener(hatcheck, routes, options = {}) {
  const app = Fastify({ rewriteUrl: rewriteUrl(hatcheck), ...options });
  await app.register(plugin(hatcheck));
  await routes(app);
  await app.ready();
  return app.routing;
}

const onExpress = (create) => (hatcheck, act) =>
  create().use(middleware(hatcheck), async (req, res) => {
    const { status, headers, body } = await act(req.hatcheck, req.url);
    res.status(status).set(headers).send(body);
  });

async function respond(act, context, request) {
  const { pathname, search } = new URL(request.url);
  const { status, headers, body } = await act(context, pathname + search);
  const lines = Object.entries(headers).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  return new Response([204, 304].includes(status) ? null : body, { status, headers: lines });
}

// Each gives a request listener that hands `act` the request's context and sends what that gives: { status, headers, body }.
const frameworks = {
  'node:http': (hatcheck, act) => {
    const attach = middleware(hatcheck);
    return (req, res) =>
      attach(req, res, async () => {
        const { status, headers, body } = await act(req.hatcheck, req.url);
        res.writeHead(status, headers).end(body);
      });
  },
  'Express 5': onExpress(express),
  'Express 4': onExpress(express4),
  Fastify: (hatcheck, act) =>
    fastifyListener(hatcheck, (app) => {
      app.addContentTypeParser('*', (_request, _payload, done) => done(null));
      app.all('/*', async (request, reply) => {
        const { status, headers, body } = await act(request.hatcheck, request.url);
        return reply.code(status).headers(headers).send(body);
      });
    }),
  Hono: (hatcheck, act) => {
    const app = new Hono().use(honoMiddleware(hatcheck)).all('*', (c) => respond(act, c.get('hatcheck'), c.req.raw));
    return fetchListener(rewriteFetch(hatcheck, app.fetch));
  },
  Fetch: (hatcheck, act) =>
    fetchListener(
      fetchMiddleware(hatcheck, (request, context) => respond(act, context, request), { address: socketAddress }),
    ),
};

const actions = [];

/**
 * An app whose handlers are written in the test: `app.run(browser, (context, response) => value)` makes a request,
 * runs the function as its handler, and gives the response, with the value as `result` and what it threw as `error`.
 */
export async function startRunner({ framework = 'node:http', ...options } = {}) {
  const act = async (context, url) => {
    const action = actions[Number(/run\/(\d+)/.exec(url)[1])];
    const response = { status: 200, headers: { 'content-type': 'text/plain' }, body: 'done' };
    try {
      action.result = await action.handler(context, response);
    } catch (error) {
      action.error = error;
      response.status = error.status ?? 500;
    }
    return response;
  };
  const app = await startApp({ handler: (hatcheck) => frameworks[framework](hatcheck, act), ...options });
  const run = async (agent, handler, { method = 'GET', prefix = '', query = '', ...request } = {}) => {
    const action = { handler };
    const response = await agent.send(method, `${prefix}/run/${actions.push(action) - 1}${query}`, request);
    return { ...response, result: action.result, error: action.error };
  };
  return {
    ...app,
    run,
    read: async (agent, key) => (await run(agent, ({ session }) => session.get(key))).result,
    status: async (agent) => (await run(agent, ({ session }) => session.status())).result,
    /** A browser whose session holds these values. */
    async withSession(values = { cart: ['a'] }, agent = app.agent()) {
      await run(agent, ({ session }) => {
        for (const [key, value] of Object.entries(values)) session.set(key, value);
      });
      return agent;
    },
  };
}

export function describeEachFramework(title, body) {
  for (const framework of Object.keys(frameworks)) describe(`${title} (${framework})`, () => body(framework));
}
