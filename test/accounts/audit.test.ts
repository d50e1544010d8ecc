import { expect, it } from 'vitest';
import { ADA, basic, changePassword, NEW_PASSWORD, startSite, tryPassword } from '../auth/site.js';
import { PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';

describeEachStore('the audit log of an account', (store) => {
  it('has every sign-in, failure and change, and like the log and the errors holds no secret', async () => {
    const app = await startSite({ store, auth: { basic: true } });
    const { users, audit } = app.hatcheck;
    const browser = app.agent();
    const { id } = (await browser.post('/auth/register', { json: { email: ADA, password: PASSWORD } })).body;
    const old = browser.copy();
    const tokens = await app.tokens();
    await app.agent(basic()).get('/private');
    await changePassword(browser);
    const cookies = [old, browser].map((agent) => agent.cookie('sign-in').value.split('.')[1]);
    await browser.post('/auth/sign-out');
    const errors = [
      await tryPassword(app.agent(), ADA, PASSWORD),
      await tryPassword(app.agent(), PASSWORD, ADA),
      await app.agent().post('/auth/register', { json: { email: PASSWORD, password: [PASSWORD] } }),
      await app
        .agent({ 'content-type': 'application/json' })
        .post('/auth/sign-in', { body: `{"password":${PASSWORD}}` }),
      await app.agent().post('/account/sign-in', {
        form: [
          [PASSWORD, ''],
          [PASSWORD, ''],
        ],
      }),
      await app.agent().post('/account/sign-in', { form: { login: ADA, password: PASSWORD } }),
      await old.get('/private', { token: tokens.access_token }),
      await app.refresh(tokens.refresh_token),
    ];
    expect(errors.filter(({ status }) => status < 400)).toEqual([]);
    await users.addRole(id, 'Admin');
    await users.unlock(id);
    await users.remove(id);

    const events = await audit.list({ userId: id });
    expect(
      Object.fromEntries(events.map(({ type }) => [type, events.filter((each) => each.type === type).length])),
    ).toEqual({
      'user.created': 1,
      'sign_in.succeeded': 3,
      'user.password_changed': 1,
      'sign_in.ended_all': 1,
      'sign_in.ended': 1,
      'sign_in.failed': 2,
      'user.updated': 1,
      'user.unlocked': 1,
      'user.removed': 1,
    });
    for (const event of events.filter(({ type }) => type.startsWith('sign_in.')))
      expect(event.address).toBe('127.0.0.1');
    const written = JSON.stringify([app.logs, await audit.list(), errors]);
    const passwords = [PASSWORD, NEW_PASSWORD].map((password) => password.split(' ')[0]);
    const signature = tokens.access_token.split('.')[2];
    for (const secret of [
      ...passwords,
      ...cookies,
      signature,
      tokens.refresh_token,
      basic().authorization.slice(6),
      '$argon2',
    ]) {
      expect(written).not.toContain(secret);
    }
  });
});
