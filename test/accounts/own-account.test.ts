import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, it } from 'vitest';
import * as answers from '../../src/accounts/answers.js';
import { PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { ADA, codeOf, NEW_PASSWORD, startWithAda } from './support.js';

const NEW_ADDRESS = 'ada@new.example.com';

describeEachStore('a forgotten password', (store) => {
  async function askForLink(app, email = ADA) {
    await app.post(app.agent(), '/password/forgot', { email });
    return (await app.mail()).find(({ link }) => link?.includes('/account/reset')).token;
  }
  const reset = (app, token, newPassword = NEW_PASSWORD) =>
    codeOf(app.post(app.agent(), '/password/reset', { token, newPassword }));

  it('is reset by a link that works once, ends every cookie and token, and lifts a lockout', async () => {
    const app = await startWithAda({ store });
    const [browser, tokens] = [await app.signIn(), await app.tokens()];
    for (let guess = 0; guess < 5; guess++) await app.trySignIn(undefined, { password: 'wrong guess' });
    const [older, token] = [await askForLink(app), await askForLink(app, ' ADA@example.com ')];
    expect(await reset(app, token, 'password')).toBe('invalid_password');
    expect((await Promise.all([reset(app, token), reset(app, token)])).sort()).toEqual([204, 'link_expired']);
    expect(await reset(app, older)).toBe('link_expired');
    expect([await app.isIn(browser), (await app.refresh(tokens.refresh_token)).status]).toEqual([false, 400]);
    expect((await app.trySignIn(undefined, { password: NEW_PASSWORD })).status).toBe(200);
  });

  it.each([
    ['an hour', (app) => app.clock.advance(3600)],
    ['a password change', (app) => app.hatcheck.users.setPassword(app.ada.id, 'yet another phrase')],
    ['an address change', (app) => app.hatcheck.users.update(app.ada.id, { email: NEW_ADDRESS })],
    ['disabling', (app) => app.hatcheck.users.update(app.ada.id, { disabled: true })],
  ])('has a link that dies with %s', async (_, change) => {
    const app = await startWithAda({ store });
    const token = await askForLink(app);
    await change(app);
    expect(await reset(app, token)).toBe('link_expired');
  });

  it("keeps the owner's second factor, and takes a squatter's away", async () => {
    const app = await startWithAda({ store });
    const squatter = app.agent();
    await app.post(squatter, '/register', { email: 'bob@example.com', password: PASSWORD });
    for (const browser of [squatter, await app.signIn()]) await app.enableAuthenticator(browser);
    const results = [];
    for (const login of [ADA, 'bob@example.com']) {
      await reset(app, await askForLink(app, login));
      results.push(await codeOf(app.trySignIn(undefined, { login, password: NEW_PASSWORD })));
    }
    expect(results).toEqual(['second_factor_required', 200]);
  });
});

describeEachStore('an account', (store) => {
  it('changes its address only when the new one is confirmed, and tells the old', async () => {
    const app = await startWithAda({ store });
    const browser = await app.signIn();
    await app.post(browser, '/email', { email: 'typo@example.com' });
    const [typo] = await app.mail();
    await app.post(browser, '/email', { email: NEW_ADDRESS });
    const [{ to, token }] = await app.mail();
    expect([to, (await browser.get('/auth/me')).body.email]).toEqual([NEW_ADDRESS, ADA]);
    expect(await codeOf(app.post(app.agent(), '/email/confirm', { token: typo.token }))).toBe('link_expired');
    expect(await codeOf(app.post(app.agent(), '/password/reset', { token, newPassword: NEW_PASSWORD }))).toBe(
      'link_expired',
    );

    const confirmed = await app.post(app.agent(), '/email/confirm', { token, password: PASSWORD });
    expect(answers.confirmationAnswer.parse(confirmed.body)).toEqual({ kind: 'change', email: NEW_ADDRESS });
    expect((await browser.get('/auth/me')).body).toMatchObject({ name: NEW_ADDRESS, email: NEW_ADDRESS });
    expect([(await app.mail())[0].to, (await app.trySignIn()).status]).toEqual([ADA, 401]);
  });

  it("lists where it is signed in, and ends one or all of the others, but nobody else's", async () => {
    const app = await startWithAda({ store });
    const bob = await app.addUser('bob@example.com');
    const [here, laptop, tablet] = [await app.signIn(), app.agent({ 'user-agent': 'Laptop' }), await app.signIn()];
    await app.trySignIn(laptop);
    await app.signIn('bob@example.com');
    app.clock.advance(3600);
    await app.isIn(laptop);
    const listed = (await here.get('/auth/sign-ins')).body.map((each) => answers.signInAnswer.parse(each));
    const ofLaptop = listed.find(({ userAgent }) => userAgent === 'Laptop');
    expect([listed.length, listed.filter(({ current }) => current).length, Date.parse(ofLaptop.lastSeenAt)]).toEqual([
      3,
      1,
      app.clock.now(),
    ]);

    const [bobs] = await app.hatcheck.signIns.list(bob.id);
    expect(await codeOf(app.post(here, '/sign-ins/end', { id: bobs.id }))).toBe('not_found');
    await app.post(here, '/sign-ins/end', { id: ofLaptop.id });
    expect([await app.isIn(laptop), await app.isIn(tablet)]).toEqual([false, true]);
    await app.post(here, '/sign-ins/end', { others: true });
    expect([await app.isIn(tablet), await app.isIn(here)]).toEqual([false, true]);
  });

  it('is deleted by its holder, unless they are the last admin', async () => {
    const app = await startWithAda({ store });
    await app.hatcheck.users.addRole(app.ada.id, 'Admin');
    await app.addUser('bob@example.com', { roles: ['Admin'] });
    const browsers = [await app.signIn(), await app.signIn('bob@example.com')];
    const copies = browsers.map((browser) => browser.copy());
    const results = await Promise.all(browsers.map((browser) => codeOf(app.post(browser, '/account/delete'))));
    expect(results.toSorted()).toEqual([204, 'last_admin']);
    expect([await app.isIn(copies[results.indexOf(204)]), (await app.hatcheck.users.list()).length]).toEqual([
      false,
      1,
    ]);
  });
});

it('needs a recent sign-in or the password for each sensitive change, and always the password with a token', async () => {
  const app = await startWithAda({ host: 'localhost', auth: { lockout: { max: 100 } } });
  const browser = await app.signIn();
  app.clock.advance(601);
  const withToken = app.agent({ authorization: `Bearer ${(await app.tokens()).access_token}` });
  const changes = {
    '/email': { email: NEW_ADDRESS },
    '/password/remove': {},
    '/two-factor/enable': { method: 'mail' },
    '/two-factor/disable': {},
    '/two-factor/recovery-codes': {},
    '/passkeys/options': {},
    '/passkeys/remove': { id: 'x' },
    '/account/delete': {},
  };
  for (const [path, json] of Object.entries(changes)) {
    const attempts = [
      [app.agent(), json],
      [browser, json],
      [withToken, json],
      [browser, { ...json, currentPassword: 'wrong' }],
    ];
    const codes = await Promise.all(attempts.map(([agent, body]) => codeOf(app.post(agent, path, body))));
    expect(codes, path).toEqual(['unauthenticated', 'sign_in_too_old', 'sign_in_too_old', 'wrong_password']);
  }
  expect((await app.post(withToken, '/email', { email: NEW_ADDRESS, currentPassword: PASSWORD })).status).toBe(202);
});

it('never removes the last way in, and lets an account with no password set one', async () => {
  const app = await startWithAda({
    routes: (server) => server.post('/enter', async (req, res) => res.json(await req.hatcheck.signIn(req.body))),
  });
  const browser = await app.signIn();
  expect(await codeOf(app.post(browser, '/password/remove'))).toBe('last_way_in');
  expect(await codeOf(app.post(browser, '/password', { newPassword: NEW_PASSWORD }))).toBe('invalid_input');

  const { id } = await app.hatcheck.users.add({ email: 'bob@example.com' });
  await browser.post('/enter', { json: { accountId: id } });
  expect(answers.accountAnswer.parse((await browser.get('/auth/account')).body)).toEqual({
    emailConfirmed: false,
    hasPassword: false,
  });
  expect((await app.post(browser, '/password', { newPassword: NEW_PASSWORD })).status).toBe(204);
  expect((await app.trySignIn(undefined, { login: 'bob@example.com', password: NEW_PASSWORD })).status).toBe(200);
});

it('describes every JSON route in a valid OpenAPI document, and gives none of them a 500 for bad input', async () => {
  const app = await startWithAda({ host: 'localhost' });
  const document = (await app.agent().get('/auth/openapi.json')).body;
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  const served = app.internals.pipeline.routes.routes
    .map(({ path }) => path)
    .filter((path) => /^\/auth\/(?!openapi)/.test(path));
  expect(Object.keys(document.paths).sort()).toEqual(served.sort());

  const browser = await app.signIn();
  const fields = [
    'email',
    'token',
    'code',
    'id',
    'setup',
    'newPassword',
    'currentPassword',
    'name',
    'credential',
    'method',
  ];
  const everywhere = (value) => Object.fromEntries(fields.map((field) => [field, value]));
  const bodies = [
    null,
    [],
    everywhere('\0\ud800'),
    everywhere({ id: 'x', response: {} }),
    { ...everywhere('x'), method: 'authenticator' },
  ];
  for (const [path, { post }] of Object.entries(document.paths)) {
    if (!post?.requestBody) continue;
    for (const json of bodies) expect((await browser.post(path, { json })).status, path).toBeLessThan(500);
  }
});
