import { readFile } from 'node:fs/promises';
import axe from 'axe-core';
import { expect, it } from 'vitest';
import { addMany, adminCalls, startAdmin } from '../admin/support.js';
import { submitForm, useChromium } from '../support/chromium.js';
import { describeWithChromium } from '../support/needs.js';

const MARKUP = '"><img src=x onerror=alert(1)>';

const textOf = (page, selector) => page.locator(selector).innerText();
const follow = (page, name) =>
  Promise.all([page.waitForEvent('load'), page.getByRole('link', { name, exact: true }).click()]);

async function confirm(page, label) {
  await page.getByText(label, { exact: true }).click();
  await submitForm(page, 'Yes, go ahead');
}

describeWithChromium('the admin console in Chromium', () => {
  const newPage = useChromium();

  async function open(app, path, options = { javaScriptEnabled: false }) {
    const page = await newPage(options);
    const { key: name, value } = app.browser.cookie('sign-in');
    await page.context().addCookies([{ name, value, url: app.base }]);
    await page.goto(app.base + path);
    return page;
  }

  it('runs users without JavaScript', { timeout: 60_000 }, async () => {
    const app = await startAdmin();
    await addMany(app, 60);
    const page = await open(app, '/admin/users');
    for (const [link, number] of [
      ['Last', 3],
      ['Previous', 2],
      ['First', 1],
      ['Next', 2],
    ]) {
      await follow(page, link);
      expect(await textOf(page, '.list-end strong')).toBe(`Page ${number} of 3`);
    }
    await submitForm(page, 'Search', { 'Name or email begins with': 'USER001' });
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Export CSV').click()]);
    expect((await readFile(await download.path(), 'utf8')).trim().split('\r\n')).toHaveLength(11);

    await follow(page, 'New user');
    await submitForm(page, 'Create user', { Email: 'bob@example.com', Roles: `Staff\n${MARKUP}`, Claims: '{' });
    expect(await textOf(page, '#claims + .fault')).toBe('Claims must be a JSON object.');
    await submitForm(page, 'Create user', { Claims: '{"tier": 2}' });
    const { id } = await app.hatcheck.users.find('bob@example.com');
    const bob = () => app.hatcheck.users.get(id);
    await app.hatcheck.users.update(id, { emailConfirmed: true });
    await submitForm(page, 'Save', { Email: 'rob@example.com' });
    expect(await textOf(page, '[role=alert]')).toContain('Somebody else has changed this');
    await follow(page, 'Load it again');
    await submitForm(page, 'Save', { Email: 'rob@example.com' });
    expect(await bob()).toMatchObject({
      name: 'rob@example.com',
      emailConfirmed: false,
      roles: [MARKUP, 'Staff'],
      claims: { tier: 2 },
    });

    const password = 'another fine phrase';
    await submitForm(page, 'Set password', { 'New password': password });
    const phone = await app.signIn('rob@example.com', { password });
    for (let guess = 0; guess < 5; guess++)
      await app.agent().post('/auth/sign-in', { json: { login: 'rob@example.com', password: 'wrong' } });
    await page.reload();
    await submitForm(page, 'Unlock');
    await submitForm(page, 'End');
    expect((await phone.get('/auth/me')).status).toBe(401);
    await app.signIn('rob@example.com', { password });
    await submitForm(page, 'Sign out everywhere');
    expect(await app.hatcheck.signIns.list(id)).toEqual([]);
    await confirm(page, 'Reset second factor');
    expect(await app.hatcheck.audit.list({ type: 'user.second_factor_reset' })).toMatchObject([
      { userId: id, detail: { by: app.root.id } },
    ]);
    await submitForm(page, 'Disable');
    expect((await bob()).disabled).toBe(true);
    await confirm(page, 'Delete user');
    expect(await bob()).toBeUndefined();

    await follow(page, app.root.name);
    await submitForm(page, 'Disable');
    expect(await textOf(page, '[role=alert]')).toContain('This is the last admin');
  });

  it('runs roles, clients, keys and the audit log without JavaScript', { timeout: 60_000 }, async () => {
    const app = await startAdmin();
    const page = await open(app, '/admin/roles');
    await submitForm(page, 'Create role', { Name: MARKUP });
    expect(await textOf(page, 'tbody')).toContain(MARKUP);
    await confirm(page, 'Delete role');
    expect(await textOf(page, 'tbody')).not.toContain(MARKUP);

    await page.goto(`${app.base}/admin/new-client`);
    await submitForm(page, 'Create client', { 'Client id': 'jobs/nightly', 'Access token life, in seconds': '60' });
    const first = await textOf(page, '.key');
    await follow(page, 'Go to the client');
    expect(await page.content()).not.toContain(first);
    await submitForm(page, 'Save', { Scopes: 'read', 'Access token life, in seconds': '' });
    const client = await app.hatcheck.clients.get('jobs/nightly');
    expect([client.scopes, client.accessTokenSeconds]).toEqual([['read'], undefined]);
    await confirm(page, 'Rotate secret');
    const form = { grant_type: 'client_credentials', client_id: client.id, client_secret: await textOf(page, '.key') };
    expect((await app.agent().post('/oauth/token', { form })).status).toBe(200);
    await follow(page, 'Go to the client');
    await confirm(page, 'Delete client');
    expect(await app.hatcheck.clients.list()).toEqual([]);

    await follow(page, 'Keys');
    await submitForm(page, 'Rotate keys');
    expect(await page.getByText('Waiting').count()).toBe(2);
    await follow(page, 'Audit log');
    await submitForm(page, 'Filter', { Type: 'role.' });
    expect(await page.locator('tbody tr', { hasText: app.root.name }).count()).toBe(2);
  });

  it('has no page on which axe-core finds a violation, or that is wider than the screen', {
    timeout: 120_000,
  }, async () => {
    const app = await startAdmin();
    await app.hatcheck.clients.add({ id: 'job' });
    await app.addUser(`${'long'.repeat(40)}@example.com`, { roles: ['Staff'] });
    const paths = adminCalls(app, (path) => (path.includes('clients') ? 'job' : app.root.id))
      .filter(({ method, path }) => method === 'GET' && !/\/api\/|\.css$|\/$/.test(path))
      .map(({ path }) => path);
    expect(paths).toHaveLength(10);
    for (const [language, options] of [
      ['en', { viewport: { width: 1200, height: 800 } }],
      ['zh-Hans', { viewport: { width: 360, height: 700 }, colorScheme: 'dark', locale: 'zh-CN' }],
    ]) {
      const page = await open(app, '/admin', options);
      await page.addInitScript(axe.source);
      const inspect = async () => {
        const found = await page.evaluate(async () => {
          for (const details of document.querySelectorAll('details')) details.open = true;
          const { violations } = await window.axe.run({ preload: false, resultTypes: ['violations'] });
          const { lang, scrollWidth, clientWidth } = document.documentElement;
          return {
            lang,
            overflow: scrollWidth - clientWidth,
            violations: violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
          };
        });
        expect(found, page.url()).toEqual({ lang: language, overflow: 0, violations: [] });
      };
      for (const path of paths) {
        await page.goto(app.base + path);
        await inspect();
      }
      // A refused form, then the page with the secret.
      await page.goto(`${app.base}/admin/new-client`);
      for (const id of ['not valid', language]) {
        await page.locator('#id').fill(id);
        await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
        await inspect();
      }
      expect(page.violations).toEqual([]);
    }
  });
});
