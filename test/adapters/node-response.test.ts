import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import express from 'express';
import { expect, it, vi } from 'vitest';
import { authorize, middleware } from '../../src/adapters/node/index.js';
import { storeUnavailable } from '../../src/store/database.js';
import { recordsOf } from '../session/variants.js';
import { Agent } from '../support/agent.js';
import { listen, startApp } from '../support/app.js';

function startPlain(listener) {
  return startApp({
    handler: (hatcheck) => (req, res) => middleware(hatcheck)(req, res, () => listener(req, res)),
  });
}

const namesOf = ({ cookies }) => cookies.map((line) => line.split('=')[0].replace(/.*\./, '')).sort();

it.each([
  ['setHeader', (res) => res.setHeader('Set-Cookie', ['a=1', 'b=2'])],
  ['writeHead with an object', (res) => res.writeHead(200, 'Fine', { 'Set-Cookie': ['a=1', 'b=2'] })],
  ['writeHead with a flat list', (res) => res.writeHead(200, ['Set-Cookie', 'a=1', 'Set-Cookie', 'b=2'])],
  [
    'appendHeader and flushHeaders',
    (res) => res.appendHeader('Set-Cookie', 'a=1').appendHeader('Set-Cookie', 'b=2').flushHeaders(),
  ],
])("sends the app's cookies beside the session's when it uses %s", async (_, setCookies) => {
  const app = await startPlain((req, res) => {
    req.session.set('n', 1);
    setCookies(res);
    res.end();
  });
  expect(namesOf(await app.agent().get('/'))).toEqual(['a', 'b', 'session']);
});

it("does not add one visitor's cookie to an array that the app shares between responses", async () => {
  const shared = ['a=1'];
  const app = await startPlain((req, res) => {
    req.session.set('n', 1);
    res.setHeader('set-cookie', shared).end();
  });
  await app.agent().get('/');
  expect(shared).toEqual(['a=1']);
});

it('streams a large response whole, after the session is saved', async () => {
  const chunks = Array.from({ length: 200 }, (_, index) => `${index}`.padEnd(10_000, '.'));
  const app = await startPlain((req, res) => {
    req.session.set('n', 1);
    void pipeline(Readable.from(chunks), res);
  });
  const response = await app.agent().get('/');
  expect(response.text).toBe(chunks.join(''));
  expect(namesOf(response)).toEqual(['session']);
});

it('replaces a streamed response whose save failed, and the stream learns of it as of a closed connection', async () => {
  const errors = [];
  const app = await startPlain((req, res) => {
    req.session.set('n', 1);
    res.setHeader('content-length', 6);
    pipeline(Readable.from(['one', 'two']), res).catch((error) => errors.push(error.code));
  });
  vi.spyOn(recordsOf(app), 'create').mockRejectedValue(storeUnavailable(new Error('down')));
  expect(await app.agent().get('/')).toMatchObject({ status: 503, body: { code: 'store_unavailable' }, cookies: [] });
  await expect.poll(() => errors).toEqual(['ERR_STREAM_PREMATURE_CLOSE']);
});

it('tells an error handler that the response has begun while it waits for the save', async () => {
  const app = await startPlain((req, res) => {
    req.session.set('n', 1);
    res.end('first');
    if (!res.headersSent || !res.writableEnded) res.end('second');
  });
  expect((await app.agent().get('/')).text).toBe('first');
});

it('never drops a write after the headers have left: update stores it, and the rest throw', async () => {
  const app = await startPlain(async (req, res) => {
    if (req.url === '/start') req.session.set('n', 0);
    res.write('[');
    const attempts = [
      () => req.session.set('n', 5),
      () => req.hatcheck.cookies.set('a', '1'),
      () => req.session.regenerate(),
      () => req.hatcheck.signIn({ id: 'ada' }),
      () => req.session.update('n', (n = 0) => n + 1),
    ];
    const results = [];
    for (const attempt of attempts) results.push(await (async () => attempt())().catch((error) => error.code));
    res.end(JSON.stringify(results).slice(1));
  });
  const refused = Array(4).fill('headers_sent');
  const browser = app.agent();
  expect(JSON.parse((await browser.get('/')).text)).toEqual([...refused, 'headers_sent']);
  expect(JSON.parse((await browser.get('/start')).text)).toEqual([...refused, 1]);
  expect(JSON.parse((await browser.get('/')).text)).toEqual([...refused, 2]);
});

it('leaves the response and the globals alone for a request that writes nothing', async () => {
  const globals = [Request, Response, fetch];
  const app = await startPlain((_req, res) => res.end(JSON.stringify(Object.hasOwn(res, 'end'))));
  expect((await app.agent().get('/')).text).toBe('false');
  expect([Request, Response, fetch]).toEqual(globals);
});

it('does not run a route whose authorize has no middleware before it', async () => {
  const app = express().set('env', 'test');
  const { base } = await listen(app.get('/', authorize(), (_req, res) => res.send('secret')));
  const response = await new Agent(base).get('/');
  expect(response.status).toBe(500);
  expect(response.text).toContain('needs middleware(hatcheck)');
});

it('can be mounted twice, and sees the whole path under a router', async () => {
  const app = await startApp({
    routes(server, hatcheck) {
      server.use((req, _res, next) => next(req.session.set('outer', 1)));
      server.use('/shop', middleware(hatcheck));
      server.get('/shop/open', async (req, res) => res.json(await req.session.get('outer')));
      server.use('/shop', authorize());
    },
  });
  expect((await app.agent().get('/shop/open')).body).toBe(1);
  const refused = await app.agent({ accept: 'text/html' }).get('/shop/orders?page=2');
  expect(refused.headers.location).toBe('/account/sign-in?returnTo=%2Fshop%2Forders%3Fpage%3D2');
});
