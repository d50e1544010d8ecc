import { expect, it, vi } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { gate, PASSWORD } from '../support/app.js';
import { ADA, basic, enter, startSite, startWithAda, statusOf } from './site.js';

const byKey = (request) => {
  const key = request.header('X-Key');
  if (key === 'throw') throw new Error('vault is down');
  if (key === 'slip') return { id: 'robot' };
  if (key === 'good') return { user: { id: 'robot', roles: ['Robot'] }, scopes: ['read'] };
  return key && { failure: 'unknown key' };
};

it.each([
  ['sync', byKey],
  ['async', async (request) => byKey(request)],
])('takes three outcomes from a %s scheme, and fails closed on anything else', async (_, authenticate) => {
  const app = await startSite({ auth: { schemes: [{ name: 'key', challenge: 'Key realm="x"', authenticate }] } });
  const call = (key, path = '/private') => app.agent(key && { 'x-key': key }).get(path);
  expect((await call('good')).body).toMatchObject({ id: 'robot', scheme: 'key', scopes: ['read'] });
  for (const key of [undefined, 'bad']) {
    const { status, headers } = await call(key);
    expect([status, headers['www-authenticate']]).toEqual([401, expect.stringContaining('Key realm="x"')]);
  }
  expect(app.logs).toContainEqual(expect.objectContaining({ scheme: 'key', reason: 'unknown key' }));
  for (const key of ['throw', 'slip']) {
    const { status, text } = await call(key, '/open');
    expect([status, text.includes('vault')]).toEqual([500, false]);
  }
});

it.each([
  [undefined, 403],
  [false, 200],
])('gives a cross-site post to a scheme with ambient: %s a %i', async (ambient, status) => {
  const app = await startSite({ auth: { schemes: [{ name: 'key', ambient, authenticate: byKey }] } });
  expect((await app.agent({ 'x-key': 'good', 'sec-fetch-site': 'cross-site' }).post('/private')).status).toBe(status);
});

it('lets the policy decide between cookie and bearer, and never adds their rights up', async () => {
  const policies = {
    '/cookie-first': { schemes: ['cookie', 'bearer'] },
    '/bearer': { schemes: ['bearer'] },
    '/admin': { roles: ['Admin'] },
  };
  const app = await startWithAda({ policies });
  const browser = await enter(app, { id: 'root', roles: ['Admin'] });
  const { access_token: token } = await app.tokens();
  for (const _ of ['from the store', 'from the cache']) {
    const { body } = await browser.get('/private', { token });
    expect([body.id, ...body.identities.map(({ scheme }) => scheme)]).toEqual([app.ada.id, 'bearer', 'cookie']);
    expect((await browser.get('/cookie-first', { token })).body.id).toBe('root');
  }
  expect((await browser.get('/admin', { token })).status).toBe(403);
  expect((await browser.get('/bearer', { headers: NAVIGATION })).status).toBe(401);
});

it('takes the primary identity from the first scheme however slow, and runs it once', async () => {
  const pause = gate();
  const authenticate = vi.fn(async (request) => (byKey(request) ? pause.pass().then(() => byKey(request)) : undefined));
  const app = await startSite({
    auth: { schemes: [{ name: 'key', authenticate }], defaultSchemes: ['key', 'cookie', 'key'] },
  });
  const browser = await enter(app, { id: '1' });
  authenticate.mockClear();
  const response = browser.get('/private', { headers: { 'x-key': 'good' } });
  await pause.reached;
  pause.open();
  expect((await response).body.identities.map(({ id }) => id)).toEqual(['robot', '1']);
  expect(authenticate).toHaveBeenCalledOnce();
});

it('counts a scheme outside defaultSchemes only where a policy names it', async () => {
  const app = await startWithAda({
    auth: { basic: true, defaultSchemes: ['cookie'] },
    policies: { '/dav': { schemes: ['basic'] } },
  });
  expect(await statusOf(app.agent(basic()))).toBe(401);
  expect((await app.agent(basic()).get('/dav')).body).toMatchObject({
    id: app.ada.id,
    scheme: 'basic',
    signInId: null,
  });
  const malformed = ['Basic', 'Basic !!!', 'Basic YWRh'].map((authorization) => ({ authorization }));
  for (const headers of [
    ...malformed,
    basic('', ''),
    basic('a\0'),
    basic(ADA, 'wrong'),
    basic(ADA, 'x'.repeat(2000)),
  ]) {
    const refused = await app.agent(headers).get('/dav');
    expect([refused.status, refused.headers['www-authenticate']]).toEqual([
      401,
      `Basic realm="${app.base}", charset="UTF-8"`,
    ]);
  }
});

it("checks an app's own passwords for Basic and the password grant, under the lockout", async () => {
  const verifyPassword = vi.fn(({ login, password }) => {
    if (password === 'throw') throw new Error('table is down');
    return password === PASSWORD && { id: '42', name: login };
  });
  const app = await startSite({ accounts: false, auth: { basic: true, verifyPassword, lockout: { max: 2 } } });
  const { access_token: token } = await app.tokens('grace');
  expect((await app.agent().get('/private', { token })).body).toMatchObject({ id: '42', name: 'grace' });
  const statuses = [];
  for (const password of [PASSWORD, PASSWORD, 'throw', 'throw', 'a', 'b', 'c']) {
    statuses.push(await statusOf(app.agent(basic('grace', password))));
  }
  expect(statuses).toEqual([200, 200, 500, 500, 401, 401, 429]);
  app.clock.advance(61);
  await app.hearFeed();
  expect(await statusOf(app.agent(basic('GRACE')))).toBe(429);
  expect(await statusOf(app.agent(basic('grace')))).toBe(429);
});

it('freezes a principal all the way down, since requests share it', async () => {
  const kept = [];
  const routes = (app) =>
    app.get('/keep', (req, res) => {
      kept.push(req.user);
      res.end();
    });
  await (await enter(await startSite({ routes }), { id: '1', claims: { teams: [{ name: 'red' }] } })).get('/keep');
  const [user] = kept;
  for (const part of [
    user,
    user.roles,
    user.scopes,
    user.methods,
    user.claims.teams[0],
    user.identities,
    user.identities[0],
  ]) {
    expect(() => Object.assign(part, { added: true })).toThrow('not extensible');
  }
});
