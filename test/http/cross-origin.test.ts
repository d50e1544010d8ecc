import { expect, it } from 'vitest';
import { ADA, BOB, basic, enter, startSite, startWithAda, statusOf } from '../auth/site.js';
import { PASSWORD } from '../support/app.js';

const FRIEND = 'https://friend.example';
const EVIL = 'https://evil.example';
const from = (origin, site) => ({ ...(origin && { origin }), ...(site && { 'sec-fetch-site': site }) });
const preflight = (app, path, origin) =>
  app
    .agent({ origin, 'access-control-request-method': 'POST', 'access-control-request-headers': 'authorization' })
    .send('OPTIONS', path);

it('checks an unsafe request with a cookie by Sec-Fetch-Site, then Origin', async () => {
  const app = await startSite({ csrf: { trustedOrigins: [`${FRIEND}/`] } });
  const browser = await enter(app, { id: '1' });
  for (const [origin, site, status] of [
    [undefined, undefined, 200],
    ['null', 'same-origin', 200],
    [undefined, 'none', 200],
    [app.base, undefined, 200],
    [FRIEND, 'cross-site', 200],
    [undefined, 'cross-site', 403],
    [EVIL, 'same-site', 403],
    ...[EVIL, 'null', `${FRIEND}.evil.example`, `${FRIEND}:8443`, 'http://friend.example'].map((each) => [
      each,
      undefined,
      403,
    ]),
  ]) {
    const headers = from(origin, site);
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
      expect((await browser.send(method, '/open', { headers })).status, `${origin} ${site}`).toBe(status);
    }
    expect(await statusOf(browser, { headers })).toBe(200);
  }
});

it('checks Basic too, but not a token, a stranger or an exempt path', async () => {
  const app = await startWithAda({ auth: { basic: true }, csrf: { exempt: ['/private', '/hooks/*'] } });
  const headers = from(EVIL, 'cross-site');
  const browser = await app.signIn();
  expect((await app.agent(basic()).post('/open', { headers })).body.code).toBe('cross_site_request');
  expect((await app.agent().post('/open', { headers, token: (await app.tokens()).access_token })).body.name).toBe(ADA);
  expect((await app.agent().post('/open', { headers })).status).toBe(200);
  expect((await browser.post('/private', { headers })).status).toBe(200);
  expect((await browser.post('/hooks/../open', { headers })).status).toBe(403);
});

it.each([EVIL, FRIEND])(
  'lets no page at %s sign a browser in or out without being trusted with cookies',
  async (origin) => {
    const app = await startWithAda({ cors: { origins: [FRIEND] } });
    const browser = await app.signIn();
    const headers = from(origin, 'cross-site');
    const credentials = { login: ADA, password: PASSWORD };
    for (const [path, body] of [
      ['/auth/sign-in', { json: credentials }],
      ['/account/sign-in', { form: credentials }],
      ['/enter', { json: { user: { id: '1' } } }],
      ['/auth/sign-out', {}],
      ['/account/sign-out', {}],
    ]) {
      for (const agent of [app.agent(), browser]) {
        expect(await agent.post(path, { ...body, headers }), path).toMatchObject({ status: 403, cookies: [] });
      }
    }
    const registered = await app.agent(headers).post('/auth/register', { json: { email: BOB, password: PASSWORD } });
    expect(registered).toMatchObject({ status: origin === FRIEND ? 201 : 403, cookies: [] });
    expect(await statusOf(browser)).toBe(200);
  },
);

it.each([true, false])(
  'opens routes and their errors to a listed origin only, with credentials: %s',
  async (credentials) => {
    const app = await startSite({ cors: { origins: [FRIEND], credentials }, auth: { defaultPolicy: {} } });
    for (const path of ['/private', '/auth/me']) {
      const [asked, refused] = [await preflight(app, path, FRIEND), await app.agent(from(FRIEND)).get(path)];
      expect([asked.status, asked.headers['access-control-allow-headers'], refused.status]).toEqual([
        204,
        'authorization',
        401,
      ]);
      for (const { headers } of [asked, refused]) {
        expect(headers).toMatchObject({ 'access-control-allow-origin': FRIEND, vary: 'Origin' });
        expect(headers['access-control-allow-credentials']).toBe(credentials ? 'true' : undefined);
      }
      for (const origin of [EVIL, 'null']) {
        for (const { headers } of [await preflight(app, path, origin), await app.agent(from(origin)).get(path)]) {
          expect([headers['access-control-allow-origin'], headers.vary]).toEqual([undefined, 'Origin']);
        }
      }
    }
    await app.addUser();
    const signedIn = await app
      .agent(from(FRIEND, 'cross-site'))
      .post('/auth/sign-in', { json: { login: ADA, password: PASSWORD } });
    expect(signedIn.status).toBe(credentials ? 200 : 403);
  },
);
