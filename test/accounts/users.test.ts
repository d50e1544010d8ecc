import { expect, it } from 'vitest';
import { ADA, BOB, startSite, startWithAda, statusOf, tryPassword } from '../auth/site.js';
import { PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';

const nested = (depth) => JSON.parse(`{"a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`);

describeEachStore('hatcheck.users', (store) => {
  it('adds, finds, pages through and removes users', async () => {
    const claims = { note: 'a\0b\ud800', deep: nested(31) };
    const app = await startWithAda({ store }, { name: 'Ada', roles: ['B', 'A', 'B'], claims });
    const { users } = app.hatcheck;
    expect(app.ada).toMatchObject({ name: 'Ada', email: ADA, roles: ['A', 'B'], claims, disabled: false, version: 1 });
    for (const found of [users.get(app.ada.id), users.find(' ADA '), users.find(ADA)])
      expect(await found).toEqual(app.ada);
    expect((await (await app.signIn('ada')).get('/auth/me')).body.claims).toEqual(claims);
    const bob = await users.add({ email: BOB });
    const [first] = await users.list({ limit: 1 });
    const rest = await users.list({ after: first.id });
    expect([first, ...rest].map(({ id }) => id).sort()).toEqual([app.ada.id, bob.id].sort());
    await users.remove(app.ada.id);
    for (const key of [app.ada.id, ADA, 'a\0', undefined]) {
      expect([await users.get(key), await users.find(key)]).toEqual([undefined, undefined]);
    }
    expect((await users.add({ email: ADA })).roles).toEqual([]);
  });

  it('gives the second of two admins a conflict, and loses no role that is added in parallel', async () => {
    const { hatcheck, ada } = await startWithAda({ store });
    const edits = await Promise.allSettled(
      ['A', 'B'].map((name) => hatcheck.users.update(ada.id, { name, version: 1 })),
    );
    expect(edits.map(({ reason }) => reason?.code).sort()).toEqual(['edit_conflict', undefined]);
    expect(await hatcheck.users.get(ada.id)).toEqual(edits.find(({ value }) => value).value);
    await Promise.all([...'ABCDEF'].map((role) => hatcheck.users.addRole(ada.id, role)));
    expect((await hatcheck.users.get(ada.id)).roles).toEqual([...'ABCDEF']);
  });

  it("retires an old address, and never hands out another user's login", async () => {
    const app = await startWithAda({ store });
    const { users } = app.hatcheck;
    await users.add({ email: BOB, name: 'bob' });
    for (const change of [{ email: BOB }, { name: BOB }, { name: 'BOB' }]) {
      await expect(users.update(app.ada.id, change)).rejects.toMatchObject({ code: 'already_exists' });
    }
    expect(await users.find(ADA)).toEqual(app.ada);
    await users.update(app.ada.id, { email: 'lovelace@example.com' });
    expect((await tryPassword(app.agent(), ADA, PASSWORD)).status).toBe(401);
    expect(await statusOf(await app.signIn('lovelace@example.com'))).toBe(200);
  });

  it('says when there is no such user', async () => {
    const { users } = (await startSite({ store })).hatcheck;
    const calls = { update: {}, addRole: 'A', removeRole: 'A', setPassword: PASSWORD, unlock: null, remove: null };
    for (const [method, argument] of Object.entries(calls)) {
      await expect(users[method]('nobody', argument), method).rejects.toMatchObject({ code: 'not_found' });
    }
  });
});

it('names the field that is wrong in a new user', async () => {
  const { users } = (await startSite()).hatcheck;
  const circular = {};
  circular.self = circular;
  const addresses = ['ada', 'a@b', 'a b@example.com', '<a>@example.com', `${ADA},${BOB}`, 'a\u200b@example.com'];
  for (const fields of [
    ...addresses.map((email) => ({ email })),
    ...[nested(33), nested(3000), circular, { a: 'x'.repeat(17_000) }, { a: new Date() }, []].map((claims) => ({
      claims,
    })),
    { name: 'ﷺ'.repeat(200) },
    { roles: 'Admin' },
    { roles: Array.from({ length: 201 }, (_, n) => `r${n}`) },
    { admin: true },
  ]) {
    const message = expect.stringMatching(`^${Object.keys(fields)[0]}`);
    await expect(users.add({ email: ADA, ...fields })).rejects.toMatchObject({ code: 'invalid_input', message });
  }
  expect(await users.list()).toEqual([]);
});
