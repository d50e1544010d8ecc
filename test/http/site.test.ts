import { expect, it } from 'vitest';
import { createHatcheck } from '../../src/index.js';
import { ADA, changePassword, startSite, startWithAda, tryPassword } from '../auth/site.js';
import { NAVIGATION } from '../support/agent.js';
import { PASSWORD } from '../support/app.js';
import { tempFolder } from '../support/stores.js';

it('takes Secure from the url when TLS ends at a proxy, whatever the headers say', async () => {
  const app = await startWithAda({ url: 'https://example.com' });
  const browser = app.agent({ 'x-forwarded-proto': 'http', 'x-forwarded-host': 'evil.example', host: 'evil.example' });
  await tryPassword(browser, ADA, PASSWORD);
  expect(browser.cookie('sign-in')).toMatchObject({ key: '__Host-hatcheck.sign-in', secure: true, hostOnly: true });
  expect((await browser.post('/private', { headers: { origin: 'https://example.com' } })).status).toBe(200);
  expect((await browser.post('/private', { headers: { origin: 'http://evil.example' } })).status).toBe(403);
});

it.each([
  [[], '127.0.0.1'],
  [['10.0.0.0/8'], '127.0.0.1'],
  [['loopback'], '10.1.1.1'],
  [['loopback', '10.0.0.0/8'], '192.0.2.7'],
])('believes X-Forwarded-For as far as the trusted proxies %j go', async (trustedProxies, address) => {
  const routes = (app) => app.get('/address', (req, res) => res.json(req.hatcheck.address));
  const agent = (await startSite({ trustedProxies, routes })).agent({
    'x-forwarded-for': '10.6.6.6, 192.0.2.7, 10.1.1.1',
  });
  expect((await agent.get('/address')).body).toBe(address);
});

it('marks whatever carries a credential or a profile no-store', async () => {
  const app = await startWithAda();
  const browser = await app.signIn();
  for (const response of [
    await browser.get('/auth/me'),
    await browser.get('/account'),
    await changePassword(browser),
    await browser.post('/auth/sign-out'),
    await browser.get('/private', { headers: NAVIGATION }),
    await browser.post('/enter', { json: { user: { id: '1' } } }),
  ]) {
    expect(response.headers['cache-control']).toBe('no-store');
  }
});

it('serves its routes below the base path of the url', async () => {
  const app = await startWithAda({ url: 'http://localhost/shop/', policies: { '/shop/orders': {} } });
  const browser = app.agent();
  expect((await browser.get('/auth/me')).status).toBe(404);
  const { location } = (await browser.get('/shop/orders', { headers: NAVIGATION })).headers;
  expect(location).toBe('/shop/account/sign-in?returnTo=%2Fshop%2Forders');
  await browser.get(location);
  expect((await browser.post(location, { form: { login: ADA, password: PASSWORD } })).headers.location).toBe(
    '/shop/orders',
  );
  expect((await browser.get('/shop/auth/me')).body.email).toBe(ADA);
});

it.each([
  [{ accounts: undefined, oauth: undefined }, [404, 404, 404]],
  [{ accounts: false }, [404, 404, 200]],
  [{ oauth: false }, [401, 200, 404]],
])('has only the routes of the features that are on, given %o', async (features, statuses) => {
  const agent = (await startSite(features)).agent();
  const responses = await Promise.all(['/auth/me', '/account/sign-in', '/oauth/jwks'].map((path) => agent.get(path)));
  expect(responses.map(({ status }) => status)).toEqual(statuses);
});

const create = (options) =>
  createHatcheck({ url: 'http://localhost', dataDir: tempFolder(), log: 'silent', ...options });
const scheme = (more) => ({ auth: { schemes: [{ name: 'key', authenticate() {}, ...more }] } });

it.each([
  { url: 'http://[::1]:3000' },
  { url: 'http://app.localhost' },
  { url: 'http://example.com', allowInsecureHttp: true },
])('starts on plain HTTP with %j', async (options) => {
  const hatcheck = await create(options);
  await hatcheck.close();
  expect(hatcheck.url).toBe(options.url);
});

it.each([
  ...['example.com', '0.0.0.0', 'localhost.example.com', '127.0.0.1.example.com', 'notlocalhost'].map((host) => [
    { url: `http://${host}` },
    'allowInsecureHttp',
  ]),
  ...[undefined, 'localhost:3000', 'https://a:b@example.com', 'https://example.com?a'].map((url) => [{ url }, 'url:']),
  [{ acounts: true }, 'acounts: is not known'],
  [{ accounts: { open: true } }, 'accounts.open'],
  [{ auth: { idleSeconds: '60' } }, 'auth.idleSeconds'],
  [{ auth: { lockout: { max: 0 } } }, 'auth.lockout.max'],
  [{ auth: { basic: true } }, 'auth.basic'],
  [{ accounts: true, auth: { verifyPassword() {} } }, 'auth.verifyPassword'],
  [{ auth: { anonymous: ['/a*'] } }, 'auth.anonymous.0'],
  [{ auth: { signInPath: 'login' } }, 'auth.signInPath'],
  [{ auth: { defaultSchemes: ['bearer'] } }, 'no scheme "bearer"'],
  [{ auth: { defaultPolicy: { schemes: ['basic'] } } }, 'no scheme "basic"'],
  [{ auth: { defaultPolicy: { role: 'A' } } }, 'auth.defaultPolicy.role'],
  [scheme({ name: 'cookie' }), '"cookie" is taken'],
  [scheme({ authenticate: undefined }), 'auth.schemes.0.authenticate'],
  [scheme({ challenge: 'Key\nrealm' }), 'auth.schemes.0.challenge'],
  [scheme({ ambient: 'false' }), 'auth.schemes.0.ambient'],
  ...['*', 'null', 'https://*.example.com', 'https://example.com/app'].map((origin) => [
    { cors: { origins: [origin] } },
    'cors.origins.0',
  ]),
  [{ csrf: { trustedOrigins: ['example.com'] } }, 'csrf.trustedOrigins.0'],
  ...['proxy.example', '10.0.0.0/33', '10.0.0.0/'].map((proxy) => [{ trustedProxies: [proxy] }, 'trustedProxies.0']),
])('refuses to start with %j, and names it', async (options, cause) => {
  await expect(create(options)).rejects.toMatchObject({
    code: 'invalid_options',
    message: expect.stringContaining(cause),
  });
});
