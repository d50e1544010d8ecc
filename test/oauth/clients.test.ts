import { describe, expect, it } from 'vitest';
import { describeEachStore } from '../support/stores.js';
import { ADA, expectError, granted, OWN, startOAuth, USER_GRANTS } from './support.js';

const ALL = { grants: [...USER_GRANTS, 'client_credentials'], scopes: ['read', 'write'] };

describeEachStore('hatcheck.clients', (store) => {
  it('adds, lists, changes and removes, and audits each change', async () => {
    const app = await startOAuth({ store });
    const { clients } = app.hatcheck;
    const { client, secret } = await clients.add({ id: 'job', accessTokenSeconds: 60 });
    expect(secret).toMatch(/^[\w-]{43}$/);
    expect(client).toEqual({
      ...{ id: 'job', public: false, grants: ['client_credentials'], scopes: [], origins: [], accessTokenSeconds: 60 },
      ...{ redirectUris: [], postLogoutRedirectUris: [], consent: true, requirePkce: true, idTokenAlgorithm: 'RS256' },
      ...{ resources: [], accessTokenFormat: 'jwt' },
      createdAt: new Date(app.clock.now()),
    });
    await expect(clients.add({ id: 'job' })).rejects.toMatchObject({ code: 'already_exists' });
    const changed = await clients.update('job', { origins: ['https://A.example.com/'], accessTokenSeconds: undefined });
    expect(changed).toEqual({ ...client, origins: ['https://a.example.com'], accessTokenSeconds: undefined });
    expect(await clients.list()).toEqual([changed]);
    await clients.rotateSecret('job');
    await clients.remove('job');
    for (const id of ['job', 'a\0', '\ud800', 7]) {
      expect(await clients.get(id)).toBeUndefined();
      for (const method of ['update', 'rotateSecret', 'remove']) {
        await expect(clients[method](id, {})).rejects.toMatchObject({ code: 'not_found' });
      }
    }
    const events = (await app.hatcheck.audit.list()).filter(({ clientId }) => clientId === 'job');
    const types = ['client.removed', 'client.secret_rotated', 'client.updated', 'client.created'];
    expect(events.map(({ type }) => type)).toEqual(types);
  });

  it('refuses wrong settings by name', async () => {
    const { clients } = (await startOAuth({ store })).hatcheck;
    for (const [settings, message] of [
      [{ id: 'two words' }, /^id /],
      [{ id: 'x'.repeat(129) }, /^id /],
      [{ public: true }, /grants must name at least one/],
      [{ public: true, grants: ['client_credentials'] }, /public client/],
      [{ public: true, grants: ['password'], secret: 'long enough' }, /^secret /],
      [{ secret: 'short' }, /^secret /],
      [{ grants: ['pasword'] }, /unknown grant "pasword"/],
      [{ scopes: ['a b'] }, /^scopes/],
      [{ origins: ['*'] }, /^origins/],
      [{ resources: ['orders'] }, /^resources/],
      [{ resources: ['https://api.example.com/#a'] }, /^resources/],
      [{ accessTokenFormat: 'JWT' }, /^accessTokenFormat/],
      [{ postLogoutRedirectUris: ['javascript:alert(1)'] }, /^postLogoutRedirectUris/],
      [{ backChannelLogoutUri: 'com.example.app:/out' }, /^backChannelLogoutUri/],
      [{ backChannelLogoutUri: 'http://app.example.com/out' }, /^backChannelLogoutUri/],
      [{ backChannelLogoutUri: 'https://app.example.com/out#a' }, /^backChannelLogoutUri/],
      [{ public: true, grants: ['urn:ietf:params:oauth:grant-type:token-exchange'] }, /public client/],
      [{ accessTokenSeconds: 0 }, /^accessTokenSeconds/],
      [{ scope: [] }, /scope is not known/],
    ]) {
      await expect(clients.add({ id: 'app', ...settings })).rejects.toThrow(message);
    }
    expect(await clients.list()).toEqual([]);
    await clients.add({ id: 'app', public: true, grants: ['password'] });
    await expect(clients.update('app', { grants: ['client_credentials'] })).rejects.toThrow(/public client/);
    await expect(clients.rotateSecret('app')).rejects.toThrow(/public client/);
  });

  it("ends a removed client's tokens on every node, and adding it again brings none back", async () => {
    const app = await startOAuth({ store });
    const other = await app.anotherNode();
    const settings = { ...ALL, secret: 'the same secret' };
    const web = await app.addClient('web', settings);
    const [user, own] = [await web.tokens(ADA), await web.tokens(OWN)];
    const statuses = () =>
      Promise.all([app, other].flatMap((node) => [user, own].map((tokens) => node.statusWith(tokens.access_token))));
    expect(await statuses()).toEqual([200, 200, 200, 200]);
    await app.hatcheck.clients.remove('web');
    app.clock.advance(1);
    expect(await statuses()).toEqual([401, 401, 401, 401]);
    expectError(await web.token(OWN), 401, 'invalid_client');
    await app.addClient('web', settings);
    await other.hearFeed();
    expect(await statuses()).toEqual([401, 401, 401, 401]);
    expectError(await web.refresh(user.refresh_token), 400, 'invalid_grant');
  });

  it("ends the old secret and the client's own tokens with a new secret, and keeps its users signed in", async () => {
    const app = await startOAuth({ store });
    const web = await app.addClient('web', ALL);
    const [user, own] = [await web.tokens(ADA), await web.tokens(OWN)];
    expect(await app.statusWith(own.access_token)).toBe(200);
    const client_secret = await app.hatcheck.clients.rotateSecret('web');
    expectError(await web.token(OWN), 401, 'invalid_client');
    expect(await app.statusWith(own.access_token)).toBe(401);
    granted(await app.refresh(user.refresh_token, { client_id: 'web', client_secret }));
  });

  it('takes a scope from existing tokens, and a grant from the next request', async () => {
    const app = await startOAuth({ store });
    const first = await app.tokens();
    granted(await app.call(first.access_token, '/write'));
    await app.hatcheck.clients.update('mobile', { scopes: ['read', 'new'] });
    expect((await app.call(first.access_token, '/write')).status).toBe(403);
    const second = granted(await app.refresh(first.refresh_token));
    expect(second.scope).toBe('read');
    await app.hatcheck.clients.update('mobile', { grants: ['password'] });
    expectError(await app.refresh(second.refresh_token), 400, 'unauthorized_client');
  });
});

