import { expect, it } from 'vitest';
import { PASSWORD } from '../support/app.js';
import { startSmtp } from '../support/mail.js';
import { describeEachStore } from '../support/stores.js';
import { ADA, codeOf, NEW_PASSWORD, startWithAda } from './support.js';

const BOB = 'bob@example.com';
const confirm = (app, { token }, browser = app.agent()) => codeOf(app.post(browser, '/email/confirm', { token }));

describeEachStore('a link that a stranger had sent', (store) => {
  it('confirms no registration without its password, whose guesses are limited', async () => {
    const app = await startWithAda({ store, accounts: { requireConfirmation: true } });
    const owner = app.agent();
    const confirmWith = ({ token }, password) => codeOf(app.post(owner, '/email/confirm', { token, password }));
    await app.post(app.agent(), '/register', { email: BOB, password: PASSWORD });
    const [strangers] = await app.mail();
    expect(await confirmWith(strangers)).toBe('invalid_input');
    for (let guess = 0; guess < 5; guess++) expect(await confirmWith(strangers, NEW_PASSWORD)).toBe('wrong_password');
    expect(await confirmWith(strangers, PASSWORD)).toBe('too_many_requests');
    expect(await app.hatcheck.users.find(BOB)).toBeUndefined();

    await app.post(owner, '/register', { email: BOB, password: NEW_PASSWORD });
    expect(await confirmWith((await app.mail())[0], NEW_PASSWORD)).toBe(200);
    expect((await owner.get('/auth/me')).body.email).toBe(BOB);
  });

  it("gives no address to the stranger's account, even if its owner is signed in to another", async () => {
    const app = await startWithAda({ store });
    await app.addUser('cy@example.com');
    const [stranger, owner] = [await app.signIn(), await app.signIn('cy@example.com')];
    await app.post(stranger, '/email', { email: BOB });
    const [{ token }] = await app.mail();
    expect(await confirm(app, { token }, owner)).toBe('invalid_input');
    expect(await codeOf(app.post(owner, '/email/confirm', { token, password: NEW_PASSWORD }))).toBe('wrong_password');
    expect(await confirm(app, { token }, stranger)).toBe(200);
  });
});

it('keeps the second factor through a reset at an address that an operator set', async () => {
  const app = await startWithAda();
  const browser = app.agent();
  const { id } = (await app.post(browser, '/register', { email: 'old@example.com', password: PASSWORD })).body;
  await app.enableAuthenticator(browser);
  await app.hatcheck.users.update(id, { email: BOB });
  await app.post(app.agent(), '/password/forgot', { email: BOB });
  const [{ token }] = await app.mail();
  expect(await codeOf(app.post(app.agent(), '/password/reset', { token, newPassword: NEW_PASSWORD }))).toBe(204);
  expect(await app.hatcheck.users.get(id)).toMatchObject({ twoFactor: true, emailConfirmed: true });
});

it('takes back a link for a new address whether or not the next one is taken, and for no stranger', async () => {
  const app = await startWithAda();
  await app.addUser(BOB);
  const browser = await app.signIn();
  const ask = (email) => app.post(browser, '/email', { email }).then(app.mail);
  for (const next of [BOB, 'free@example.com']) {
    const [earlier] = await ask('own@example.com');
    await ask(next);
    expect(await confirm(app, earlier), next).toBe('link_expired');
  }
  const [link] = await ask('own@example.com');
  await app.post(app.agent(), '/email/resend', { email: app.ada.id });
  expect([await app.mail(), await confirm(app, link, browser)]).toEqual([[], 200]);
});

it('lets no mailed code outlive the password', async () => {
  const app = await startWithAda();
  await app.post(await app.signIn(), '/two-factor/enable', { method: 'mail' });
  const browser = app.agent();
  await app.trySignIn(browser);
  await app.post(browser, '/sign-in/send-code');
  const { code } = (await app.mail()).find((mail) => mail.code);
  await app.hatcheck.users.setPassword(app.ada.id, NEW_PASSWORD);
  await app.trySignIn(browser, { password: NEW_PASSWORD });
  expect(await codeOf(app.post(browser, '/sign-in/code', { code }))).toBe('invalid_code');
});

it.each([
  ['replaced', (app, owner) => app.enableAuthenticator(owner)],
  ['removed', (app, owner) => app.post(owner, '/two-factor/disable', { method: 'authenticator' })],
])('forgets remembered browsers when the authenticator is %s', async (_, change) => {
  const app = await startWithAda();
  const [owner, browser] = [await app.signIn(), app.agent()];
  const { key } = await app.enableAuthenticator(owner);
  await app.post(owner, '/two-factor/enable', { method: 'mail' });
  await app.trySignIn(browser);
  await app.post(browser, '/sign-in/code', { code: app.codeFor(key), rememberBrowser: true });
  expect(await codeOf(app.trySignIn(browser))).toBe(200);
  app.clock.advance(1);
  await change(app, owner);
  expect(await codeOf(app.trySignIn(browser))).toBe('second_factor_required');
});

it('records that a reset took the second factor of an unconfirmed account', async () => {
  const app = await startWithAda();
  const browser = app.agent();
  const { id } = (await app.post(browser, '/register', { email: BOB, password: PASSWORD })).body;
  await app.enableAuthenticator(browser);
  await app.post(app.agent(), '/password/forgot', { email: BOB });
  const [{ token }] = await app.mail();
  await app.post(app.agent(), '/password/reset', { token, newPassword: NEW_PASSWORD });
  const events = app.internals.store.db.selectFrom('hatcheck_audit').select('user_id');
  expect(await events.where('type', '=', 'user.second_factor_reset').execute()).toEqual([{ user_id: id }]);
});

it('logs no link that the mail server quotes in a refusal', async () => {
  const smtp = await startSmtp();
  const app = await startWithAda({ accounts: { smtp: smtp.settings } });
  smtp.refusal = Object.assign(new Error('Blocked /account/reset?token=QUOTED'), { responseCode: 554 });
  await app.post(app.agent(), '/password/forgot', { email: ADA });
  await app.internals.accounts.sendMail();
  expect(JSON.stringify(app.logs)).toContain('Blocked');
  expect(JSON.stringify(app.logs)).not.toContain('QUOTED');
});
