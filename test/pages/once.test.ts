import { expect, it } from 'vitest';
import { PASSWORD, startApp } from '../support/app.js';
import { mailbox } from '../support/mail.js';

const ADA = 'ada@example.com';

/** Loads a form, and gives a function that posts it. */
async function formAt(browser, path) {
  const once = /name="once" value="([^"]+)"/.exec((await browser.get(path)).text)[1];
  return (fields = {}) => browser.post(path, { form: { once, ...fields } });
}

it('mails one link for a double submit, and another when the address was corrected', async () => {
  const app = await startApp();
  await Promise.all([app.addUser(), app.addUser('bob@example.com')]);
  const [send, mail] = [await formAt(app.agent(), '/account/forgot'), mailbox(app)];
  await Promise.all([send({ email: ADA }), send({ email: ADA })]);
  await send({ email: 'bob@example.com' });
  expect((await mail()).map(({ to }) => to).sort()).toEqual([ADA, 'bob@example.com']);
});

it.each([
  ['confirm', '/account/resend', { password: PASSWORD }, 'address_confirmed'],
  ['reset', '/account/forgot', { newPassword: 'another fine phrase' }, 'password_reset'],
])('spends a %s link on a POST only, and answers its repeat alike', async (_, request, fields, reason) => {
  const app = await startApp();
  await app.addUser(ADA, { emailConfirmed: false });
  await app.agent().post(request, { form: { email: ADA } });
  const path = (await mailbox(app)())[0].link.slice(app.base.length);
  for (const method of ['HEAD', 'GET']) expect((await app.agent().send(method, path)).status).toBe(200);
  const send = await formAt(app.agent(), path);
  const answers = await Promise.all([send(fields), send(fields)]);
  expect(answers.map(({ headers }) => headers.location)).toEqual(Array(2).fill(`/account/sign-in?reason=${reason}`));
  expect((await app.agent().get(path)).status).toBe(410);
});

it('does not claim to have saved another password that is sent later on a used form', async () => {
  const app = await startApp();
  await app.addUser();
  await app.agent().post('/account/forgot', { form: { email: ADA } });
  const send = await formAt(app.agent(), (await mailbox(app)())[0].link.slice(app.base.length));
  expect((await send({ newPassword: 'another fine phrase' })).status).toBe(303);
  app.clock.advance(11);
  expect((await send({ newPassword: 'a second thought here' })).status).toBe(410);
});

it('shows the same recovery codes to a double click, and none to a later reload', async () => {
  const app = await startApp();
  await app.addUser(ADA, { emailConfirmed: true });
  const browser = await app.signIn();
  await browser.post('/account/two-factor/mail', { form: {} });
  const send = await formAt(browser, '/account/two-factor/recovery-codes');
  const [first, second] = (await Promise.all([send(), send()])).map(({ text }) => text.match(/(?<=<code>)[^<]+/g));
  expect(first).toHaveLength(10);
  expect(second).toEqual(first);
  app.clock.advance(11);
  expect((await send()).headers.location).toBe('/account/two-factor?reason=codes_shown');
  const other = app.agent();
  await other.post('/account/sign-in', { form: { login: ADA, password: PASSWORD } });
  expect((await other.post('/account/second-factor', { form: { code: first[0] } })).status).toBe(303);
});
