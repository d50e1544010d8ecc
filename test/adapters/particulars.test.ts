import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { describe, expect, it, vi } from 'vitest';
import * as forFastify from '../../src/adapters/fastify.js';
import * as forFetch from '../../src/adapters/fetch/index.js';
import * as forHono from '../../src/adapters/hono.js';
import * as forNode from '../../src/adapters/node/index.js';
import { storeUnavailable } from '../../src/store/database.js';
import { recordsOf } from '../session/variants.js';
import { PASSWORD, startApp } from '../support/app.js';
import { fastifyListener, fetchListener } from '../support/frameworks.js';
import { cookieNames } from './site.js';

describe('Express', () => {
  it('rewrites below a mount path, and says why it cannot leave it', async () => {
    const shop = (hatcheck) =>
      express
        .Router()
        .use(forNode.middleware(hatcheck))
        .get('/new', (req, res) => res.send(req.originalUrl));
    const rewrites = { '/shop/old': '/shop/new', '/shop/out': '/new' };
    const app = await startApp({ rewrites, handler: (hatcheck) => express().use('/shop', shop(hatcheck)) });
    for (const url of ['/shop/old', `${app.base}/shop/old`]) expect((await app.agent().get(url)).text).toBe(url);
    expect((await app.agent().get('/shop/out')).status).toBe(500);
    expect(JSON.stringify(app.logs)).toContain('mount middleware(hatcheck) at the root');
  });
});

describe('Fastify', () => {
  it('holds a hijacked reply for the save, and works with inject', async () => {
    const made = {};
    const routes = (instance) => {
      made.fastify = instance.get('/raw', (request, reply) => {
        reply.hijack();
        request.session.set('n', 1);
        reply.raw.writeHead(200, { 'set-cookie': 'a=1', 'access-control-allow-origin': '*' }).end('raw');
      });
      instance.get('/forbid', (request, reply) => {
        reply.hijack();
        request.hatcheck.forbid();
      });
    };
    const app = await startApp({ handler: (hatcheck) => fastifyListener(hatcheck, routes) });
    const response = await app.agent().get('/raw');
    expect([response.text, cookieNames(response)]).toEqual(['raw', ['a', 'session']]);
    expect((await app.agent().get('/forbid')).status).toBe(403);

    const { fastify } = made;
    expect((await fastify.inject('/raw')).cookies).toHaveLength(2);
    const payload = { email: 'ada@example.com', password: PASSWORD };
    expect((await fastify.inject({ method: 'POST', url: '/auth/register', payload })).statusCode).toBe(201);

    vi.spyOn(recordsOf(app), 'create').mockRejectedValue(storeUnavailable(new Error('down')));
    const failed = await app.agent().get('/raw');
    expect([failed.status, failed.cookies, failed.headers['access-control-allow-origin']]).toEqual([503, [], '*']);
  });

  it('names what is not wired', async () => {
    const { hatcheck } = await startApp({ methodOverride: true });
    await expect(Fastify().register(forFastify.plugin(hatcheck)).ready()).rejects.toThrow('rewriteUrl(hatcheck)');
    const taken = Fastify({ rewriteUrl: forFastify.rewriteUrl(hatcheck) }).decorateRequest('user', null);
    await expect(taken.register(forFastify.plugin(hatcheck)).ready()).rejects.toThrow("'user'");
    const second = await Fastify().register(forFastify.plugin(hatcheck)).inject('/');
    expect([second.statusCode, second.json().message]).toEqual([500, expect.stringContaining('rewriteUrl(hatcheck)')]);
    const bare = await Fastify()
      .get('/', { onRequest: forFastify.authorize() }, () => 'secret')
      .inject('/');
    expect(bare.json().message).toContain('needs plugin(hatcheck)');
  });
});

