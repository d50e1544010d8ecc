import { expect, it } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { PASSWORD } from '../support/app.js';
import { describeEachFramework } from '../support/frameworks.js';
import { echo, startSite } from './site.js';

describeEachFramework('guards', (framework) => {
  it("serves Hatcheck's routes beside the app's parsers, and authorizes by cookie and bearer token", async () => {
    const app = await startSite(framework, {
      'GET /open': echo,
      'GET /mine': { policy: {}, handle: echo },
      'GET /staff': { policy: { roles: ['Staff'] }, handle: echo },
      'GET /challenge': ({ hatcheck }) => hatcheck.challenge(),
    });
    const { name } = await app.addUser();
    const browser = await app.signIn();
    const api = app.agent({ authorization: `Bearer ${(await app.tokens()).access_token}` });
    for (const caller of [browser, api]) {
      expect((await caller.get('/open')).body.user).toBe(name);
      expect((await caller.get('/mine')).body).toMatchObject({ user: name, address: '127.0.0.1' });
      expect((await caller.get('/staff')).body.code).toBe('forbidden');
    }
    expect((await app.agent().get('/open')).body).not.toHaveProperty('user');
    for (const path of ['/mine', '/challenge']) {
      const refused = await app.agent().get(path);
      expect([refused.status, refused.headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Bearer/)]);
      expect((await app.agent(NAVIGATION).get(path)).headers.location).toContain('/account/sign-in?returnTo=');
    }
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      const json = { login: 'x'.repeat(70_000), password: PASSWORD };
      expect((await app.agent(headers).post('/auth/sign-in', { json })).body.code).toBe('body_too_large');
    }
    const thief = browser.copy();
    expect((await browser.post('/auth/sign-out')).status).toBe(204);
    expect([browser.cookie('sign-in'), (await thief.get('/mine')).status]).toEqual([undefined, 401]);
  });

  it('lets no other spelling of a closed path past the default policy', async () => {
    const auth = { defaultPolicy: {}, anonymous: ['/about', '/assets/*'] };
    const secret = ({ json }) => json({ secret: true });
    const app = await startSite(framework, { 'GET /secret': secret, 'GET /about': echo }, { auth, accounts: false });
    expect((await app.agent().get('/about')).status).toBe(200);
    const spellings = [
      ...['/secret', '/SECRET', '/%73ecret', '//secret', '/secret/', '/./secret', '/secret;/about', '/secret#/about'],
      ...[
        '/secret?/about',
        '//assets/secret',
        '/about/../secret',
        `${app.base}/secret`,
        `${app.base}/assets/../secret`,
      ],
      ...['../', '%2e%2E/', '.%2e/', '..%2f', '..\\', '/../../', '%252e%252e/', '..;/'].map(
        (up) => `/assets/${up}secret`,
      ),
    ];
    // @hono/node-server refuses a backslash or an encoded dot segment before the app sees it.
    const refusedEarlier = (path) => ['Hono', 'Fetch'].includes(framework) && /\\|%2e\//i.test(path);
    for (const path of spellings) {
      expect((await app.agent().get(path)).status, path).toBe(refusedEarlier(path) ? 400 : 401);
    }
  });

  it('takes a CSRF token from a header or the form, also straight after a sign-in by fetch', async () => {
    const table = { 'GET /': { csrf: true, handle: echo }, 'POST /': { csrf: true, handle: echo } };
    const app = await startSite(framework, table, { csrf: { xsrfCookie: true } });
    await app.addUser();
    const browser = app.agent();
    const token = () => browser.jar.getCookiesSync(app.base).find(({ key }) => key === 'XSRF-TOKEN').value;
    expect((await browser.get('/')).status).toBe(200);
    const before = token();
    expect((await browser.post('/', { form: { _csrf: before } })).status).toBe(200);
    await browser.post('/auth/sign-in', { json: { login: 'ada@example.com', password: PASSWORD } });
    const byHeader = await browser.post('/', { json: { n: 1 }, headers: { 'x-xsrf-token': token() } });
    expect(byHeader.body.body).toEqual({ n: 1 });
    expect((await browser.post('/', { form: { _csrf: token(), note: 'é' } })).body.body.note).toBe('é');
    for (const request of [
      {},
      { form: { n: '1' } },
      { form: { _csrf: before } },
      { headers: { 'x-xsrf-token': 'x' } },
    ]) {
      expect((await browser.post('/', request)).body.code, JSON.stringify(request)).toBe('invalid_csrf_token');
    }
    expect((await app.agent().post('/', { json: {}, token: (await app.tokens()).access_token })).status).toBe(200);
  });
});
