import { readFileSync } from 'node:fs';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import * as openid from 'openid-client';
import { expect, it } from 'vitest';
import { PASSWORD } from '../support/app.js';
import { CALLBACK, formOn, startProvider } from './browser-flow.js';
import { startApi } from './remote-support.js';

const DAY = 86_400;
const SOON = { timeout: 10_000, interval: 20 };
const jwksOf = async (node) => (await node.agent().get('/oauth/jwks')).body;

it('publishes the discovery fields, live endpoints and public keys', async () => {
  const app = await startProvider();
  const { headers, body } = await app.agent().get('/.well-known/openid-configuration');
  expect(headers['content-type']).toMatch(/^application\/json/);
  expect(body).toMatchObject({
    issuer: app.base,
    response_types_supported: ['code'],
    subject_types_supported: ['public'],
    id_token_signing_alg_values_supported: ['RS256', 'ES256'],
    code_challenge_methods_supported: ['S256'],
    request_uri_parameter_supported: false,
    scopes_supported: expect.arrayContaining(['openid']),
    claims_supported: expect.arrayContaining(['sub']),
    grant_types_supported: expect.arrayContaining(['authorization_code', 'refresh_token']),
  });
  for (const name of ['authorization_endpoint', 'token_endpoint', 'userinfo_endpoint', 'jwks_uri']) {
    const { origin, pathname } = new URL(body[name]);
    expect(origin, name).toBe(app.base);
    expect((await app.agent().get(pathname)).status, name).not.toBe(404);
  }
  const { keys } = await jwksOf(app);
  expect(keys.map((key) => Object.keys(key).sort().join())).toEqual(['alg,crv,kid,kty,use,x,y', 'alg,e,kid,kty,n,use']);
  expect(Buffer.from(keys[1].n, 'base64url')).toHaveLength(256);
});

it('serves the plain requests of the Basic plan', async () => {
  const app = await startProvider({ client: { consent: false, requirePkce: false } });
  const { path, checks } = await app.request({ code_challenge: undefined, code_challenge_method: undefined });
  const { expectedState } = checks;
  const first = await openid.authorizationCodeGrant(app.config, await app.walk(path), { expectedState });
  const { sub, auth_time, nonce } = first.claims();
  expect([sub, nonce]).toEqual([app.ada.id, undefined]);
  app.clock.advance(2);
  for (const parameters of [{ display: 'page' }, { max_age: '10000' }, { prompt: 'none' }]) {
    expect((await app.authorize(parameters)).claims()).toMatchObject({ sub, auth_time });
  }
  const claims = { phone_number: '+1 555 0100', address: { country: 'GB' } };
  await app.hatcheck.users.update(sub, { claims });
  const infoFor = async (parameters) =>
    openid.fetchUserInfo(app.config, (await app.authorize(parameters)).access_token, sub);
  const all = await infoFor({ scope: 'phone address email profile openid' });
  expect(all).toMatchObject({ ...claims, name: app.ada.name, email: app.ada.email });
  expect(await infoFor({ claims: '{"userinfo":{"name":{"essential":true}}}' })).toEqual({ sub });
});

it('forbids frames on each page, redirects a post by 303, and shows the answer to no other origin', async () => {
  const app = await startProvider({ client: { origins: [new URL(CALLBACK).origin] } });
  const [agent, { path }] = [app.agent(), await app.request()];
  const signInPage = await agent.get((await agent.get(path)).headers.location);
  const { action, fields } = formOn(signInPage);
  const signedIn = await agent.post(action, { form: { ...fields, login: app.ada.email, password: PASSWORD } });
  const consentPage = await agent.get(path, { headers: { origin: new URL(CALLBACK).origin } });
  const consent = formOn(consentPage);
  const allowed = await agent.post(consent.action, { form: { ...consent.fields, decision: 'allow' } });
  expect([signedIn.status, allowed.status]).toEqual([303, 303]);
  for (const page of [
    signInPage,
    consentPage,
    await agent.get('/oauth/authorize'),
    await agent.get('/account/device'),
  ]) {
    expect(page.headers['content-security-policy']).toContain("frame-ancestors 'none'");
    expect(page.headers['access-control-allow-origin']).toBeUndefined();
  }
});

