import { decodeJwt, jwtVerify, SignJWT } from 'jose';
import * as openid from 'openid-client';
import { describe, expect, it } from 'vitest';
import { PASSWORD, startApp } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { formOn, startProvider } from './browser-flow.js';
import { ADA, expectError, OWN, startOAuth, USER_GRANTS } from './support.js';

const [ORDERS, STOCK, OTHER] = ['orders', 'stock', 'other'].map((name) => `https://${name}.example.com`);
const DEVICE = 'urn:ietf:params:oauth:grant-type:device_code';
const INVALID_TARGET = { error: 'invalid_target' };
const audienceOf = (tokens) => decodeJwt(tokens.access_token).aud;

describe('resource indicators', () => {
  it('stay with a code grant through sign-in, consent and refresh', async () => {
    const app = await startProvider({ client: { resources: [ORDERS, STOCK, OTHER] } });
    const { path, checks } = await app.request({ resource: ORDERS });
    const back = await app.walk(`${path}&resource=${STOCK}`, app.agent());
    const redeem = (resource) => openid.authorizationCodeGrant(app.config, back, checks, { resource });
    await expect(redeem(OTHER)).rejects.toMatchObject(INVALID_TARGET);
    const first = await redeem(ORDERS);
    expect(audienceOf(first)).toBe(ORDERS);
    const refresh = (more) => openid.refreshTokenGrant(app.config, first.refresh_token, more);
    expect(audienceOf(await refresh({ resource: STOCK }))).toBe(STOCK);
    expect(audienceOf(await refresh())).toEqual([ORDERS, STOCK]);
    for (const resource of [OTHER, app.base]) await expect(refresh({ resource })).rejects.toMatchObject(INVALID_TARGET);
    await expect(app.authorize({ resource: 'urn:unknown' })).rejects.toMatchObject(INVALID_TARGET);

    await app.hatcheck.clients.update('shop', { resources: [OTHER] });
    await expect(refresh()).rejects.toMatchObject(INVALID_TARGET);
    expect(await openid.tokenIntrospection(app.config, first.access_token)).toEqual({ active: false });
  });

  it('are shown to the user, and none is given that they did not allow', async () => {
    const app = await startProvider({ client: { resources: [ORDERS, STOCK] } });
    const { path, checks } = await app.request();
    const unasked = openid.authorizationCodeGrant(app.config, await app.walk(path), checks, { resource: ORDERS });
    await expect(unasked).rejects.toMatchObject(INVALID_TARGET);
    expect((await app.browser.get((await app.request({ resource: ORDERS })).path)).text).toContain(
      `as you at ${ORDERS}`,
    );
    await app.authorize({ resource: ORDERS });
    const silently = (resource) => app.authorize({ resource, prompt: 'none' });
    expect(audienceOf(await silently(ORDERS))).toBe(ORDERS);
    await expect(silently(STOCK)).rejects.toMatchObject({ error: 'consent_required' });
  });

  it("keep a token out of Hatcheck's routes, but for userinfo, introspection and revocation", async () => {
    const app = await startProvider({ client: { resources: [ORDERS], consent: false } });
    const { access_token: token } = await app.authorize({ resource: ORDERS });
    expect(await openid.fetchUserInfo(app.config, token, app.ada.id)).toEqual({ sub: app.ada.id });
    expect(await app.statusOf(token)).toBe(401);
    await app.agent().post('/auth/sign-out', { token, json: {} });
    expect(await openid.tokenIntrospection(app.config, token)).toMatchObject({ active: true, aud: ORDERS });
    await openid.tokenRevocation(app.config, token);
    expect(await openid.tokenIntrospection(app.config, token)).toEqual({ active: false });

    await app.hatcheck.clients.update('shop', { resources: [ORDERS, app.base] });
    const both = await app.authorize({ resource: `${ORDERS} ${app.base}` });
    expect(await app.statusOf(both.access_token)).toBe(200);
  });

  it('work for the other grants', async () => {
    const grants = ['client_credentials', 'password', DEVICE];
    const app = await startProvider({ client: { grants, resources: [ORDERS, STOCK] } });
    const both = new URLSearchParams([ORDERS, STOCK].map((each) => ['resource', each]));
    expect(audienceOf(await openid.clientCredentialsGrant(app.config, both))).toEqual([ORDERS, STOCK]);
    expect(audienceOf(await openid.clientCredentialsGrant(app.config))).toBe(app.base);
    const ada = { username: app.ada.email, password: PASSWORD };
    const asAda = (more) => openid.genericGrantRequest(app.config, 'password', { ...ada, ...more });
    expect(audienceOf(await asAda({ resource: STOCK }))).toBe(STOCK);
    const device = await openid.initiateDeviceAuthorization(app.config, { resource: ORDERS });
    const { action, fields } = formOn(await app.browser.get(`/account/device?user_code=${device.user_code}`));
    await app.browser.post(action, { form: { ...fields, decision: 'allow' } });
    const polled = await openid.pollDeviceAuthorizationGrant(app.config, { ...device, interval: 0.001 });
    expect(audienceOf(polled)).toBe(ORDERS);
    for (const ask of [
      asAda,
      (more) => openid.clientCredentialsGrant(app.config, more),
      (more) => openid.initiateDeviceAuthorization(app.config, more),
    ]) {
      await expect(ask({ resource: OTHER })).rejects.toMatchObject(INVALID_TARGET);
    }
  });
});

