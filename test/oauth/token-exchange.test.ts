import { decodeJwt } from 'jose';
import * as openid from 'openid-client';
import { describe, expect, it } from 'vitest';
import { startProvider } from './browser-flow.js';

const EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const [ORDERS, STOCK] = ['https://orders.example.com', 'https://stock.example.com'];

async function start() {
  const grants = ['authorization_code', 'client_credentials', EXCHANGE];
  const app = await startProvider({ client: { grants, scopes: ['read', 'write'], resources: [ORDERS] } });
  const orders = await app.addClient(ORDERS, { grants: [EXCHANGE], resources: [STOCK, app.base] });
  const { access_token: subject } = await app.authorize({ scope: 'openid read' });
  const exchange = (subject_token, more, config = app.config) =>
    openid.genericGrantRequest(config, EXCHANGE, { subject_token, subject_token_type: ACCESS_TOKEN, ...more });
  const forOrders = async () => (await exchange(subject, { resource: ORDERS })).access_token;
  const forStock = async (token) => (await exchange(token, { audience: STOCK }, orders.config)).access_token;
  const isActive = async (token) => (await openid.tokenIntrospection(app.config, token)).active;
  return { ...app, orders, subject, exchange, forOrders, forStock, isActive };
}

describe('token exchange', () => {
  it('gives a token that is no wider, names each actor, and ends with the sign-in', async () => {
    const app = await start();
    app.clock.advance(100);
    const answer = await app.exchange(app.subject, { resource: ORDERS });
    expect(answer).toEqual({
      ...{ access_token: expect.any(String), issued_token_type: ACCESS_TOKEN, token_type: 'bearer' },
      ...{ expires_in: 800, scope: 'read' },
    });
    const first = answer.access_token;
    const second = await app.forStock(first);
    expect(decodeJwt(second)).toMatchObject({
      ...{ sub: app.ada.id, aud: STOCK, client_id: ORDERS, exp: decodeJwt(app.subject).exp },
      act: { sub: ORDERS, act: { sub: 'shop' } },
    });
    expect(await app.statusOf(first)).toBe(401);
    expect((await app.agent().get('/oauth/userinfo', { token: first })).status).toBe(403);
    expect(await app.isActive(second)).toBe(true);
    await app.browser.post('/auth/sign-out', { json: {} });
    expect([await app.isActive(first), await app.isActive(second)]).toEqual([false, false]);
    await expect(app.forOrders()).rejects.toMatchObject({ error: 'invalid_request' });
  });

  it('lets a token be revoked alone, and ends it with either client', async () => {
    const app = await start();
    const first = await app.forOrders();
    const [revoked, orphan] = [await app.forStock(first), await app.forStock(first)];
    expect(await app.isActive(revoked)).toBe(true);
    await openid.tokenRevocation(app.orders.config, revoked);
    expect(await Promise.all([revoked, orphan, app.subject].map(app.isActive))).toEqual([false, true, true]);

    await app.hatcheck.clients.remove(ORDERS);
    app.clock.advance(1);
    const { config } = await app.addClient(ORDERS, { grants: [EXCHANGE], resources: [STOCK] });
    expect(await app.isActive(orphan)).toBe(false);
    const { access_token: last } = await app.exchange(first, { resource: STOCK }, config);
    expect((await openid.tokenIntrospection(config, last)).active).toBe(true);
    await app.hatcheck.clients.remove('shop');
    expect((await openid.tokenIntrospection(config, last)).active).toBe(false);
  });

  it('refuses what would widen a token, or is not a token of its user', async () => {
    const app = await start();
    const own = (await openid.clientCredentialsGrant(app.config)).access_token;
    const stranger = await app.addClient('stranger', { resources: [ORDERS] });
    const resource = ORDERS;
    for (const [error, ...request] of [
      ['invalid_scope', app.subject, { resource, scope: 'write' }],
      ['invalid_scope', app.subject, { resource, scope: 'openid' }],
      ['invalid_target', app.subject, {}],
      ['invalid_target', app.subject, { audience: STOCK }],
      ['invalid_target', await app.forOrders(), { resource: app.base }, app.orders.config],
      ['invalid_request', app.subject, { resource: STOCK }, app.orders.config],
      ['invalid_request', own, { resource }],
      ['invalid_request', (await app.authorize()).id_token, { resource }],
      ['invalid_request', app.subject, { resource, actor_token: own }],
      ['invalid_request', app.subject, { resource, subject_token_type: 'urn:other' }],
      ['invalid_request', app.subject, { resource, requested_token_type: 'urn:other' }],
      ['unauthorized_client', app.subject, { resource }, stranger.config],
    ]) {
      await expect(app.exchange(...request), JSON.stringify(request[1])).rejects.toMatchObject({ error });
    }
    let token = app.subject;
    for (let count = 0; count < 5; count++) token = (await app.exchange(token, { resource })).access_token;
    await expect(app.exchange(token, { resource })).rejects.toMatchObject({ error: 'invalid_request' });
    app.clock.advance(901);
    await expect(app.forOrders()).rejects.toMatchObject({ error: 'invalid_request' });
  });
});
