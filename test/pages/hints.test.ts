import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { mailbox } from '../support/mail.js';

const email = 'ada@example.com';

/** What the password field says describes it. */
function notesOf({ text }) {
  const ids = /<input id="password"[^>]* aria-describedby="([^"]+)"/.exec(text)[1].split(' ');
  return ids.map((id) => new RegExp(`<p id="${id}"[^>]*>([^<]+)`).exec(text)[1]);
}

it('keeps the hint of the confirmation page beside a wrong password', async () => {
  const app = await startApp();
  await app.addUser(email, { emailConfirmed: false });
  await app.agent().post('/account/resend', { form: { email } });
  const path = (await mailbox(app)())[0].link.slice(app.base.length);
  const hint = 'If you have none, sign in first and open the link again.';
  expect(notesOf(await app.agent().get(path))).toEqual([hint]);
  const refused = await app.agent().post(path, { form: { password: 'a wrong guess' } });
  expect(notesOf(refused)).toEqual(['Password is wrong.', hint]);
});

it('drops a hint only where it would repeat the error', async () => {
  const app = await startApp();
  const notesFor = async (password) =>
    notesOf(await app.agent().post('/account/register', { form: { email, password } }));
  expect(await notesFor('short')).toEqual(['Password must be at least 8 characters.']);
  expect(await notesFor('password')).toEqual(['Password is too common.', expect.stringContaining('A few words')]);
});
