import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { inspect } from 'node:util';
import compression from 'compression';
import express from 'express';
import onHeaders from 'on-headers';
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

it('replaces a streamed response whose save failed, and lets the stream end', async () => {
  const outcomes = [];
  const app = await startPlain((req, res) => {
    req.session.set('n', 1);
    res.setHeader('content-length', 6);
    pipeline(Readable.from(['one', 'two']), res).then(() => outcomes.push('ended'));
  });
  vi.spyOn(recordsOf(app), 'create').mockRejectedValue(storeUnavailable(new Error('down')));
  expect(await app.agent().get('/')).toMatchObject({ status: 503, body: { code: 'store_unavailable' }, cookies: [] });
  await expect.poll(() => outcomes).toEqual(['ended']);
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

it('answers at once for a request that writes nothing, and leaves the globals alone', async () => {
  const globals = [Request, Response, fetch];
  const sentAtOnce = [];
  const app = await startPlain((_req, res) => sentAtOnce.push(res.end('hi').socket.bytesWritten > 0));
  await app.agent().get('/');
  expect(sentAtOnce).toEqual([true]);
  expect([Request, Response, fetch]).toEqual(globals);
});

it('keeps the first answer of a handler that sends twice', async () => {
  const app = await startApp({
    routes: (server) =>
      server.get('/', (req, res) => {
        req.session.set('n', 1);
        res.status(403).json('first');
        res.status(200).end('second');
        res.json('third');
      }),
  });
  expect(await app.agent().get('/')).toMatchObject({ status: 403, body: 'first' });
});

it.each([
  ['before', 3],
  ['routes', 3],
  ['before', 600],
  ['routes', 600],
])('streams through compression mounted in %s (%i chunks)', async (place, count) => {
  const chunks = Array(count).fill('x'.repeat(1000));
  const app = await startApp({
    before: (server) => place === 'before' && server.use(compression()),
    routes(server) {
      if (place === 'routes') server.use(compression());
      server.get('/', (req, res) => {
        req.session.set('n', 1);
        Readable.from(chunks).pipe(res.type('text'));
      });
    },
  });
  const response = await fetch(app.base);
  expect([response.headers.get('content-encoding'), await response.text()]).toEqual(['gzip', chunks.join('')]);
});

it.each([
  [
    'in an on-headers listener',
    (req, res) => [onHeaders(res, () => req.session.set('n', 1)), res.writeHead(200).end('ok')],
  ],
  [
    'after res.end was bound',
    (req, res) =>
      Promise.resolve()
        .then(() => req.session.set('n', 1) ?? 'ok')
        .then(res.end.bind(res)),
  ],
])('saves a write made %s', async (_, listener) => {
  const response = await (await startPlain(listener)).agent().get('/');
  expect([response.text, namesOf(response)]).toEqual(['ok', ['session']]);
});

it('keeps credentials out of a log of req.hatcheck', async () => {
  const app = await startPlain((req, res) =>
    res.end(JSON.stringify(req.hatcheck) + inspect(req.hatcheck, { depth: 9 })),
  );
  await app.addUser();
  const browser = await app.signIn();
  const { text } = await browser.get('/');
  expect(text).toContain('127.0.0.1');
  expect(text).not.toContain(browser.cookie('sign-in').value);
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
