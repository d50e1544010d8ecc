import { describe, expect, it } from 'vitest';
import { claimTypes } from '../../../src/aspnet/index.js';
import { PASSWORD } from '../../support/app.js';
import { describeEachStore } from '../../support/stores.js';
import { cookieKinds, MINUTE, startBeside } from './legacy-app.js';

function withoutOwnCookie(app, browser) {
  const pairs = browser.jar.getCookiesSync(app.base).filter(({ key }) => !key.endsWith('.sign-in'));
  return app.agent({ cookie: pairs.map((cookie) => cookie.cookieString()).join('; ') });
}

describe.each(cookieKinds)('issuing %s tickets', (kind) => {
  it('signs in on both sides, and signing out here clears both and kills a copy', async () => {
    const app = await startBeside(kind, { issue: true });
    const user = await app.addUser();
    const browser = await app.signIn();
    expect(app.seenByAspNet(browser).name).toBe('ada@example.com');
    const thief = withoutOwnCookie(app, browser);
    expect((await thief.get('/me')).body).toMatchObject({ id: user.id, methods: ['pwd'] });
    await browser.post('/auth/sign-out');
    expect([app.seenByAspNet(browser), await app.statusOf(thief)]).toEqual([undefined, 401]);
  });

  it('follows a sign-out in ASP.NET, and a change of user there', async () => {
    const app = await startBeside(kind, { issue: true });
    await app.addUser();
    const [leaving, switching] = [await app.signIn(), await app.signIn()];
    const thief = leaving.copy();
    app.signOutInAspNet(leaving);
    expect([await app.statusOf(leaving), await app.statusOf(thief)]).toEqual([401, 401]);
    app.holding(app.ticket({ id: 'id-8', name: 'bob' }), switching);
    expect((await switching.get('/me')).body).toMatchObject({ name: 'bob', identities: [{ name: 'bob' }] });
  });

  it('keeps the browser signed in through renewals, a fresh sign-in and its own password change', async () => {
    const app = await startBeside(kind, { issue: true, ...(kind !== 'forms' && { lifetimeSeconds: 30 * MINUTE }) });
    await app.addUser();
    const browser = await app.signIn();
    for (let step = 0; step < 3; step++) {
      app.clock.advance(20 * MINUTE);
      expect(await app.statusOf(browser)).toBe(200);
    }
    await browser.post('/auth/sign-in', { json: { login: 'ada@example.com', password: PASSWORD } });
    const [onItsWay, thief] = [browser.copy(), withoutOwnCookie(app, browser)];
    const changed = await browser.post('/auth/password', {
      json: { currentPassword: PASSWORD, newPassword: 'another long phrase' },
    });
    expect([
      changed.status,
      await app.statusOf(onItsWay),
      await app.statusOf(browser),
      await app.statusOf(thief),
    ]).toEqual([204, 200, 200, 401]);
    expect(await app.statusOf(withoutOwnCookie(app, browser))).toBe(200);
  });

  it('gives none to somebody who registered here, unless a rule says so', async () => {
    const names = [];
    for (const issue of [true, ({ email }) => email.endsWith('@example.com')]) {
      const app = await startBeside(kind, { issue });
      const browser = app.agent();
      await browser.post('/auth/register', { json: { email: 'boss@example.com', password: PASSWORD } });
      expect(await app.statusOf(browser)).toBe(200);
      names.push(app.seenByAspNet(browser)?.name);
    }
    expect(names).toEqual([undefined, 'boss@example.com']);
  });
});

it('writes roles and claims as .NET claims, and lets no stored claim pass for a role', async () => {
  const app = await startBeside('coreCookie', { issue: true });
  const browser = app.agent();
  const claims = { team: ['red', 'blue'], level: 3, [claimTypes.role.toUpperCase()]: 'Admin' };
  await browser.post('/enter', { json: { id: '7', name: 'Ada', roles: ['Staff'], claims } });
  expect(app.seenByAspNet(browser).claims.map(({ type, value }) => [type, value])).toEqual([
    [claimTypes.id, '7'],
    [claimTypes.name, 'Ada'],
    [claimTypes.role, 'Staff'],
    ['team', 'red'],
    ['team', 'blue'],
    ['level', '3'],
  ]);
});

describeEachStore('an exchange', (store) => {
  it.each(cookieKinds)(
    'turns a %s ticket into one sign-in, which outlives it and takes it along when it ends',
    async (kind) => {
      const app = await startBeside(kind, { exchange: true }, { store });
      const text = app.ticket({ isPersistent: true });
      const tabs = [1, 2, 3, 4].map(() => app.holding(text));
      const answers = await Promise.all(tabs.map((tab) => tab.get('/me')));
      expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
      const signIns = await app.hatcheck.signIns.list(answers[0].body.id);
      expect(signIns).toMatchObject([{ authenticatedAt: null }]);

      const browser = tabs.find((tab) => tab.cookie('sign-in'));
      app.signOutInAspNet(browser);
      expect((await browser.get('/me')).body).toMatchObject({ name: 'ada@example.com', scheme: 'cookie' });
      expect((await browser.get('/recent')).status).toBe(401);
      await app.hatcheck.signIns.end(signIns[0].id);
      expect([await app.statusOf(browser), await app.statusOf(app.holding(text))]).toEqual([401, 401]);
    },
  );

  it('turns an OWIN refresh token into native tokens once, for its own client and scopes', async () => {
    const app = await startBeside('owinBearer', { exchangeRefreshTokens: true }, { store });
    const { id } = await app.addUser();
    await app.tokens();
    const old = (fields) => app.ticket({ id, claims: [['urn:oauth:scope', 'read admin']], ...fields }, 'owinRefresh');
    const refused = [
      app.ticket({ id }),
      old({ expires: undefined }),
      old({ expires: new Date(0) }),
      old({ properties: [['as:client_id', 'web']] }),
    ];
    for (const token of refused) expect((await app.refresh(token)).body.error).toBe('invalid_grant');

    const token = old({ properties: [['as:client_id', 'mobile']] });
    const first = (await app.refresh(token)).body;
    expect((await app.refresh(token)).status).toBe(200);
    const next = (await app.refresh(first.refresh_token)).body;
    expect((await app.agent().get('/me', { token: next.access_token })).body).toMatchObject({
      id,
      scheme: 'bearer',
      scopes: ['read'],
    });
    app.clock.advance(10);
    expect((await app.refresh(token)).body.error).toBe('invalid_grant');
    expect(await app.statusOf(app.agent(), { token: next.access_token })).toBe(401);
  });
});
