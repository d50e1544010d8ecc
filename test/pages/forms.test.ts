import { expect, it } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { PASSWORD, startApp } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';

const ADA = { email: 'ada@example.com', login: 'ada@example.com', password: PASSWORD };

/** A browser that has opened the sign-in page. */
async function visitor(app, path = '') {
  const browser = app.agent(NAVIGATION);
  await browser.get(`${path}/account/sign-in`);
  return browser;
}

async function setupLink(app) {
  return `/account/setup?token=${await app.internals.accounts.flows.registration.firstAdmin.createToken()}`;
}

it('ignores a returnTo that names another site, however spelled', async () => {
  const app = await startApp();
  await app.addUser();
  const browser = await visitor(app);
  const hosts = ['https://', '//', '/\\', '/\t/', '/.//', '/%2f', 'https:', ' //', `${app.base}@`, `${app.base}//`];
  for (const returnTo of [...hosts.map((start) => `${start}example.com`), 'javascript:alert(1)']) {
    const query = new URLSearchParams({ returnTo });
    const answers = [
      await browser.post(`/account/sign-in?${query}`, { form: ADA }),
      await browser.post('/account/sign-in', { form: { ...ADA, returnTo } }),
      await browser.get(`/account/continue?${query}`),
      await browser.post(`/account/sign-out?${query}`),
    ];
    const expected = ['/account', '/account', '/account', '/account/sign-in?reason=signed_out'];
    expect(
      answers.map(({ headers }) => headers.location),
      returnTo,
    ).toEqual(expected);
  }
});

it("keeps the returnTo of an app's own form through a wrong password", async () => {
  const browser = await visitor(await startApp());
  const { text } = await browser.post('/account/sign-in', { form: { ...ADA, returnTo: '/cart' } });
  expect(text).toContain('action="/account/sign-in?returnTo=%2Fcart"');
});

it.each([
  ['no cookies', {}],
  ["only another app's cookies", { cookie: 'theme=dark' }],
])('tells a browser that sends %s that ours are blocked', async (_, headers) => {
  const app = await startApp();
  await app.addUser();
  const signedIn = await app.agent(headers).post('/account/sign-in?returnTo=/cart', { form: ADA });
  const next = await app.agent(headers).get(signedIn.headers.location);
  expect(next).toMatchObject({ status: 200, text: expect.stringContaining('Cookies are blocked') });
});

it('does not blame cookies when a browser that keeps them is merely signed out', async () => {
  const browser = await visitor(await startApp());
  expect((await browser.get('/account/continue')).headers.location).toBe('/account/sign-in');
});

it('does not sign out by a link', async () => {
  const app = await startApp();
  await app.addUser();
  const browser = await app.signIn();
  expect(await browser.get('/account/sign-out')).toMatchObject({
    status: 405,
    text: expect.stringContaining('nothing was done'),
  });
  expect((await browser.get('/account')).status).toBe(200);
});

it('forbids foreign content, frames and caching on a page', async () => {
  expect((await (await startApp()).agent().get('/account/sign-in')).headers).toMatchObject({
    'content-security-policy': expect.stringMatching(/default-src 'none'.*frame-ancestors 'none'/),
    'cache-control': 'no-store',
  });
});

it('keeps every link and redirect under the path of the url', async () => {
  const browser = await visitor(await startApp({ url: 'https://example.com/shop' }), '/shop');
  expect((await browser.post('/shop/account/register', { form: ADA })).headers.location).toBe('/shop/account');
  const links = (await browser.get('/shop/account')).text.match(/(?<=(href|action|src)=")[^"]+/g);
  expect(links).toContain('/shop/account/sign-out');
  expect(links.filter((link) => !link.startsWith('/shop/account'))).toEqual([]);
});

it('says how long a lockout lasts', async () => {
  const app = await startApp();
  await app.addUser();
  const guess = () => app.agent().post('/account/sign-in', { form: { ...ADA, password: 'a wrong guess' } });
  for (let attempt = 0; attempt < 5; attempt++) await guess();
  expect(await guess()).toMatchObject({
    status: 429,
    headers: { 'retry-after': '300' },
    text: expect.stringContaining('in 5 minutes'),
  });
});

it.each([
  ['no fields', { form: {} }, 400],
  ['a NUL', { form: { email: '\0', login: '\0', password: '\0' } }, 400],
  ['too much', { form: { password: 'x'.repeat(70_000) } }, 413],
  ['JSON', { json: ADA }, 415],
])('answers a form with %s by a page that says so', async (_, body, status) => {
  const app = await startApp();
  for (const path of ['/account/sign-in', '/account/register']) {
    expect(await app.agent().post(path, body)).toMatchObject({
      status,
      text: expect.stringMatching(/^<!doctype html>/),
    });
  }
});

it("does not sign in whoever registers another person's address", async () => {
  const app = await startApp();
  await app.addUser();
  const browser = await visitor(app);
  const answer = await browser.post('/account/register', { form: { ...ADA, password: 'another fine phrase' } });
  expect(answer).toMatchObject({ status: 409, text: expect.stringContaining('id="email-note" class="fault"') });
  expect(browser.cookie('sign-in')).toBeUndefined();
});

describeEachStore('forms that act once', (store) => {
  it.each([
    ['registration', () => '/account/register'],
    ['the first admin', setupLink],
  ])('makes one user when the form for %s is submitted twice', async (_, pathIn) => {
    const app = await startApp({ store });
    const [browser, path] = [await visitor(app), await pathIn(app)];
    const tabs = [browser.copy(), browser.copy()];
    const answers = await Promise.all(tabs.map((tab) => tab.post(path, { form: ADA })));
    expect(answers.map(({ headers }) => headers.location)).toEqual(['/account', '/account']);
    for (const tab of tabs) expect((await tab.get('/account')).status).toBe(200);
    expect(await app.hatcheck.users.list()).toHaveLength(1);
  });

  it('changes the password once when that form is submitted twice', async () => {
    const app = await startApp({ store });
    await app.addUser();
    const browser = await app.signIn();
    const form = { currentPassword: PASSWORD, newPassword: 'another fine phrase' };
    await Promise.all([browser.post('/account/password', { form }), browser.post('/account/password', { form })]);
    const events = await app.hatcheck.audit.list();
    expect(events.filter(({ type }) => type === 'user.password_changed')).toHaveLength(1);
    await app.signIn(ADA.login, { password: form.newPassword });
  });

  it('spends the one-time link on a POST that succeeds, not on a scanner or a mistake', async () => {
    const app = await startApp({ store });
    const link = await setupLink(app);
    for (const method of ['HEAD', 'GET', 'GET']) expect((await app.agent().send(method, link)).status).toBe(200);
    expect((await app.agent().post(link, { form: { ...ADA, password: 'short' } })).status).toBe(400);
    expect((await app.agent().post(link, { form: ADA })).status).toBe(303);
    expect((await app.agent().get(link)).status).toBe(410);
    expect((await app.agent().post(link, { form: { ...ADA, email: 'bob@example.com' } })).status).toBe(410);
    expect(await app.hatcheck.users.list()).toMatchObject([{ email: ADA.email, roles: ['Admin'] }]);
  });
});

it('refuses a made-up link, and a real one after a day', async () => {
  const app = await startApp();
  const link = await setupLink(app);
  expect((await app.agent().post(`${link}x`, { form: ADA })).status).toBe(410);
  app.clock.advance(24 * 3600);
  expect((await app.agent().post(link, { form: ADA })).status).toBe(410);
});
