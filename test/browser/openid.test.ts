import { text } from 'node:stream/consumers';
import * as openid from 'openid-client';
import { expect, it } from 'vitest';
import { startProvider } from '../oauth/browser-flow.js';
import { listen, PASSWORD } from '../support/app.js';
import { accessibilityFaults, submitForm, useChromium } from '../support/chromium.js';
import { describeWithChromium } from '../support/needs.js';

const PHONE = { width: 360, height: 640 };

describeWithChromium('the OAuth pages in Chromium', () => {
  const newPage = useChromium();

  it('sign a user in to a client on another site, connect a device, and take the consent back', async () => {
    const posts = [];
    const client = await listen(async (req, res) => {
      if (req.method === 'POST') posts.push(await text(req));
      res.end('client');
    });
    const redirect_uri = `${client.base.replace('127.0.0.1', 'localhost')}/callback`;
    const grants = ['authorization_code', 'urn:ietf:params:oauth:grant-type:device_code'];
    const app = await startProvider({ client: { name: 'Harbour Shop', redirectUris: [redirect_uri], grants } });
    const page = await newPage({ baseURL: app.base, viewport: PHONE });
    async function sees(words) {
      expect(await page.locator('body').innerText()).toContain(words);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), words).toBe(PHONE.width);
      expect([await accessibilityFaults(page), page.violations], words).toEqual([[], []]);
    }

    const scope = 'openid profile read offline_access';
    const { path, checks } = await app.request({
      redirect_uri,
      scope,
      response_mode: 'form_post',
      login_hint: app.ada.email,
    });
    await page.goto(path);
    await submitForm(page, 'Sign in', { Password: PASSWORD });
    await sees('Allow Harbour Shop?');
    await page.getByRole('button', { name: 'Allow' }).click();
    await page.waitForURL(redirect_uri);
    const post = new Request(redirect_uri, { method: 'POST', body: new URLSearchParams(posts[0]) });
    const tokens = await openid.authorizationCodeGrant(app.config, post, checks);
    expect([posts.length, await app.statusOf(tokens.access_token)]).toEqual([1, 200]);

    const device = await openid.initiateDeviceAuthorization(app.config, { scope: 'openid' });
    await page.goto(device.verification_uri);
    await submitForm(page, 'Continue', { Code: 'wrong' });
    await sees('That code is wrong');
    await submitForm(page, 'Continue', { Code: device.user_code });
    await sees(`shows the code ${device.user_code}`);
    await submitForm(page, 'Allow');
    await sees('The device is connected');

    await page.goto('/account');
    await page.getByRole('link', { name: 'Manage: Apps with access' }).click();
    await page.waitForURL('**/account/apps');
    await sees('Keep this access after you sign out');
    await submitForm(page, 'Remove: Harbour Shop');
    expect(await app.statusOf(tokens.access_token)).toBe(401);
    await page.goto((await app.request()).path);
    await sees('redirect_uri is not registered');

    for (const query of ['?client_id=nobody', '']) {
      await page.goto(`/oauth/logout${query}`);
      await sees('Sign out');
    }
    await submitForm(page, 'Sign out');
    await sees('signed out');
  });
});