it("tells a client's own token from a user's, even under the same id", async () => {
  const app = await startProvider();
  const twin = await app.addClient(app.ada.id, { grants: ['client_credentials'] });
  const tokens = [await openid.clientCredentialsGrant(twin.config), await app.authorize()];
  const seen = tokens.map(async ({ access_token: token }) => {
    const { sub, auth_time } = decodeJwt(token);
    return [sub, typeof auth_time, (await app.agent().get('/auth/sign-ins', { token })).status];
  });
  expect(await Promise.all(seen)).toEqual([
    [app.ada.id, 'undefined', 403],
    [app.ada.id, 'number', 403],
  ]);
});

it('rotates both kinds of signing key on schedule, published ahead, with no failed request on two nodes', async () => {
  const app = await startProvider({ client: { consent: false }, keys: { rotationDays: 3 } });
  const nodes = [app, await app.anotherNode()];
  let { refresh_token } = await app.authorize({ scope: 'openid offline_access' });
  const client = { client_id: 'shop', client_secret: app.secret };

  /** Each node issues tokens, which a verifier checks with the keys that it read earlier. Gives their key ids. */
  async function keysInUse(cached) {
    const kids = new Set();
    for (const issuing of nodes) {
      const form = { grant_type: 'refresh_token', refresh_token, ...client };
      const { body } = await issuing.agent().post('/oauth/token', { form });
      refresh_token = body.refresh_token;
      for (const token of [body.access_token, body.id_token]) {
        const currentDate = new Date(app.clock.now());
        const { alg, kid } = (await jwtVerify(token, createLocalJWKSet(cached), { currentDate })).protectedHeader;
        kids.add(`${alg} ${kid}`);
      }
      for (const node of nodes) expect(await app.statusOf(body.access_token, node.agent())).toBe(200);
    }
    return [...kids];
  }

  const before = await jwksOf(app);
  const old = await keysInUse(before);
  expect(old.map((each) => each.split(' ')[0])).toEqual(['ES256', 'RS256']);
  app.clock.advance(DAY);
  await Promise.all(nodes.map((node) => node.hatcheck.cleanUp()));
  await expect.poll(async () => (await jwksOf(nodes[1])).keys, SOON).toHaveLength(4);
  const ahead = await jwksOf(nodes[1]);
  await expect.poll(() => jwksOf(app), SOON).toEqual(ahead);
  expect(ahead.keys).toEqual(expect.arrayContaining(before.keys));
  app.clock.advance(2 * DAY - 1);
  expect(await keysInUse(before)).toEqual(old);
  app.clock.advance(1);
  const next = await keysInUse(ahead);
  expect([next.length, new Set([...old, ...next]).size]).toEqual([2, 4]);
});

it("is refused by an API elsewhere once the browser's sign-in has ended", async () => {
  let introspections = 0;
  const before = (site) =>
    site.use('/oauth/introspect', (_req, _res, next) => {
      introspections++;
      next();
    });
  const app = await startProvider({ before });
  const client = { id: 'orders', secret: (await app.addClient('orders', { grants: ['client_credentials'] })).secret };
  const api = await startApi({ issuer: app.base, audience: app.base, client, clock: app.clock });
  const { access_token } = await app.authorize();
  const isRemembered = async () => {
    const asked = introspections;
    return (await api.status(access_token)) === 200 && introspections === asked;
  };
  await expect.poll(isRemembered, SOON).toBe(true);
  await app.browser.post('/auth/sign-out');
  await expect.poll(() => api.status(access_token), SOON).toBe(401);
});

it('has every test that docs/conformance.md names', () => {
  const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
  const rows = read('docs/conformance.md').match(/^\| (?!Check|Section).*/gm);
  expect(rows.length).toBeGreaterThan(30);
  for (const row of rows) {
    const named = [...row.matchAll(/`([\w/-]+)`: “(.+?)”/g)];
    expect(named.length, row).toBe(row.split('“').length - 1);
    if (named.length === 0) expect(row).toMatch(/Not met|Does not apply/);
    for (const [, file, title] of named) {
      const source = read(`test/${file.includes('/') ? file : `oauth/${file}`}.test.ts`);
      const titles = [...source.matchAll(/(?:\bit|\))\((['"])(.+?)\1,/g)].map((match) => match[2]);
      expect(titles, file).toContain(title);
    }
  }
});
