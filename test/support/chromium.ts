import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { chromiumPath } from './needs.js';
import { tempFolder } from './stores.js';

const LAUNCH = {
  executablePath: chromiumPath,
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    // Nothing but this machine can be looked up.
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1',
  ],
};

async function pageIn(context) {
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const violations = [];
  page.on('console', (message) => {
    if (/Content.Security.Policy/i.test(message.text())) violations.push(message.text());
  });
  return Object.assign(page, { violations });
}

/**
 * Call it in a `describe`: it runs one Chromium for the tests there, and gives a function that opens a page with no
 * cookies. `page.violations` lists what the page's Content Security Policy blocked.
 */
export function useChromium() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch(LAUNCH);
  });
  afterAll(() => browser?.close());
  return async (options) => pageIn(await browser.newContext(options));
}

/** A page in a Chromium whose own settings block every cookie. */
export async function pageWithoutCookies() {
  const profile = tempFolder();
  mkdirSync(join(profile, 'Default'));
  const preferences = { profile: { default_content_setting_values: { cookies: 2 } } };
  writeFileSync(join(profile, 'Default/Preferences'), JSON.stringify(preferences));
  return pageIn(await chromium.launchPersistentContext(profile, LAUNCH));
}

/** Fills the fields by their labels, presses the button and waits for the next page. */
export async function submitForm(page, button, fields = {}) {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: button, exact: true }).click()]);
}

/** What axe-core finds wrong with the page, in the light and, for the rules about colour, in the dark. */
export async function accessibilityFaults(page) {
  await page.evaluate(axe.source);
  const faults = [];
  for (const [colorScheme, only] of [
    ['dark', { runOnly: ['cat.color'], rules: { 'color-contrast-enhanced': { enabled: false } } }],
    ['light', {}],
  ]) {
    await page.emulateMedia({ colorScheme });
    const found = await page.evaluate(async (options) => {
      const { violations } = await globalThis.axe.run({ ...options, preload: false, resultTypes: ['violations'] });
      return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    }, only);
    faults.push(...found.map((fault) => `${colorScheme} ${fault}`));
  }
  return faults;
}

/** Gives the page a device that holds passkeys and always recognises its user. */
export async function addAuthenticator(page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('WebAuthn.enable');
  const options = {
    protocol: 'ctap2',
    transport: 'internal',
    hasResidentKey: true,
    hasUserVerification: true,
    isUserVerified: true,
  };
  await devtools.send('WebAuthn.addVirtualAuthenticator', { options });
}
