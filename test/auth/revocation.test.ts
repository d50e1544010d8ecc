import { expect, it, vi } from 'vitest';
import { gate, PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { ADA, basic, changePassword, NEW_PASSWORD, startWithAda, statusOf, tryPassword } from './site.js';

const endings = [
  ['removed', ({ hatcheck, ada }) => hatcheck.users.remove(ada.id)],
  ['disabled', ({ hatcheck, ada }) => hatcheck.users.update(ada.id, { disabled: true })],
  ['given a new password', ({ hatcheck, ada }) => hatcheck.users.setPassword(ada.id, NEW_PASSWORD)],
  ['changing their password elsewhere', async (app) => changePassword(await app.signIn())],
];

describeEachStore('ending access', (store) => {
  it.each(endings)('leaves no credential to a user who is %s, on any node', async (_, end) => {
    const app = await startWithAda({ store, auth: { basic: true, lockout: { max: 20 } } });
    const other = await app.anotherNode();
    const [browser, tokens] = [await app.signIn(), await app.tokens()];
    const statuses = async (node) => [
      await statusOf(browser.via(node.base)),
      await statusOf(node.agent(), { token: tokens.access_token }),
      await statusOf(node.agent(basic())),
    ];
    for (const node of [app, other]) expect(await statuses(node)).toEqual([200, 200, 200]);
    await end(app);
    expect(await statuses(app)).toEqual([401, 401, 401]);
    app.clock.advance(1);
    expect(await statuses(other)).toEqual([401, 401, 401]);
    expect((await app.refresh(tokens.refresh_token)).body.error).toBe('invalid_grant');
  });

  it.each(endings)('gives a dead cookie to a sign-in that is overtaken by the user being %s', async (_, end) => {
    const app = await startWithAda({ store });
    const { passwords } = app.internals.accounts;
    const verify = passwords.verifyPassword.bind(passwords);
    const pause = gate();
    vi.spyOn(passwords, 'verifyPassword').mockImplementationOnce(async (attempt) => {
      const subject = await verify(attempt);
      await pause.pass();
      return subject;
    });
    const racing = app.signIn();
    await pause.reached;
    await end(app);
    pause.open();
    const browser = await racing;
    expect(await statusOf(browser)).toBe(401);
    if (await app.hatcheck.users.get(app.ada.id)) await app.hatcheck.users.update(app.ada.id, { disabled: false });
    expect(await statusOf(browser)).toBe(401);
  });

  it('refuses a copy of a cookie or a token after sign-out, and spares other devices', async () => {
    const app = await startWithAda({ store });
    const [browser, spared, { access_token: token }] = [await app.signIn(), await app.signIn(), await app.tokens()];
    const thief = browser.copy();
    const statuses = async () => [
      await statusOf(thief),
      await statusOf(app.agent(), { token }),
      await statusOf(spared),
    ];
    expect(await statuses()).toEqual([200, 200, 200]);
    await browser.post('/auth/sign-out');
    expect(browser.cookie('sign-in')).toBeUndefined();
    expect(await statuses()).toEqual([401, 200, 200]);
    await app.agent().post('/auth/sign-out', { token });
    expect(await statuses()).toEqual([401, 401, 200]);
    expect((await app.agent().post('/auth/sign-out', { token })).status).toBe(401);
    expect((await thief.post('/auth/sign-out')).status).toBe(204);
  });

  it('replaces the cookie at a password change, and honours the old one for ten seconds', async () => {
    const app = await startWithAda({ store });
    const browser = await app.signIn();
    const old = browser.copy();
    expect((await changePassword(browser)).status).toBe(204);
    app.clock.advance(9.999);
    await app.hearFeed();
    expect(await statusOf(old)).toBe(200);
    app.clock.advance(0.001);
    expect([await statusOf(old), await statusOf(browser)]).toEqual([401, 200]);
    expect((await tryPassword(app.agent(), ADA, PASSWORD)).status).toBe(401);
    expect((await tryPassword(app.agent(), ADA, NEW_PASSWORD)).status).toBe(200);
  });

  it('keeps the tokens of the app that changed the password', async () => {
    const app = await startWithAda({ store });
    const { access_token: token, refresh_token } = await app.tokens();
    expect(await changePassword(app.agent(), { token })).toMatchObject({ status: 204, cookies: [] });
    expect(await statusOf(app.agent(), { token })).toBe(200);
    expect((await app.refresh(refresh_token)).status).toBe(200);
  });

  it('shows a role that is given or taken on the next request, and keeps how and when they signed in', async () => {
    const app = await startWithAda({ store, policies: { '/admin': { roles: ['Admin'] } } });
    const callers = [await app.signIn(), app.agent({ authorization: `Bearer ${(await app.tokens()).access_token}` })];
    const authenticatedAt = app.clock.now();
    app.clock.advance(60);
    await app.hearFeed();
    for (const caller of callers) {
      expect((await caller.get('/admin')).status).toBe(403);
      await app.hatcheck.users.addRole(app.ada.id, 'Admin');
      expect((await caller.get('/admin')).body).toMatchObject({ roles: ['Admin'], methods: ['pwd'], authenticatedAt });
      await app.hatcheck.users.removeRole(app.ada.id, 'Admin');
      expect((await caller.get('/admin')).status).toBe(403);
    }
  });
});
