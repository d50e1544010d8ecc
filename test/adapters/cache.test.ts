import { getRequestListener } from '@hono/node-server';
import compression from 'compression';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { describe, expect, it, vi } from 'vitest';
import * as forFastify from '../../src/adapters/fastify.js';
import * as forFetch from '../../src/adapters/fetch/index.js';
import * as forHono from '../../src/adapters/hono.js';
import * as forNode from '../../src/adapters/node/index.js';
import { startApp } from '../support/app.js';

const serve = (fetch) => getRequestListener(fetch, { overrideGlobalObjects: false });

// Each has one cached route. `answer(context)` gives its { status, headers, body }.
const apps = {
  Express: (hatcheck, options, answer) =>
    express().use(
      compression({ threshold: 0 }),
      forNode.middleware(hatcheck),
      forNode.cacheResponse(options),
      async (req, res) => {
        const { status, headers, body } = await answer(req.hatcheck);
        res.status(status).set(headers).send(body);
      },
    ),
  async Fastify(hatcheck, options, answer) {
    const app = Fastify();
    await app.register(forFastify.plugin(hatcheck));
    app.all('/page', { preHandler: forFastify.cacheResponse(options) }, async (request, reply) => {
      const { status, headers, body } = await answer(request.hatcheck);
      return reply.code(status).headers(headers).send(body);
    });
    await app.ready();
    return app.routing;
  },
  Hono: (hatcheck, options, answer) =>
    serve(
      new Hono().use(forHono.middleware(hatcheck)).all('/page', forHono.cacheResponse(options), async (c) => {
        const { status, headers, body } = await answer(c.var.hatcheck);
        return c.body(body, status, headers);
      }).fetch,
    ),
  Fetch: (hatcheck, options, answer) =>
    serve(
      forFetch.middleware(
        hatcheck,
        forFetch.cacheResponse(options, async (_, context) => {
          const { body, ...init } = await answer(context);
          return new Response(body, init);
        }),
      ),
    ),
};

describe.each(Object.keys(apps))('the response cache (%s)', (framework) => {
  async function startCached(options, change = () => {}) {
    let runs = 0;
    const answer = async (context) => {
      const response = {
        status: 200,
        headers: { 'content-type': 'text/plain' },
        body: `${context.user?.name ?? 'guest'} ${++runs}`,
      };
      await change(context, response);
      return response;
    };
    const app = await startApp({ handler: (hatcheck) => apps[framework](hatcheck, options, answer) });
    const writes = vi.spyOn(app.internals.pipeline.services.sharedValues, 'set');
    const get = async (agent, path = '/page') => {
      const { text } = await agent.get(path);
      await Promise.all(writes.mock.results.map(({ value }) => value));
      return text;
    };
    await app.addUser();
    return { app, get, writes, ada: await app.signIn() };
  }

  it('gives each caller their own response again, until it expires', async () => {
    const { app, get, ada } = await startCached({ seconds: 60 });
    const byOwnKey = (key) => app.agent({ 'x-own-key': key });
    // One after another, since a second response may take the place of the first.
    for (const [agent, text] of [
      [ada, 'ada@example.com 1'],
      [byOwnKey('a'), 'guest 2'],
      [byOwnKey('b'), 'guest 3'],
    ]) {
      expect([await get(agent), await get(agent)]).toEqual([text, text]);
    }
    expect((await byOwnKey('b').post('/page')).text).toBe('guest 4');
    app.clock.advance(60);
    expect(await get(byOwnKey('b'))).toBe('guest 5');
  });

  it("shares a guest's response with everybody, and never a user's", async () => {
    const { app, get, ada } = await startCached({ seconds: 60, shared: true });
    expect([await get(ada), await get(app.agent()), await get(ada)]).toEqual([
      'ada@example.com 1',
      'guest 2',
      'guest 2',
    ]);
    const other = await app.anotherNode();
    const hit = await other.agent({ host: new URL(app.base).host }).get('/page');
    expect([hit.text, hit.headers['content-type']]).toEqual(['guest 2', expect.stringContaining('text/plain')]);
    await get(app.agent({ 'accept-encoding': 'gzip' }), '/page?zipped');
    expect(await get(app.agent(), '/page?zipped')).toBe('guest 3');
  });

  it('stores nothing that is personal, private, failed or large', async () => {
    const changes = {
      session: ({ session }) => session.get('cart'),
      cookie: ({ cookies }) => cookies.get('theme'),
      token: (context) => context.onceToken(),
      policy: (context) => context.authorize({}),
      setCookie: (_, { headers }) => Object.assign(headers, { 'set-cookie': 'a=1' }),
      private: (_, { headers }) => Object.assign(headers, { 'cache-control': 'private' }),
      vary: (_, { headers }) => Object.assign(headers, { vary: 'X-Tenant' }),
      failed: (_, response) => Object.assign(response, { status: 404 }),
      large: (_, response) => Object.assign(response, { body: 'x'.repeat(256 * 1024 + 1) }),
      plain: () => {},
    };
    const { app, get, writes } = await startCached({ seconds: 60, shared: true }, (context, response) =>
      changes[context.url.split('?')[1]](context, response),
    );
    for (const name of Object.keys(changes)) await get(app.agent(), `/page?${name}`);
    expect(writes.mock.calls.map(([, { reply }]) => reply.body)).toEqual(['guest 10']);
  });
});