describe('an audience with a shared secret', () => {
  const secret = 'thirty-two bytes that two parties share';
  const key = Buffer.from(secret);

  it('gets HS256 tokens, and what it signs itself counts for nothing here', async () => {
    const app = await startOAuth({ oauth: { sharedSecrets: { [ORDERS]: secret } } });
    const web = await app.addClient('web', { grants: USER_GRANTS, resources: [ORDERS, STOCK] });
    const { access_token: token } = await web.tokens({ ...ADA, resource: ORDERS });
    const expected = { algorithms: ['HS256'], issuer: app.base, audience: ORDERS, typ: 'at+jwt' };
    const { payload, protectedHeader } = await jwtVerify(token, key, expected);
    expect(await app.statusWith(token)).toBe(401);
    for (const changes of [{ jti: 'another' }, { aud: app.base }]) {
      const made = await new SignJWT({ ...payload, ...changes }).setProtectedHeader(protectedHeader).sign(key);
      expect(await app.statusWith(made)).toBe(401);
      expect((await app.call(made, '/oauth/userinfo')).status).toBe(401);
      expect((await web.introspect(made)).body).toEqual({ active: false });
      await web.revoke(made);
      await app.agent().post('/auth/sign-out', { token: made, json: {} });
    }
    expect((await web.introspect(token)).body).toMatchObject({ active: true, sub: app.ada.id });
    await web.revoke(token);
    expect((await web.introspect(token)).body).toEqual({ active: false });
    expectError(await web.token({ ...ADA, resource: `${STOCK} ${ORDERS}` }), 400, 'invalid_target', /of its own/);
    expect(JSON.stringify(app.logs)).not.toContain(secret);
  });

  it("needs 32 bytes, and cannot be Hatcheck's own", async () => {
    await expect(startApp({ oauth: { sharedSecrets: { [ORDERS]: 'x'.repeat(31) } } })).rejects.toThrow(/32 bytes/);
    const oauth = { audience: ORDERS, sharedSecrets: { [ORDERS]: key } };
    await expect(startApp({ oauth })).rejects.toThrow(/own audience/);
  });
});

describeEachStore('reference tokens', (store) => {
  it('are stored as hashes, cached, and end as JWTs do', async () => {
    const app = await startOAuth({ store });
    const grants = [...USER_GRANTS, 'client_credentials'];
    const web = await app.addClient('web', { grants, accessTokenFormat: 'opaque', scopes: ['read'] });
    const { db } = app.internals.store;
    const stored = () => db.selectFrom('hatcheck_access_tokens').selectAll().execute();
    const next = async (form) => (await web.tokens(form)).access_token;

    const cached = await next(ADA);
    expect(cached).toMatch(/^hat_[\w-]{43}$/);
    expect(JSON.stringify(await stored())).not.toContain(cached.slice(4));
    expect((await web.introspect(cached)).body).toMatchObject({ active: true, sub: app.ada.id, scope: 'read' });
    await app.hearFeed();
    expect((await app.call(cached)).body).toMatchObject({ id: app.ada.id, clientId: 'web' });
    await db.deleteFrom('hatcheck_access_tokens').execute();
    expect(await app.statusWith(cached)).toBe(200);

    app.internals.oauth.bearer.leaveOpaqueTokens();
    const signOut = (token) => app.agent().post('/auth/sign-out', { token, json: {} });
    for (const [form, end] of [
      [ADA, web.revoke],
      [ADA, signOut],
      [OWN, web.revoke],
      [OWN, () => app.clock.advance(905)],
    ]) {
      const token = await next(form);
      expect(await app.statusWith(token)).toBe(200);
      await end(token);
      expect(await app.statusWith(token)).toBe(401);
      expect((await web.introspect(token)).body).toEqual({ active: false });
    }
    app.clock.advance(24 * 3600);
    await app.internals.store.cleanUp();
    expect(await stored()).toEqual([]);
  });
});
