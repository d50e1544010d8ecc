import { decodeJwt } from 'jose';
import { expect, it } from 'vitest';
import { describeEachStore } from '../support/stores.js';
import { ADA, expectError, granted, OWN, startOAuth, USER_GRANTS } from './support.js';

async function start(store) {
  const app = await startOAuth({ store });
  const web = await app.addClient('web', { grants: USER_GRANTS, scopes: ['read'] });
  return { app, web, api: await app.addClient('api'), tokens: await web.tokens(ADA) };
}

describeEachStore('revocation', (store) => {
  it.each([
    ['access token', (tokens) => tokens.access_token, 0],
    ['expired access token', (tokens) => tokens.access_token, 3600],
    ['refresh token', (tokens) => tokens.refresh_token, 0],
    ['refresh token with a line break', (tokens) => `${tokens.refresh_token}\r\n`, 0],
  ])('of the %s ends its sign-in and no other, whatever the hint', async (_, pick, seconds) => {
    const { app, web, tokens } = await start(store);
    const other = await web.tokens(ADA);
    expect(await app.statusWith(tokens.access_token)).toBe(200);
    app.clock.advance(seconds);
    for (const token_type_hint of ['nonsense', 'access_token'])
      granted(await web.revoke(pick(tokens), { token_type_hint }));
    expect(await app.statusWith(tokens.access_token)).toBe(401);
    expectError(await web.refresh(tokens.refresh_token), 400, 'invalid_grant');
    granted(await web.refresh(other.refresh_token));
    expect(await app.events('sign_in.ended')).toMatchObject([{ clientId: 'web', detail: { reason: 'revoked' } }]);
  });

  it("of a client's own token ends that token alone, on every node and through a clean-up", async () => {
    const { app, api } = await start(store);
    const node = await app.anotherNode();
    const [revoked, kept] = [(await api.tokens(OWN)).access_token, (await api.tokens(OWN)).access_token];
    expect(await node.statusWith(revoked)).toBe(200);
    for (let n = 0; n < 2; n++) granted(await api.revoke(revoked));
    await expect.poll(() => node.statusWith(revoked)).toBe(401);
    app.clock.advance(904);
    await app.hatcheck.cleanUp();
    expect([await app.statusWith(revoked), await app.statusWith(kept)]).toEqual([401, 200]);
    expect(await app.events('token.revoked')).toMatchObject([{ clientId: 'api' }]);
  });

  it("refuses another client's token, and answers 200 with a line in the log for an unknown one", async () => {
    const { app, web, api, tokens } = await start(store);
    for (const token of [tokens.access_token, tokens.refresh_token]) {
      expectError(await api.revoke(token), 400, 'invalid_grant', /another client/);
    }
    granted(await web.revoke(`Bearer ${tokens.access_token}`));
    expect(app.logs.findLast(({ reason }) => reason).message).toBe('a revocation ended nothing');
    expect(await app.statusWith(tokens.access_token)).toBe(200);
  });
});

describeEachStore('introspection', (store) => {
  it('describes an access token to any client with a secret, and to no other', async () => {
    const { app, api, tokens } = await start(store);
    const response = await api.introspect(tokens.access_token);
    expect(response.headers['cache-control']).toBe('no-store');
    const more = { active: true, token_type: 'Bearer', username: 'ada@example.com' };
    expect(response.body).toEqual({ ...decodeJwt(tokens.access_token), ...more });
    await app.hatcheck.clients.update('web', { scopes: [] });
    expect(granted(await api.introspect(tokens.access_token))).not.toHaveProperty('scope');
    const spa = await app.addClient('spa', { public: true, grants: ['password'] });
    expectError(await spa.introspect(tokens.access_token), 401, 'invalid_client');
  });

  it('describes a refresh token to its own client only, until it is spent, and ends nothing', async () => {
    const { app, web, api, tokens } = await start(store);
    const exp = Math.floor(app.clock.now() / 1000) + 30 * 86_400;
    const description = { active: true, sub: app.ada.id, client_id: 'web', scope: 'read', exp };
    expect(granted(await web.introspect(tokens.refresh_token))).toMatchObject(description);
    expect(granted(await api.introspect(tokens.refresh_token))).toEqual({ active: false });
    const next = granted(await web.refresh(tokens.refresh_token));
    app.clock.advance(10);
    expect(granted(await web.introspect(tokens.refresh_token))).toEqual({ active: false });
    granted(await web.refresh(next.refresh_token));
  });

  it.each([
    ['expiry', (app) => app.clock.advance(30 * 86_400)],
    ['revoked', (app) => app.hatcheck.signIns.endAll(app.ada.id)],
  ])('says only "not active" of a dead token, and logs the check: %s', async (check, kill) => {
    const { app, web, tokens } = await start(store);
    expect(granted(await web.introspect(tokens.access_token)).active).toBe(true);
    await kill(app);
    for (const token of [tokens.access_token, tokens.refresh_token]) {
      expect(granted(await web.introspect(token))).toEqual({ active: false });
      expect(app.lastReason()).toMatch(check);
    }
  });
});
