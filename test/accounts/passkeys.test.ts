import { generateKeyPairSync } from 'node:crypto';
import { expect, it } from 'vitest';
import * as answers from '../../src/accounts/answers.js';
import { PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { PRESENT, softwarePasskey } from './authenticator.js';
import { codeOf, NEW_PASSWORD, startWithAda } from './support.js';

const BOB = 'bob@example.com';

async function startWithPasskey(options = {}) {
  const app = await startWithAda({ host: 'localhost', ...options });
  const add = async (browser, key, how = {}) => {
    const { body } = await app.post(browser, '/passkeys/options');
    return codeOf(app.post(browser, '/passkeys/add', { credential: key.create(body, how) }));
  };
  const answer = async (browser, key, how = {}) => ({
    credential: key.get((await app.post(browser, '/sign-in/passkey-options')).body, how),
  });
  const enter = async (key, how = {}, browser = app.agent(), more = {}) =>
    codeOf(app.post(browser, '/sign-in/passkey', { ...(await answer(browser, key, how)), ...more }));
  const newKey = () => softwarePasskey(app.options.url);
  const [owner, key] = [await app.signIn(), newKey()];
  expect(await add(owner, key)).toBe(201);
  return { ...app, owner, key, newKey, add, answer, enter };
}

describeEachStore('a passkey', (store) => {
  it('signs in once for each challenge and each count, also in parallel', async () => {
    const app = await startWithPasskey({ store });
    const race = async (attempts) =>
      (
        await Promise.all(attempts.map(([browser, json]) => codeOf(app.post(browser, '/sign-in/passkey', json))))
      ).sort();
    const browser = app.agent();
    const json = await app.answer(browser, app.key);
    expect(await race([1, 2].map(() => [browser.copy(), json]))).toEqual([200, 'invalid_passkey']);
    expect(await app.enter(app.key)).toBe(200);

    const clones = [1, 2, 3].map(() => app.agent());
    const attempts = await Promise.all(
      clones.map(async (each) => [each, await app.answer(each, app.key, { count: 5 })]),
    );
    expect(await race(attempts)).toEqual([200, 'invalid_passkey', 'invalid_passkey']);
    for (const count of [0, 4]) expect(await app.enter(app.key, { count })).toBe('invalid_passkey');
    expect(answers.passkeyAnswer.parse((await app.owner.get('/auth/passkeys')).body[0]).lastUsedAt).not.toBeNull();
  });
});

it('refuses an answer that fails any step of the verification', async () => {
  const app = await startWithPasskey();
  const faults = {
    'another origin': { origin: 'https://other.example' },
    'another relying party': { rpId: 'other.example' },
    'no user verification': { flags: PRESENT },
    'a frame in another site': { crossOrigin: true },
    'another key': { key: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey },
    "another user's handle": { userHandle: 'b3RoZXI' },
    'no handle': { userHandle: null },
  };
  for (const [fault, how] of Object.entries(faults))
    expect(await app.enter(app.key, how), fault).toBe('invalid_passkey');

  const [asker, other] = [app.agent(), app.agent()];
  const json = await app.answer(asker, app.key);
  await app.answer(other, app.key);
  expect(await codeOf(app.post(other, '/sign-in/passkey', json))).toBe('invalid_passkey');
  const late = await app.answer(other, app.key);
  expect(await codeOf(app.post(asker, '/sign-in/passkey', json))).toBe(200);
  app.clock.advance(300);
  expect(await codeOf(app.post(other, '/sign-in/passkey', late))).toBe('invalid_passkey');
  await app.hatcheck.users.update(app.ada.id, { disabled: true });
  expect(await app.enter(app.key)).toBe('invalid_passkey');
});

it('adds only a verified passkey that answers the challenge for adding, and looks at no certificate', async () => {
  const app = await startWithPasskey();
  const { body } = await app.post(app.owner, '/sign-in/passkey-options');
  const credential = app.newKey().create(body);
  expect(await codeOf(app.post(app.owner, '/passkeys/add', { credential }))).toBe('invalid_passkey');
  for (const how of [{ flags: PRESENT }, { crossOrigin: true }])
    expect(await app.add(app.owner, app.newKey(), how)).toBe('invalid_passkey');
  for (const format of ['packed', 'android-key']) {
    const statement = { x5c: [Buffer.from('certificate')] };
    expect(await app.add(app.owner, app.newKey(), { format, statement })).toBe('invalid_passkey');
    expect(app.logs.findLast(({ reason }) => reason).reason).toContain('not asked for');
  }
  expect(await app.add(app.owner, app.newKey(), { format: 'packed' })).toBe(201);
});

it("keeps one user's passkey from being taken, removed or used as a second factor by another", async () => {
  const app = await startWithPasskey();
  await app.addUser(BOB);
  const [bob, bobs] = [await app.signIn(BOB), app.newKey()];
  expect(await app.add(bob, app.key)).toBe('invalid_passkey');
  expect(await codeOf(app.post(bob, '/passkeys/remove', { id: app.key.id }))).toBe('not_found');
  await app.add(bob, bobs);
  await app.post(app.owner, '/two-factor/enable', { method: 'passkey' });
  for (const [key, how, email] of [
    [bobs, {}, BOB],
    [app.key, { userHandle: null }, app.ada.email],
  ]) {
    const browser = app.agent();
    expect((await app.trySignIn(browser)).body.methods).toEqual(['passkey']);
    await app.enter(key, how, browser);
    expect((await browser.get('/auth/me')).body.email).toBe(email);
  }
});

it('forgets remembered browsers when a passkey is removed, and keeps the last second factor', async () => {
  const app = await startWithPasskey();
  const [spare, browser] = [app.newKey(), app.agent()];
  await app.add(app.owner, spare);
  await app.post(app.owner, '/two-factor/enable', { method: 'passkey' });
  await app.trySignIn(browser);
  await app.enter(spare, {}, browser, { rememberBrowser: true });
  expect(await codeOf(app.trySignIn(browser))).toBe(200);
  app.clock.advance(1);
  const remove = ({ id }) => codeOf(app.post(app.owner, '/passkeys/remove', { id }));
  expect([await remove(spare), await remove(app.key)]).toEqual([204, 'last_way_in']);
  expect([await codeOf(app.trySignIn(browser)), await app.enter(spare)]).toEqual([
    'second_factor_required',
    'invalid_passkey',
  ]);
});

it('is no way past the confirmation of an address', async () => {
  const app = await startWithPasskey();
  const [bob, key] = [app.agent(), app.newKey()];
  await app.post(bob, '/register', { email: BOB, password: PASSWORD });
  await app.add(bob, key);
  const strict = await app.anotherNode({ accounts: { requireConfirmation: true } });
  expect([await app.enter(key), await app.enter(key, {}, strict.agent())]).toEqual([200, 'email_not_confirmed']);
});

it('stays as the only way in, and a token alone sets no password beside it', async () => {
  const app = await startWithPasskey({ aspnet: { webApi: true } });
  const withToken = app.agent({ authorization: `Bearer ${(await app.tokens()).access_token}` });
  expect(await codeOf(app.post(withToken, '/password/remove', { currentPassword: PASSWORD }))).toBe(204);
  const json = { NewPassword: NEW_PASSWORD, ConfirmPassword: NEW_PASSWORD };
  expect((await withToken.post('/api/Account/SetPassword', { json })).text).toContain('recent sign-in');
  expect(await codeOf(app.trySignIn(undefined, { password: NEW_PASSWORD }))).toBe('invalid_credentials');
  const browser = app.agent();
  await app.enter(app.key, {}, browser);
  expect(await codeOf(app.post(browser, '/passkeys/remove', { id: app.key.id }))).toBe('last_way_in');
});
