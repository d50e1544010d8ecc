import { expect, it } from 'vitest';
import { PASSWORD } from '../support/app.js';
import { startSmtp } from '../support/mail.js';
import { describeEachStore } from '../support/stores.js';
import { ADA, codeOf, NEW_PASSWORD, startWithAda } from './support.js';

const BOB = 'bob@example.com';
const confirm = (app, { token }, browser = app.agent()) => codeOf(app.post(browser, '/email/confirm', { token }));

describeEachStore('a registration that is confirmed from another network', (store) => {
  it('keeps its password only if it has no rival, and otherwise mails a link to choose one', async () => {
    const app = await startWithAda({ store, trustedProxies: ['127.0.0.1'], accounts: { requireConfirmation: true } });
    const [owner, stranger] = ['192.0.2.1', '192.0.2.2'].map((from) => app.agent({ 'x-forwarded-for': from }));
    const signIn = (login, password) => codeOf(app.trySignIn(undefined, { login, password }));
    await app.post(owner, '/register', { email: 'cy@example.com', password: PASSWORD });
    await confirm(app, (await app.mail())[0]);
    expect(await signIn('cy@example.com', PASSWORD)).toBe(200);

    await app.post(owner, '/register', { email: BOB, password: NEW_PASSWORD });
    app.clock.advance(1);
    await app.post(stranger, '/register', { email: BOB, password: PASSWORD });
    await app.mail();
    await app.post(owner, '/email/resend', { email: BOB });
    expect(await confirm(app, (await app.mail())[0], owner)).toBe(200);
    expect(await signIn(BOB, PASSWORD)).toBe('invalid_credentials');
    const [{ token }] = await app.mail();
    await app.post(owner, '/password/reset', { token, newPassword: NEW_PASSWORD });
    expect(await signIn(BOB, NEW_PASSWORD)).toBe(200);
  });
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
  expect([await app.mail(), await confirm(app, link)]).toEqual([[], 200]);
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
