import { expect, it } from 'vitest';
import { authorize } from '../../src/adapters/node/index.js';
import { listen, PASSWORD, startApp } from '../support/app.js';
import { accessibilityFaults, pageWithoutCookies, submitForm, useChromium } from '../support/chromium.js';
import { describeWithChromium } from '../support/needs.js';
import { startServer } from '../support/processes.js';

const ADA = 'ada@example.com';
const MARKUP = '"><img src=x onerror=alert(1)>';

const signIn = (page, password = PASSWORD, login = ADA) =>
  submitForm(page, 'Sign in', { 'Email or user name': login, Password: password });
const textOf = (page, selector) => page.locator(selector).innerText();

async function appWithAda(more) {
  const routes = (app) => app.get('/reports', authorize(), (req, res) => res.type('text').send(req.user.email));
  const app = await startApp({ routes });
  await app.addUser(ADA, more);
  return app;
}

describeWithChromium('the hosted pages in Chromium', () => {
  const newPage = useChromium();

  it('registers, changes the password, signs out and signs in again', async () => {
    const [server, page] = [await startServer(), await newPage()];
    await page.goto(server.url);
    await page.getByRole('link', { name: 'Create an account' }).click();
    await submitForm(page, 'Create account', { Email: ADA, Password: 'short' });
    expect(await page.getByLabel('Email').inputValue()).toBe(ADA);
    expect(await page.getByLabel('Password').inputValue()).toBe('');
    expect(await textOf(page, '[aria-invalid] + .fault')).toBe('Password must be at least 8 characters.');
    await submitForm(page, 'Create account', { Password: PASSWORD });
    expect(await textOf(page, 'main')).toContain(ADA);

    const next = 'another fine phrase';
    await page.getByRole('link', { name: 'Change: Password' }).click();
    await submitForm(page, 'Change password', { 'Current password': 'a wrong guess', 'New password': next });
    expect(await textOf(page, '#currentPassword + .fault')).toBe('Current password is wrong.');
    await submitForm(page, 'Change password', { 'Current password': PASSWORD, 'New password': next });
    expect(await textOf(page, '[role=status]')).toContain('Your password is changed');

    const copy = server.agent({
      cookie: (await page.context().cookies()).map((c) => `${c.name}=${c.value}`).join('; '),
    });
    expect((await copy.get('/auth/me')).status).toBe(200);
    await submitForm(page, 'Sign out');
    expect(await textOf(page, '[role=status]')).toBe('You are signed out.');
    expect((await copy.get('/auth/me')).status).toBe(401);
    await signIn(page, next);
    expect(page.url()).toBe(`${server.url}/account`);
    expect(page.violations).toEqual([]);
  });

  it('creates the first admin by the link that the server prints, once', async () => {
    const [server, page] = [await startServer(), await newPage()];
    await page.goto(server.setupUrl);
    await submitForm(page, 'Create admin', { Email: ADA, Password: PASSWORD });
    expect(await textOf(page, 'main')).toMatch(/Roles\s+Admin/);
    await page.goto(server.setupUrl);
    expect(await textOf(page, 'h1')).toBe('This link no longer works');
    expect(page.violations).toEqual([]);
  });

  it.each([true, false])('comes back to the same URL after a wrong password, with remember %s', async (remember) => {
    const [app, page] = [await appWithAda(), await newPage()];
    const wanted = `${app.base}/reports?q=a%26b+c&city=K%C3%B6ln`;
    await page.goto(wanted);
    await page.getByLabel('Keep me signed in').setChecked(remember);
    await signIn(page, 'a wrong guess');
    expect(await textOf(page, '[role=alert]')).toBe('The email, user name or password is wrong.');
    await submitForm(page, 'Sign in', { Password: PASSWORD });
    expect([page.url(), await textOf(page, 'body')]).toEqual([wanted, ADA]);
    const cookie = (await page.context().cookies()).find(({ name }) => name.endsWith('.sign-in'));
    expect(cookie).toMatchObject({ httpOnly: true, sameSite: 'Lax' });
    expect(cookie.expires > 0).toBe(remember);
  });

  it("keeps users' text as text, within a phone's width", async () => {
    const name = MARKUP + 'w'.repeat(80);
    const [app, page] = [await appWithAda({ name }), await newPage({ viewport: { width: 320, height: 640 } })];
    await page.goto(
      `${app.base}/account/sign-in?${new URLSearchParams({ reason: MARKUP, returnTo: `/account?${MARKUP}` })}`,
    );
    expect(await page.locator('img, .notice').count()).toBe(0);
    await signIn(page, 'a wrong guess', MARKUP);
    expect(await page.getByLabel('Email or user name').inputValue()).toBe(MARKUP);
    await signIn(page);
    expect(await textOf(page, 'main')).toContain(name);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  });

  it('lets the policy block a script, so that a violation would show', async () => {
    const [app, page] = [await startApp(), await newPage()];
    await page.goto(`${app.base}/account/sign-in`);
    await page.evaluate(() => document.head.append(Object.assign(document.createElement('script'), { text: '1' })));
    await expect.poll(() => page.violations).toHaveLength(1);
  });

  it('says that cookies are blocked, and does not loop', async () => {
    const [app, page] = [await appWithAda(), await pageWithoutCookies()];
    await page.goto(`${app.base}/reports`);
    await signIn(page);
    expect(await textOf(page, 'h1')).toBe('Cookies are blocked');
    expect(await accessibilityFaults(page)).toEqual([]);
  });

  // Another port of the same host is the same site, so SameSite cookies do go with its forms.
  it.each(['127.0.0.1', 'localhost'])('refuses a form posted from another origin on %s', async (host) => {
    const [app, page] = [await appWithAda(), await newPage()];
    await page.goto(`${app.base}/account`);
    await signIn(page);
    const fields = Object.entries({ email: 'bob@example.com', login: ADA, password: PASSWORD });
    const inputs = fields.map(([name, value]) => `<input name="${name}" value="${value}">`).join('');
    const other = await listen((req, res) => {
      res.setHeader('content-type', 'text/html');
      res.end(`<form method="post" action="${app.base}${req.url}">${inputs}<button>Send</button></form>`);
    });
    for (const path of ['/account/sign-out', '/account/register', '/account/sign-in', '/account/delete']) {
      await page.goto(other.base.replace('127.0.0.1', host) + path);
      await submitForm(page, 'Send');
      expect(await textOf(page, 'main'), path).toContain('sent from another site');
    }
    await page.goto(`${app.base}/reports`);
    expect(await textOf(page, 'body')).toBe(ADA);
    expect(await app.hatcheck.users.list()).toHaveLength(1);
  });
});