describe('Hono', () => {
  it('names what is not wired', async () => {
    const { hatcheck } = await startApp({ rewrites: { '/a': '/b' } });
    for (const [first, remedy] of [
      [forHono.middleware(hatcheck), 'rewriteFetch(hatcheck, app.fetch)'],
      [forHono.authorize(), 'needs middleware(hatcheck)'],
    ]) {
      const hono = new Hono().use(first).onError((error, c) => c.text(error.message, 500));
      expect(await (await hono.request('/')).text()).toContain(remedy);
    }
  });

  it("reads a body that earlier middleware has parsed, and does not double hono/cors's header", async () => {
    const origin = 'https://partner.example.com';
    const parse = async (c, next) => {
      await c.req[c.req.query('by')]();
      await next();
    };
    const handler = (hatcheck) =>
      fetchListener(new Hono().use(cors({ origin }), parse, forHono.middleware(hatcheck)).fetch);
    const app = await startApp({ handler, cors: { origins: [origin] } });
    const client = await app.hatcheck.clients.add({ id: 'job', grants: ['client_credentials'] });
    const form = { grant_type: 'client_credentials', client_id: 'job', client_secret: client.secret };
    for (const by of ['text', 'parseBody', 'formData']) {
      const { status, headers } = await app.agent({ origin }).post(`/oauth/token?by=${by}`, { form });
      expect([status, headers['access-control-allow-origin']], by).toEqual([200, origin]);
    }
  });

  it('leaves a response alone when it has nothing to add, and keeps the cookie when no handler answers', async () => {
    const app = await startApp();
    const plain = new Response('plain');
    const hono = new Hono()
      .use(forHono.middleware(app.hatcheck, { address: () => '192.0.2.1' }))
      .get('/plain', () => plain)
      .get('/address', (c) => c.text(c.var.hatcheck.address))
      .get('/forgetful', (c) => c.var.session.set('n', 1))
      .get('/string', (c) => {
        c.var.session.set('n', 1);
        throw 'not an Error';
      });
    expect(await hono.request('/plain')).toBe(plain);
    expect(await (await hono.request('/address')).text()).toBe('192.0.2.1');
    for (const path of ['/forgetful', '/string']) {
      const { status, headers } = await hono.request(path);
      expect([status, headers.getSetCookie().length], path).toEqual([500, 1]);
    }
  });
});

describe('Fetch', () => {
  it('answers a known caller synchronously, and adds no cookie to a Response that visitors share', async () => {
    const app = await startApp();
    await app.addUser();
    const browser = await app.signIn();
    await browser.get('/auth/me');
    const shared = new Response(null, { status: 204 });
    const handle = forFetch.middleware(
      app.hatcheck,
      forFetch.authorize({}, (request, { session }) => {
        if (request.method === 'POST') session.set('n', 1);
        return shared;
      }),
    );
    const headers = { cookie: browser.cookie('sign-in').cookieString() };
    expect(handle(new Request(app.base, { headers }))).toBe(shared);
    const written = await handle(new Request(app.base, { method: 'POST', headers }));
    expect([written.headers.getSetCookie().length, [...shared.headers]]).toEqual([1, []]);
  });

  it('finds the CSRF token in a multipart form of up to 1 MiB, and warns once of unknown addresses', async () => {
    const app = await startApp();
    const upload = forFetch.requireCsrfToken(async (request) => new Response((await request.formData()).get('file')));
    const handle = forFetch.middleware(app.hatcheck, (request, context) =>
      request.method === 'GET' ? Response.json([context.csrfToken(), context.address]) : upload(request, context),
    );
    const page = await handle(new Request(app.base));
    const [token, address] = await page.json();
    const cookie = page.headers.getSetCookie()[0].split(';')[0];
    const post = async (content) => {
      const form = new FormData();
      form.set('file', new Blob([content]));
      form.set('_csrf', token);
      return handle(new Request(app.base, { method: 'POST', headers: { cookie }, body: form }));
    };
    expect(await (await post('small')).text()).toBe('small');
    expect((await post('x'.repeat(1024 * 1024))).status).toBe(413);
    const headers = { cookie, 'content-type': 'multipart/form-data' };
    expect((await handle(new Request(app.base, { method: 'POST', headers, body: 'broken' }))).status).toBe(403);
    await handle(new Request(app.base));
    expect([address, app.logs.filter(({ message }) => message.includes('"address"')).length]).toEqual(['unknown', 1]);
  });
});
