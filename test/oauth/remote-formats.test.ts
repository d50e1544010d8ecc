import { decodeJwt, SignJWT } from 'jose';
import { expect, it } from 'vitest';
import { startApi } from './remote-support.js';
import { ADA, OWN, startOAuth, USER_GRANTS } from './support.js';

const ORDERS = 'https://orders.example.com';
const LEGACY = 'https://legacy.example.com';
const SECRET = 'thirty-two bytes of shared secret';
const EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const SOON = { timeout: 10_000, interval: 20 };

async function startIssuer(oauth) {
  const net = { introspections: 0 };
  const before = (site) =>
    site.use('/oauth/introspect', (_req, _res, next) => {
      net.introspections++;
      next();
    });
  const app = await startOAuth({ oauth, before });
  const client = { id: 'api', secret: (await app.addClient('api')).secret };
  const apiFor = (audience, more) => startApi({ issuer: app.base, audience, client, clock: app.clock, ...more });
  async function remembered(api, token) {
    const isRemembered = async () => {
      const asked = net.introspections;
      return (await api.status(token)) === 200 && net.introspections === asked;
    };
    await expect.poll(isRemembered, SOON).toBe(true);
  }
  return { app, apiFor, remembered };
}

it('takes each format of token at its own API only, until its user signs out', async () => {
  const { app, apiFor, remembered } = await startIssuer({ sharedSecrets: { [LEGACY]: SECRET } });
  const settings = { grants: [...USER_GRANTS, EXCHANGE], resources: [ORDERS, LEGACY] };
  const web = await app.addClient('web', settings);
  const opaque = await app.addClient('opaque', { ...settings, accessTokenFormat: 'opaque' });
  const orders = await apiFor(ORDERS);
  const legacy = await apiFor(LEGACY, { secret: SECRET });

  for (const [client, resource, own, other] of [
    [web, ORDERS, orders, legacy],
    [opaque, ORDERS, orders, legacy],
    [web, LEGACY, legacy, orders],
  ]) {
    const { access_token, refresh_token } = await client.tokens({ ...ADA, resource });
    const subject = {
      subject_token: access_token,
      subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
    };
    const exchanged = (await client.tokens({ grant_type: EXCHANGE, resource, ...subject })).access_token;
    const tokens = [access_token, exchanged];
    for (const token of tokens) {
      await remembered(own, token);
      expect((await own.call(token)).body).toMatchObject({ kind: 'user', id: app.ada.id });
      expect([await other.status(token), await app.statusWith(token)]).toEqual([401, 401]);
    }
    expect(await own.status(refresh_token)).toBe(401);
    await client.revoke(refresh_token);
    for (const token of tokens) await expect.poll(() => own.status(token), SOON).toBe(401);
  }

  // Whoever has the shared secret can sign, but the issuer knows what it has issued.
  const claims = decodeJwt((await web.tokens({ ...ADA, resource: LEGACY })).access_token);
  const forged = new SignJWT({ ...claims, roles: ['Admin'] }).setProtectedHeader({ alg: 'HS256', typ: 'at+jwt' });
  expect(await legacy.verdict(await forged.sign(Buffer.from(SECRET)))).toBe('revoked');
});

it('takes no ID token of a Hatcheck, and lets no other claim bring a withdrawn scope back', async () => {
  const { app, apiFor } = await startIssuer({ accessTokenClaims: ({ scopes }) => ({ scp: scopes }) });
  const web = await app.addClient('web', { grants: USER_GRANTS, scopes: ['openid'] });
  const mistaken = await startApi({ issuer: app.base, audience: 'web', type: 'JWT', clock: app.clock });
  expect(await mistaken.verdict((await web.tokens({ ...ADA, scope: 'openid' })).id_token)).toBe('type');

  const billing = await app.addClient('billing', { scopes: ['read'] });
  const token = (await billing.tokens(OWN)).access_token;
  await app.hatcheck.clients.update('billing', { scopes: [] });
  expect((await (await apiFor(app.base)).call(token)).body.scopes).toEqual([]);
});
