import { createRemoteJWKSet, jwtVerify } from 'jose';
import * as openid from 'openid-client';
import { describe, expect, it } from 'vitest';
import { listen } from '../support/app.js';
import { ADA, granted, startOAuth, USER_GRANTS } from './support.js';

const methods = { ClientSecretBasic: openid.ClientSecretBasic, ClientSecretPost: openid.ClientSecretPost };
const credentials = { username: ADA.username, password: ADA.password };

async function startAt(basePath, oauth) {
  const front = await listen();
  const app = await startOAuth({ url: front.base + basePath, oauth });
  front.server.on('request', (req, res) => app.server.emit('request', req, res));
  return app;
}

function discover(app, id, authentication, algorithm) {
  const options = { algorithm, execute: [openid.allowInsecureRequests] };
  return openid.discovery(new URL(app.hatcheck.url), id, undefined, authentication, options);
}

describe('openid-client and jose', () => {
  it.each([
    ['', 'oidc', 'ClientSecretBasic'],
    ['', 'oauth2', 'ClientSecretPost'],
    ['/shop', 'oidc', 'ClientSecretPost'],
    ['/shop', 'oauth2', 'ClientSecretBasic'],
  ])('use every route below "%s", found by %s discovery, with %s', async (basePath, algorithm, method) => {
    const audience = 'https://api.example.com';
    const app = await startAt(basePath, { audience });
    const settings = { grants: [...USER_GRANTS, 'client_credentials'], scopes: ['read', 'write'] };
    const { secret } = await app.addClient('web-app', settings);
    const config = await discover(app, 'web-app', methods[method](secret), algorithm);
    const keys = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri));
    const expected = { issuer: app.hatcheck.url, audience, typ: 'at+jwt' };
    const claimsOf = async (tokens) => (await jwtVerify(tokens.access_token, keys, expected)).payload;

    const own = await openid.clientCredentialsGrant(config, { scope: 'read' });
    expect(await claimsOf(own)).toMatchObject({ sub: 'web-app', scope: 'read' });
    const first = await openid.genericGrantRequest(config, 'password', credentials);
    const second = await openid.refreshTokenGrant(config, first.refresh_token);
    expect(await claimsOf(second)).toMatchObject({ sub: app.ada.id, client_id: 'web-app' });
    expect(await openid.tokenIntrospection(config, second.access_token)).toMatchObject({ active: true });
    await openid.tokenRevocation(config, second.refresh_token);
    expect(await openid.tokenIntrospection(config, second.access_token)).toEqual({ active: false });
    await expect(openid.refreshTokenGrant(config, second.refresh_token)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
  });

  it('work as a public client', async () => {
    const app = await startOAuth();
    await app.addClient('spa', { public: true, grants: USER_GRANTS });
    const config = await discover(app, 'spa', openid.None());
    const first = await openid.genericGrantRequest(config, 'password', credentials);
    const { access_token } = await openid.refreshTokenGrant(config, first.refresh_token);
    expect(await app.statusWith(access_token)).toBe(200);
    await openid.tokenRevocation(config, access_token);
    expect(await app.statusWith(access_token)).toBe(401);
  });

  it('verify tokens from before and after a key rotation, with keys that hold nothing private', async () => {
    const app = await startOAuth();
    const before = await app.tokens();
    await app.hatcheck.keys.rotate();
    app.clock.advance(60);
    const keys = createRemoteJWKSet(new URL(`${app.base}/oauth/jwks`));
    const kidOf = async (tokens) => (await jwtVerify(tokens.access_token, keys)).protectedHeader.kid;
    expect(await kidOf(await app.tokens())).not.toBe(await kidOf(before));
    expect(await app.statusWith(before.access_token)).toBe(200);
    const names = granted(await app.agent().get('/oauth/jwks')).keys.map((key) => Object.keys(key).sort().join());
    expect(names).toEqual([...Array(2).fill('alg,crv,kid,kty,use,x,y'), 'alg,e,kid,kty,n,use']);
  });
});

describe('the metadata', () => {
  it('lists the grants that work, for any origin, and takes no URL from the request', async () => {
    const app = await startOAuth({ accounts: false, oauth: { grants: { badge: () => undefined } } });
    const headers = { host: 'other.example.com', origin: 'https://other.example.com' };
    const response = await app.agent(headers).get('/.well-known/oauth-authorization-server');
    expect(response.headers['access-control-allow-origin']).toBe('*');
    expect(response.headers['access-control-allow-credentials']).toBeUndefined();
    expect(response.body).toMatchObject({
      issuer: app.base,
      token_endpoint: `${app.base}/oauth/token`,
      grant_types_supported: [
        'client_credentials',
        'refresh_token',
        'urn:ietf:params:oauth:grant-type:token-exchange',
        'badge',
      ],
    });
  });
});