describe("a client's origins", () => {
  const origin = 'https://app.example.com';
  const preflight = (app, route, from) =>
    app.agent().send('OPTIONS', `/oauth/${route}`, {
      headers: {
        origin: from,
        'access-control-request-method': 'POST',
        'access-control-request-headers': 'authorization',
      },
    });

  it('pass the preflight, and are named once on every answer, errors too', async () => {
    const app = await startOAuth();
    const spa = await app.addClient('spa', { public: true, grants: USER_GRANTS, origins: [origin] });
    const answers = [
      await preflight(app, 'token', origin),
      await preflight(app, 'revoke', origin),
      await spa.token(ADA, { origin }),
      await spa.token({ ...ADA, password: 'wrong' }, { origin }),
      await spa.token({ ...ADA, client_id: 'unknown' }, { origin }),
      await app.agent({ origin }).get('/oauth/token'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([204, 204, 200, 400, 401, 405]);
    for (const { headers } of answers) {
      expect(headers).toMatchObject({ 'access-control-allow-origin': origin, vary: 'Origin' });
      expect(headers['access-control-allow-credentials']).toBeUndefined();
    }
  });

  it('count for that client only, and only while it has them', async () => {
    const app = await startOAuth();
    await app.addClient('spa', { public: true, grants: USER_GRANTS, origins: [origin] });
    const job = await app.addClient('job');
    for (const from of [origin, 'null']) {
      expectError(await job.token(OWN, { origin: from }), 400, 'unauthorized_client', /origin/);
    }
    granted(await job.token(OWN, { origin: app.base }));
    await app.hatcheck.clients.update('spa', { origins: [] });
    const refused = await preflight(app, 'token', origin);
    expect([refused.status, refused.headers['access-control-allow-origin']]).toEqual([403, undefined]);
  });
});
