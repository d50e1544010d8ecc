import { describe, expect, it } from 'vitest';
import { claimTypes } from '../../../src/aspnet/index.js';
import { PASSWORD } from '../../support/app.js';
import { describeEachStore } from '../../support/stores.js';
import { cookieKinds, MINUTE, startBeside } from './legacy-app.js';

describeEachStore('a ticket that was signed out here', (store) => {
  it.each(cookieKinds)('is refused on every server, before and after its renewal (%s)', async (kind) => {
    const app = await startBeside(kind, true, { store });
    const other = await app.anotherNode();
    const text = app.ticket();
    const [browser, otherDevice] = [app.holding(text), app.holding()];
    app.clock.advance(20 * MINUTE);
    await browser.get('/me');
    const copies = [app.holding(text), browser.copy(), browser.copy(other.base)];
    // Hex has two spellings.
    if (kind === 'forms') copies.push(app.holding(text.toLowerCase()));
    for (const copy of copies) expect(await app.statusOf(copy.copy(copy.base))).toBe(200);

    expect((await browser.post('/auth/sign-out')).status).toBe(204);
    expect(app.seenByAspNet(browser)).toBeUndefined();
    await other.hearFeed();
    await app.hatcheck.cleanUp();
    for (const copy of copies) expect(await app.statusOf(copy)).toBe(401);
    expect(await app.statusOf(otherDevice)).toBe(200);
  });

  it('is refused as an OWIN access token too', async () => {
    const app = await startBeside('owinBearer', true, { store });
    const token = app.ticket();
    const signOut = async () => (await app.agent().post('/auth/sign-out', { token })).status;
    expect([await signOut(), await app.statusOf(app.agent(), { token }), await signOut()]).toEqual([204, 401, 401]);
  });
});

describe.each(cookieKinds)('the %s ticket of a user who has an account', (kind) => {
  async function startWithAccount() {
    const app = await startBeside(kind);
    const user = await app.addUser('ada@example.com', { roles: ['Staff'] });
    const ticket = (fields) => app.ticket({ id: user.id.toUpperCase(), roles: ['Stale'], ...fields });
    return { app, user, ticket, browser: app.holding(ticket()) };
  }

  it("has the account's id, and its roles as they are now", async () => {
    const { app, user, browser } = await startWithAccount();
    expect((await browser.get('/me')).body).toMatchObject({ id: user.id, roles: ['Staff'] });
    await app.hatcheck.users.removeRole(user.id, 'Staff');
    expect((await browser.get('/me')).body.roles).toEqual([]);
  });

  it.each([
    ['removal', ({ users }, id) => users.remove(id), 401],
    ['disabling', ({ users }, id) => users.update(id, { disabled: true }), 401],
    ['a password change', ({ users }, id) => users.setPassword(id, 'another long phrase'), 200],
    ['a sign-out everywhere', ({ signIns }, id) => signIns.endAll(id), 200],
  ])('is refused after %s', async (_, change, statusOfLaterTicket) => {
    const { app, user, ticket, browser } = await startWithAccount();
    expect(await app.statusOf(browser)).toBe(200);
    await change(app.hatcheck, user.id);
    expect(await app.statusOf(browser)).toBe(401);
    app.clock.advance(2);
    expect(await app.statusOf(app.holding(ticket()))).toBe(statusOfLaterTicket);
  });
});

it('refuses a ticket that ASP.NET renewed after a password change here, by its security stamp', async () => {
  const app = await startBeside('coreCookie');
  const { id } = await app.addUser();
  await app.internals.store.db.updateTable('hatcheck_users').set({ aspnet_stamp: 'OLD' }).execute();
  await app.hatcheck.users.setPassword(id, 'another long phrase');
  app.clock.advance(60);
  const statusWith = (stamp) =>
    app.statusOf(app.holding(app.ticket({ id, claims: [[claimTypes.securityStamp, stamp]] })));
  expect([await statusWith('OLD'), await statusWith('NEW')]).toEqual([401, 200]);
});

it('does not lead a Forms ticket to an account that somebody registered under its name', async () => {
  const app = await startBeside('forms');
  const squatter = (
    await app.agent().post('/auth/register', { json: { email: 'ada@example.com', password: PASSWORD } })
  ).body;
  expect((await app.holding().get('/me')).body.id).toBe('ada@example.com');
  await app.hatcheck.users.remove(squatter.id);
  expect(await app.statusOf(app.holding())).toBe(200);
});
