import { expect, it } from 'vitest';
import { authorize } from '../../src/adapters/node/index.js';
import { NAVIGATION } from '../support/agent.js';
import { PASSWORD } from '../support/app.js';
import { ADA, enter, showUser, startSite, startWithAda, tryPassword } from './site.js';

const fail = () => {
  throw new Error('broken check');
};

it.each([
  ['no keys', {}, 200],
  ['any one role', { roles: ['Admin', 'Editor'] }, 200],
  ['a role in another case', { roles: ['editor'] }, 403],
  ['a claim among values', { claims: { plan: ['pro', 'max'], level: 3 } }, 200],
  ['a claim that is a list', { claims: { teams: 'red' } }, 200],
  ['a claim of another type', { claims: { level: '3' } }, 403],
  ['one claim of two', { claims: { plan: 'pro', staff: true } }, 403],
  ['a role but not the claim', { roles: ['Editor'], claims: { plan: 'max' } }, 403],
  ['a scope, of a cookie', { scopes: ['read'] }, 403],
  ['a second factor', { secondFactor: true }, 401],
  ['a second factor and a missing role', { secondFactor: true, roles: ['Admin'] }, 403],
  ['another scheme', { schemes: ['bearer'] }, 401],
  ['a scheme that is off', { schemes: ['basic'] }, 500],
  ['a function', { check: (user, request) => user.id === '1' && request.url === '/it' }, 200],
  ['an async function that says no', { check: async () => false }, 403],
  ['a function that is merely truthy', { check: () => 'yes' }, 403],
  ['a function that throws', { check: fail }, 500],
  ['a function that rejects', { check: async () => fail() }, 500],
])('judges a policy with %s', async (_, policy, status) => {
  const app = await startSite({ policies: { '/it': policy } });
  const browser = await enter(app, { id: '1', roles: ['Editor'], claims: { plan: 'pro', level: 3, teams: ['red'] } });
  expect((await browser.get('/it')).status).toBe(status);
});

it.each([
  [{ role: 'Admin' }, 'role: is not known'],
  [{ roles: 'Admin' }, 'roles'],
  [{ roles: [] }, 'roles'],
  [{ roles: undefined }, 'roles'],
  [{ roles: [undefined] }, 'roles.0'],
  [{ claims: {} }, 'claims: must name a claim'],
  [{ claims: { plan: undefined } }, 'claims.plan'],
  [{ claims: { plan: [] } }, 'claims.plan'],
  [{ scopes: ['read write'] }, 'scopes.0'],
  [{ schemes: [] }, 'schemes'],
  [{ maxAgeSeconds: Number.NaN }, 'maxAgeSeconds'],
  [{ secondFactor: 'yes' }, 'secondFactor'],
  [{ check: undefined }, 'check'],
  ...['Admin', ['Admin'], null, () => false, new Set(['Admin']), Promise.resolve({ roles: ['Admin'] })].map((slip) => [
    slip,
    'must be a plain object',
  ]),
])('refuses the slip %o in a policy', (policy, cause) => {
  expect(() => authorize(policy)).toThrow(cause);
});

it('needs all the scopes of a policy, and accepts a second factor', async () => {
  const app = await startWithAda({
    policies: { '/both': { scopes: ['read', 'write'] }, '/mfa': { secondFactor: true } },
  });
  const call = async (scope) => app.agent().get('/both', { token: (await app.tokens(ADA, { scope })).access_token });
  expect((await call('read write')).status).toBe(200);
  const refused = await call('read');
  expect(refused.status).toBe(403);
  expect(refused.headers['www-authenticate']).toContain('error="insufficient_scope", scope="read write"');
  expect((await (await enter(app, { id: '1' }, { methods: ['pwd', 'mfa'] })).get('/mfa')).status).toBe(200);
});

it('asks a long-lived sign-in for a fresh one before a sensitive action', async () => {
  const app = await startWithAda({ policies: { '/pay': { maxAgeSeconds: 300 } } });
  const browser = await app.signIn();
  app.clock.advance(300);
  expect((await browser.get('/pay')).status).toBe(200);
  app.clock.advance(1);
  expect((await browser.get('/pay')).body).toMatchObject({ status: 401, code: 'sign_in_too_old' });
  const { headers } = await browser.get('/pay', { headers: NAVIGATION });
  expect(headers.location).toBe('/account/sign-in?returnTo=%2Fpay&reason=sign_in_too_old');
  await tryPassword(browser, ADA, PASSWORD);
  expect((await browser.get('/pay')).status).toBe(200);
});

const answers = (app) => {
  app.get('/challenge', (req) => req.hatcheck.challenge());
  app.get('/forbid', (req) => req.hatcheck.forbid());
};

it.each(['/private', '/challenge'])(
  'sends a page at %s to sign in and back, and gives an API call 401',
  async (path) => {
    const app = await startWithAda({ routes: answers });
    const browser = app.agent();
    const url = `${path}?q=a%20b&next=%2F%26`;
    const { status, headers } = await browser.get(url, { headers: NAVIGATION });
    expect(status).toBe(302);
    await browser.get(headers.location);
    expect((await browser.post(headers.location, { form: { login: ADA, password: PASSWORD } })).headers.location).toBe(
      url,
    );
    for (const extra of [{}, { 'sec-fetch-dest': 'empty' }, { 'x-requested-with': 'XMLHttpRequest' }]) {
      const refused = await app
        .agent(extra)
        .get(path, { headers: Object.keys(extra).length ? { accept: 'text/html' } : {} });
      expect(refused.body).toMatchObject({ status: 401, code: 'unauthenticated' });
      expect(refused.headers['www-authenticate']).toMatch(/^Bearer realm=.*, Cookie realm=/);
    }
  },
);

it.each(['/admin', '/forbid'])('answers 403 at %s, never the sign-in page', async (path) => {
  const app = await startSite({ routes: answers, policies: { '/admin': { roles: ['Admin'] } } });
  const { status, headers } = await (await enter(app, { id: '1' })).get(path, { headers: NAVIGATION });
  expect([status, headers.location]).toEqual([403, undefined]);
});

it('ignores a returnTo that names another site', async () => {
  const app = await startWithAda();
  const browser = await app.signIn();
  for (const returnTo of ['https://evil.example', '//evil.example', '/\\evil.example', '/.//evil.example']) {
    const path = `/account/sign-in?${new URLSearchParams({ returnTo })}`;
    const { headers } = await browser.post(path, { form: { login: ADA, password: PASSWORD, returnTo } });
    expect(headers.location).toBe('/account');
  }
});

it('applies the default policy to every path but the anonymous ones, read one way only', async () => {
  const app = await startSite({
    auth: { defaultPolicy: {}, anonymous: ['/about', '/assets/*'], signInPath: '/login?x=1' },
    routes: (express) => express.use(showUser),
  });
  const open = ['/about', '/about?x', '/assets/a/b.css', '/login', '/account/sign-in'];
  const closed = ['/', '/about/', '/About', '/assets', '/assetsx', '/x?/about', `${app.base}/open`].concat(
    ['../x', '%2E%2e/x', '..;/x', '..%2fx', '..\\x', '%252e%252e/x', '..', '..#'].map((rest) => `/assets/${rest}`),
  );
  for (const path of [...open, ...closed]) {
    expect((await app.agent().get(path)).status, path).toBe(open.includes(path) ? 200 : 401);
  }
});
