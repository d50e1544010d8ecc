import { expect, it } from 'vitest';
import { gate } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { ADA, expectError, granted, startOAuth, USER_GRANTS } from './support.js';

describeEachStore('refresh tokens', (store) => {
  it('rotate, work twice within the grace period, and end only their own family when reused later', async () => {
    const app = await startOAuth({ store });
    const [first, otherDevice] = [await app.tokens(), await app.tokens()];
    const tabA = granted(await app.refresh(first.refresh_token));
    app.clock.advance(9);
    const tabB = granted(await app.refresh(first.refresh_token));
    expect(new Set([first, tabA, tabB].map((tokens) => tokens.refresh_token)).size).toBe(3);
    expect(await app.statusWith(tabA.access_token)).toBe(200);
    expect(await app.events('token.refreshed')).toHaveLength(2);

    app.clock.advance(1);
    expectError(await app.refresh(first.refresh_token), 400, 'invalid_grant');
    expect(app.lastReason()).toMatch(/^reused/);
    for (const tokens of [tabA, tabB]) {
      expect(await app.statusWith(tokens.access_token)).toBe(401);
      expectError(await app.refresh(tokens.refresh_token), 400, 'invalid_grant');
    }
    granted(await app.refresh(otherDevice.refresh_token));
    const ended = { userId: app.ada.id, clientId: 'mobile', detail: { reason: 'refresh_token_reused' } };
    expect(await app.events('sign_in.ended')).toMatchObject([ended]);
  });

  it.each([
    ['with a scope that is not allowed', 10, { scope: 'other' }],
    ['after its own idle time and a clean-up', 90, {}],
  ])('end their family when one is reused %s', async (_, seconds, more) => {
    const app = await startOAuth({ store, oauth: { refreshIdleSeconds: 100 } });
    const first = await app.tokens();
    app.clock.advance(50);
    const second = granted(await app.refresh(first.refresh_token));
    app.clock.advance(seconds);
    await app.hatcheck.cleanUp();
    expect(await app.statusWith(second.access_token)).toBe(200);
    expectError(await app.refresh(first.refresh_token, more), 400, 'invalid_grant');
    expect(await app.statusWith(second.access_token)).toBe(401);
  });

  it('all go on working after parallel use on two nodes', async () => {
    const app = await startOAuth({ store });
    const nodes = [app, await app.anotherNode()];
    const { refresh_token } = await app.tokens();
    const tabs = await Promise.all([0, 1, 0, 1, 0, 1].map((node) => nodes[node].refresh(refresh_token)));
    app.clock.advance(60);
    for (const tab of tabs) granted(await app.refresh(granted(tab).refresh_token));
  });

  it('have one winner across two nodes when there is no grace period', async () => {
    const hook = gate();
    let waiting = 0;
    const accessTokenClaims = ({ grantType }) => {
      if (grantType !== 'refresh_token') return undefined;
      if (++waiting === 2) hook.open();
      return hook.pass();
    };
    const app = await startOAuth({ store, oauth: { refreshGraceSeconds: 0, accessTokenClaims } });
    const nodes = [app, await app.anotherNode()];
    const { refresh_token } = await app.tokens();
    const answers = await Promise.all(nodes.map((node) => node.refresh(refresh_token)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 400]);
    expect(await app.hatcheck.signIns.list(app.ada.id)).toEqual([]);
  });

  it('have at most 64 successors each, and keep their family past that', async () => {
    const app = await startOAuth({ store });
    const { refresh_token, access_token } = await app.tokens();
    for (let n = 0; n < 64; n++) granted(await app.refresh(refresh_token));
    expectError(await app.refresh(refresh_token), 400, 'invalid_grant');
    expect(await app.statusWith(access_token)).toBe(200);
  });

  it('are invalid_grant for another client, whichever grants it has, and are not spent by that', async () => {
    const app = await startOAuth({ store, oauth: { refreshGraceSeconds: 0 } });
    const { refresh_token } = await app.tokens();
    const others = [
      { grants: USER_GRANTS },
      { grants: ['client_credentials'] },
      { public: true, grants: ['password'] },
    ];
    for (const [index, settings] of others.entries()) {
      const other = await app.addClient(`other-${index}`, settings);
      const refused = await other.refresh(refresh_token);
      expectError(refused, 400, 'invalid_grant');
      expect(app.lastReason()).toMatch(/^client/);
      expect((await other.refresh('unknown')).text).toBe(refused.text);
    }
    expect(await app.events('token.refresh_failed')).toHaveLength(3);
    granted(await app.refresh(refresh_token));
  });

  it("expire after the client's idle time, although the access token is in use", async () => {
    const app = await startOAuth({ store });
    const web = await app.addClient('web', { grants: USER_GRANTS, refreshIdleSeconds: 100 });
    const [used, left] = [await web.tokens(ADA), await web.tokens(ADA)];
    app.clock.advance(99);
    granted(await web.refresh(used.refresh_token));
    expect(await app.statusWith(left.access_token)).toBe(200);
    app.clock.advance(1);
    expectError(await web.refresh(left.refresh_token), 400, 'invalid_grant');
    expect(app.lastReason()).toMatch(/^expiry/);
  });

  it('last 30 days idle and 90 in all, which no access token outlives', async () => {
    const day = 86_400;
    const app = await startOAuth({ store });
    const idle = await app.tokens();
    let tokens = await app.tokens();
    for (const seconds of [30 * day - 20, 30 * day - 20, 30 * day - 20]) {
      app.clock.advance(seconds);
      tokens = granted(await app.refresh(tokens.refresh_token));
    }
    expectError(await app.refresh(idle.refresh_token), 400, 'invalid_grant');
    expect(tokens.expires_in).toBe(60);
    app.clock.advance(60);
    expectError(await app.refresh(tokens.refresh_token), 400, 'invalid_grant');
    expect(await app.statusWith(tokens.access_token)).toBe(401);
  });

  it('narrow the scope for one access token, and never widen it', async () => {
    const app = await startOAuth({ store });
    const narrow = granted(await app.refresh((await app.tokens()).refresh_token, { scope: 'read' }));
    expect(granted(await app.call(narrow.access_token)).scopes).toEqual(['read']);
    expect(granted(await app.refresh(narrow.refresh_token)).scope).toBe('read write');
    const reader = await app.tokens(undefined, { scope: 'read' });
    expectError(await app.refresh(reader.refresh_token, { scope: 'write' }), 400, 'invalid_scope');
  });

  it.each(['accessTokenClaims', 'tokenResponseFields'])('are not spent, nor issued, when %s fails', async (hook) => {
    let broken = false;
    const oauth = { refreshGraceSeconds: 0, [hook]: () => (broken ? Promise.reject(new Error('private')) : undefined) };
    const app = await startOAuth({ store, oauth });
    const { refresh_token } = await app.tokens();
    broken = true;
    expectError(await app.refresh(refresh_token), 500, 'server_error', /^(?!.*private)/);
    expectError(await app.post('token', { ...ADA, client_id: 'mobile' }), 500, 'server_error');
    expect(await app.hatcheck.signIns.list(app.ada.id)).toHaveLength(1);
    broken = false;
    granted(await app.refresh(refresh_token));
  });

  it('do not revive a sign-in that ends during the refresh', async () => {
    const hook = gate();
    const accessTokenClaims = ({ grantType }) => (grantType === 'refresh_token' ? hook.pass() : undefined);
    const app = await startOAuth({ store, oauth: { accessTokenClaims } });
    const pending = app.refresh((await app.tokens()).refresh_token);
    await hook.reached;
    await app.hatcheck.signIns.endAll(app.ada.id);
    hook.open();
    expectError(await pending, 400, 'invalid_grant');
  });

  it('survive a restart, as do access tokens and cookies', async () => {
    const app = await startOAuth({ store });
    const [tokens, browser] = [await app.tokens(), await app.signIn()];
    await app.hatcheck.close();
    const restarted = await app.anotherNode();
    expect(await restarted.statusWith(tokens.access_token)).toBe(200);
    granted(await restarted.refresh(tokens.refresh_token));
    granted(await browser.via(restarted.base).get('/auth/me'));
  });

  it('are in no table and no log, and neither are secrets, passwords or access tokens', async () => {
    const app = await startOAuth({ store });
    const secrets = [ADA.password];
    for (const [id, secret] of [['generated'], ['imported', 'an older secret']]) {
      const client = await app.addClient(id, { grants: USER_GRANTS, secret });
      const first = await client.tokens(ADA);
      const second = granted(await client.refresh(first.refresh_token));
      await app.refresh(second.refresh_token, { client_id: client.secret });
      secrets.push(client.secret, first.refresh_token, second.refresh_token, second.access_token);
    }
    await app.hatcheck.audit.list();
    const read = (table) => app.internals.store.db.selectFrom(`hatcheck_${table}`).selectAll().execute();
    const tables = await Promise.all(['clients', 'refresh_tokens', 'sign_ins', 'audit', 'feed', 'counters'].map(read));
    expect(tables[1]).toHaveLength(4);
    expect(tables[0].find(({ id }) => id === 'imported').secret_hash).toMatch(/^\$argon2id\$/);
    for (const secret of secrets) expect(JSON.stringify([tables, app.logs])).not.toContain(secret);
  });
});
