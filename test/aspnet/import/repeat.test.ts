import { expect, it, vi } from 'vitest';
import { NEW_PASSWORD, statusOf, tryPassword } from '../../auth/site.js';
import { PASSWORD } from '../../support/app.js';
import { describeEachStore } from '../../support/stores.js';
import { startImporter, user, v2 } from './support.js';

const many = (more) => Array.from({ length: 600 }, (_, index) => user(`u${1000 + index}`, more));
const status = async (app, login, password = PASSWORD) => (await tryPassword(app.agent(), login, password)).status;

describeEachStore('a repeated import', (store) => {
  it('takes over what changed in ASP.NET, and undoes nothing that changed here', async () => {
    const app = await startImporter({ store });
    const source = (AspNetUsers, ...roles) => ({
      AspNetUsers,
      AspNetRoles: ['A', 'B', 'C', 'D'].map((Name) => ({ Id: Name, Name })),
      AspNetUserRoles: roles.map((RoleId) => ({ UserId: 'id-ada', RoleId })),
    });
    const first = source(
      ['ada', 'bob', 'cy', 'di', 'ed'].map((name) => user(name)),
      'A',
      'B',
    );
    await app.run(first);
    const [ada, bob] = [await app.signIn('ada'), await app.signIn('bob')];
    await app.users.update('id-ada', { roles: ['B', 'Here'] });
    await app.users.setPassword('id-cy', NEW_PASSWORD);
    await app.users.remove('id-di');
    expect(await app.run(first)).toMatchObject({ unchanged: 4, skipped: 1, added: 0 });
    expect([await statusOf(ada), await statusOf(bob)]).toEqual([200, 200]);

    const changed = { PasswordHash: v2('from there'), SecurityStamp: 'second' };
    const second = [user('ada', { UserName: 'lovelace' }), user('bob', changed), user('cy', changed), user('di')];
    const summary = await app.run(source(second, 'A', 'C'));
    expect(summary).toMatchObject({ updated: 3, notInSource: 1, noticeCounts: { changed_on_both_sides: 1 } });
    expect([await statusOf(ada), await statusOf(bob)]).toEqual([200, 401]);
    expect([await status(app, 'bob', 'from there'), await status(app, 'cy', NEW_PASSWORD)]).toEqual([200, 200]);
    expect(await Promise.all(['ada', 'di'].map((name) => app.users.find(name)))).toEqual([undefined, undefined]);
    const stamps = { id: 'id-bob', aspnet_stamp: 'second', retired_stamps: '["first"]' };
    expect(await app.rows('users')).toContainEqual(expect.objectContaining(stamps));

    expect(await app.run({ AspNetUsers: [second[0], user('bob')] })).toMatchObject({
      unchanged: 1,
      noticeCounts: { older_export: 1 },
    });
    expect((await app.users.find('lovelace')).roles).toEqual(['C', 'Here']);
  });

  it('counts for nothing until it is done, and is cleared away if it dies', async () => {
    const app = await startImporter({ store });
    const { imports } = app.destination;
    await app.run({ AspNetUsers: [user('ada')] });
    vi.spyOn(imports, 'finish').mockRejectedValueOnce(new Error('died'));
    vi.spyOn(imports, 'abandon').mockResolvedValueOnce();
    await expect(app.run({ AspNetUsers: [user('ada', { TwoFactorEnabled: 1 }), user('bob')] })).rejects.toThrow('died');
    expect(await app.rows('users')).toHaveLength(2);
    expect([await status(app, 'ada'), await status(app, 'bob')]).toEqual([200, 401]);
    expect([await app.users.list(), await app.users.get('id-bob')]).toMatchObject([[{ name: 'ada' }], undefined]);
    app.clock.advance(61);
    await app.internals.store.cleanUp();
    expect([await app.rows('users'), await app.rows('import_changes')]).toMatchObject([[{ two_factor: 0 }], []]);

    await expect(app.run({ AspNetUsers: [...many(), user('z', { UserName: 'ada' })] })).rejects.toThrow(/row 602/);
    expect(await app.rows('users')).toHaveLength(1);
  });
});

it('leaves a server to apply the rest of the changes if it dies once it is done', async () => {
  const app = await startImporter();
  const { imports } = app.destination;
  await app.run({ AspNetUsers: many() });
  vi.spyOn(imports, 'settleSome').mockResolvedValue(0);
  await app.run({ AspNetUsers: many({ EmailConfirmed: 0 }) });
  const left = async () => (await app.rows('users')).filter((row) => row.email_confirmed).length;
  expect(await left()).toBe(100);
  await app.internals.store.cleanUp();
  expect(await left()).toBe(0);
});

it('keeps what a column brought when a later export lacks it', async () => {
  const app = await startImporter();
  const ada = user('ada', { TwoFactorEnabled: 1, LockoutEndDateUtc: '2090-01-01' });
  await app.run({ AspNetUsers: [ada] });
  const { Id, UserName, PasswordHash } = ada;
  expect(await app.run({ AspNetUsers: [{ Id, UserName, PasswordHash }] })).toMatchObject({ unchanged: 1 });
});
