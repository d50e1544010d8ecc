import { expect, it } from 'vitest';
import { digest } from '../../src/base/secrets.js';
import { PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { ADA, BOB, cookieOf, enter, flushUses, startSite, startWithAda, statusOf, tryPassword } from './site.js';

const DAY = 86_400;

describeEachStore('a browser sign-in', (store) => {
  it('ends after 14 idle days, and after 30 days however much it is used', async () => {
    const app = await startSite({ store });
    const [busy, idle] = [await enter(app, { id: '1' }), await enter(app, { id: '2' })];
    expect(await statusOf(idle)).toBe(200);
    app.clock.advance(14 * DAY - 1);
    expect(await statusOf(busy)).toBe(200);
    app.clock.advance(1);
    await app.hearFeed();
    expect(await statusOf(idle)).toBe(401);
    for (const seconds of [8 * DAY, 8 * DAY - 1]) {
      app.clock.advance(seconds);
      expect(await statusOf(busy)).toBe(200);
    }
    app.clock.advance(1);
    await app.hearFeed();
    expect(await statusOf(busy)).toBe(401);
  });

  it('is kept alive on one node by its use on another, and is swept only once it has lapsed', async () => {
    const app = await startSite({ store, auth: { idleSeconds: 1000 } });
    const other = await app.anotherNode();
    const browser = await enter(app, { id: '1' });
    await enter(app, { id: 'idle' });
    expect(await statusOf(browser)).toBe(200);
    app.clock.advance(900);
    expect(await statusOf(browser.via(other.base))).toBe(200);
    await flushUses(other);
    app.clock.advance(900);
    await app.hatcheck.cleanUp();
    await app.hearFeed();
    expect(await statusOf(browser)).toBe(200);
    const rows = await app.internals.store.db.selectFrom('hatcheck_sign_ins').select('user_id').execute();
    expect(rows).toEqual([{ user_id: '1' }]);
  });

  it('works after a restart', async () => {
    const app = await startWithAda({ store });
    const browser = await app.signIn();
    await app.hatcheck.close();
    expect((await browser.via((await app.anotherNode()).base).get('/private')).body.id).toBe(app.ada.id);
  });

  it('kills the old cookie when the same user signs in again, and when another does', async () => {
    const app = await startWithAda({ store });
    await app.addUser(BOB);
    const browser = await app.signIn();
    for (const login of [ADA, BOB]) {
      const thief = browser.copy();
      expect(await statusOf(thief)).toBe(200);
      await tryPassword(browser, login, PASSWORD);
      expect(await statusOf(thief)).toBe(401);
      expect((await browser.get('/private')).body.name).toBe(login);
      expect(await app.hatcheck.signIns.list(app.ada.id)).toHaveLength(login === ADA ? 1 : 0);
    }
  });

  it('is not accepted by another application on the same database', async () => {
    const app = await startSite({ store });
    const other = await app.anotherNode({ url: 'http://other.localhost' });
    const stranger = (await enter(other, { id: '1' })).cookie('sign-in');
    const { value } = (await enter(app, { id: '1' })).cookie('sign-in');
    expect(await statusOf(other.agent({ cookie: stranger.cookieString() }))).toBe(200);
    expect(await statusOf(other.agent({ cookie: `${stranger.key}=${value}` }))).toBe(401);
  });

  it('is stored as a hash, which is no use as a cookie', async () => {
    const app = await startSite({ store });
    const { key, value } = (await enter(app, { id: '1' })).cookie('sign-in');
    const [id, secret] = value.split('.');
    const row = await app.internals.store.db.selectFrom('hatcheck_sign_ins').selectAll().executeTakeFirst();
    expect(row.cookie_hash).toBe(digest(secret));
    expect(JSON.stringify(row)).not.toContain(secret);
    expect(await statusOf(app.agent({ cookie: `${key}=${id}.${row.cookie_hash}` }))).toBe(401);
    expect(await statusOf(app.agent({ cookie: `${key}=${value}` }))).toBe(200);
  });

  it('is listed, ended and updated through hatcheck.signIns', async () => {
    const app = await startSite({ store, accounts: false });
    const { signIns } = app.hatcheck;
    const laptop = await enter(app, { id: '1' }, { methods: ['otp'] }, app.agent({ 'user-agent': 'x'.repeat(999) }));
    const startedAt = app.clock.now();
    app.clock.advance(5);
    const [phone, stranger] = [await enter(app, { id: '1' }), await enter(app, { id: '2' })];
    const [, oldest] = await signIns.list('1');
    expect(oldest).toEqual({
      id: expect.any(String),
      clientId: null,
      methods: ['otp'],
      address: '127.0.0.1',
      userAgent: 'x'.repeat(256),
      authenticatedAt: new Date(startedAt),
      lastSeenAt: new Date(startedAt),
      expiresAt: new Date(startedAt + 14 * DAY * 1000),
    });
    await app.hearFeed();
    expect(await statusOf(laptop)).toBe(200);
    await signIns.updateUser({ id: '1', roles: ['Admin'] });
    expect((await laptop.get('/private')).body).toMatchObject({ roles: ['Admin'], authenticatedAt: startedAt });
    await signIns.end(oldest.id);
    expect([await statusOf(laptop), await statusOf(phone)]).toEqual([401, 200]);
    expect(await signIns.endAll('1')).toBe(1);
    expect(await statusOf(phone)).toBe(401);
    expect((await stranger.get('/private')).body.roles).toEqual([]);
    for (const method of ['list', 'end', 'endAll', 'updateUser']) {
      for (const bad of [undefined, 'a\0', 7]) {
        await expect(signIns[method](bad)).rejects.toMatchObject({ code: 'invalid_input' });
      }
    }
  });
});

it('makes the cookie outlive the browser only with remember', async () => {
  const app = await startWithAda();
  const [brief, lasting] = [await app.signIn(), await app.signIn(ADA, { remember: true })];
  expect(brief.cookie('sign-in')).toMatchObject({ httpOnly: true, sameSite: 'lax', path: '/', secure: false });
  expect(brief.cookie('sign-in').isPersistent()).toBe(false);
  expect(lasting.cookie('sign-in').maxAge).toBe(30 * DAY);
});

it('counts the valid one of two cookies of a name, and neither of two users', async () => {
  const app = await startWithAda();
  const [mine, again, theirs, dead] = await Promise.all(
    ['1', '1', '2', '3'].map(async (id) => cookieOf(await enter(app, { id }))),
  );
  const account = cookieOf(await app.signIn());
  const namesake = cookieOf(await enter(app, { id: app.ada.id }));
  await app.hatcheck.signIns.endAll('3');
  const junk = `${mine.split('=')[0]}=junk`;
  for (const [pair, id] of [
    [[mine, junk], '1'],
    [[mine, dead], '1'],
    [[mine, again], '1'],
    [[mine, theirs], undefined],
    [[account, namesake], undefined],
  ]) {
    for (const cookie of [pair.join('; '), pair.toReversed().join('; ')]) {
      expect((await app.agent({ cookie }).get('/open')).body?.id).toBe(id);
    }
  }
  await app.agent({ cookie: `${mine}; ${theirs}` }).post('/auth/sign-out');
  for (const cookie of [mine, theirs]) expect(await statusOf(app.agent({ cookie }))).toBe(401);
});

it('is not put off by a neighbour that breaks the cookie grammar', async () => {
  const app = await startSite();
  const mine = cookieOf(await enter(app, { id: '1' }));
  for (const bad of [
    'a="open',
    'j={"a":1, "b":[2]}',
    'bare',
    '=',
    'p=%E0%A4%A',
    'é=ÿ',
    ';;',
    '__proto__=1',
    `x${mine}`,
  ]) {
    for (const cookie of [`${bad}; ${mine}`, `${mine};${bad}`])
      expect(await statusOf(app.agent({ cookie })), bad).toBe(200);
  }
});

it('signs in by claims alone or by account id, and names what is wrong with either', async () => {
  const app = await startWithAda();
  const own = await enter(app, { id: '7', roles: ['A', 'A'], claims: { plan: 'pro' } });
  expect((await own.get('/auth/me')).body).toEqual({
    id: '7',
    name: '7',
    email: null,
    roles: ['A'],
    claims: { plan: 'pro' },
  });
  expect((await (await enter(app, { accountId: app.ada.id })).get('/auth/me')).body.email).toBe(ADA);
  await app.hatcheck.users.update(app.ada.id, { disabled: true });
  for (const [user, options, cause] of [
    [{ id: 7 }, {}, 'id: must be of type string'],
    [{ id: '7', role: 'A' }, {}, 'role: is not known'],
    [{ id: '7' }, { rememberMe: true }, 'rememberMe: is not known'],
    [{ accountId: app.ada.id, roles: ['Admin'] }, {}, 'roles: is not known'],
    [{ accountId: app.ada.id }, {}, 'No enabled account'],
  ]) {
    await expect(enter(app, user, options)).rejects.toThrow(cause);
  }
});
