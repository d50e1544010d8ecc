import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, it, onTestFinished } from 'vitest';
import { createShop } from '../../examples/shop/shop.js';
import { Agent } from '../support/agent.js';
import { listen, PASSWORD, testClock } from '../support/app.js';
import { submitForm, useChromium } from '../support/chromium.js';
import { chromiumPath, describeWithChromium } from '../support/needs.js';
import { freePort, outputOf, ROOT, start } from '../support/processes.js';
import { tempFolder } from '../support/stores.js';

const DAY = 86_400;
const ADA = 'ada@example.com';
const MARKUP = '"><img src=x>';

async function openShop() {
  const { server, base } = await listen();
  const clock = testClock();
  const dataDir = tempFolder();
  const { app, hatcheck } = await createShop({ url: base, dataDir, clock });
  onTestFinished(() => hatcheck.close());
  server.on('request', app);
  const day = (ahead) => new Date(clock.now() + ahead * DAY * 1000).toISOString().slice(0, 10);
  const stay = (changes) => ({
    Hotel: 'harbour house',
    Guest: 'Ada',
    'Check-in': day(2),
    'Check-out': day(5),
    ...changes,
  });
  const askPrice = async (page, changes) => {
    await page.goto(base);
    await submitForm(page, 'See the price', stay(changes));
  };
  const orders = () => readFileSync(join(dataDir, 'orders.jsonl'), 'utf8').trim().split('\n');
  return { base, clock, hatcheck, day, stay, askPrice, orders };
}

/** A Chromium of its own, which keeps in `profile` what a real one keeps. */
async function launch(profile) {
  const args = ['--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  const context = await chromium.launchPersistentContext(profile, { executablePath: chromiumPath, args });
  onTestFinished(() => context.close());
  return context.newPage();
}

const textOf = (page) => page.locator('main').innerText();
const errorsOn = async (page) => (await page.locator('.error').allTextContents()).filter(Boolean);

async function signInToBook(page) {
  await page.getByRole('link', { name: 'Sign in to book' }).click();
  await page.waitForURL(/sign-in/);
  await submitForm(page, 'Sign in', { 'Email or user name': ADA, Password: PASSWORD });
}

describeWithChromium('the example shop', () => {
  const newPage = useChromium();

  it('keeps a basket and the last visit through a browser restart, and the basket through sign-in', async () => {
    const { base, clock, hatcheck, askPrice } = await openShop();
    await hatcheck.users.add({ email: ADA, password: PASSWORD });
    const profile = tempFolder();
    const before = await launch(profile);
    await before.goto(base);
    expect(await textOf(before)).not.toContain('Welcome back');
    await askPrice(before, { Guest: MARKUP });
    await submitForm(before, 'Add to basket');
    expect(await textOf(before)).toContain('Harbour House is in your basket.');
    await before.context().addCookies([{ name: 'ends-with-browser', value: '1', url: base }]);
    await before.context().close();
    const firstDay = new Date(clock.now()).toLocaleDateString('en-GB', { dateStyle: 'long', timeZone: 'UTC' });

    clock.advance(6 * DAY);
    const page = await launch(profile);
    await page.goto(base);
    expect((await page.context().cookies()).map(({ name }) => name)).not.toContain('ends-with-browser');
    expect(await textOf(page)).toContain(`You were last here on ${firstDay}`);
    await page.goto(`${base}/basket`);
    await signInToBook(page);
    expect(await textOf(page)).toContain(`for ${MARKUP}`);
    expect(await textOf(page)).toContain('Total €360');
    expect(await textOf(page)).not.toContain('is in your basket');

    await submitForm(page, 'Book now');
    expect(await textOf(page)).toMatch(/can no longer be booked.*Total €360/s);
    await submitForm(page, 'Remove');
    expect(await textOf(page)).toContain('Your basket is empty');
  });

  it('shows the rules as the visitor types, and says so when the server cannot be reached', async () => {
    const { base, day, stay } = await openShop();
    const page = await newPage();
    await page.goto(base);
    const type = async (changes) => {
      for (const [label, value] of Object.entries(stay(changes))) await page.getByLabel(label).fill(value);
    };
    for (const [changes, errors] of [
      [{ Hotel: 'Ritz', 'Check-out': day(2) }, ['Hotel is not one of ours.', 'Check-out must be after check-in.']],
      [{ 'Check-out': day(17) }, ['Check-out must be within 14 nights of check-in.']],
      [{ 'Check-out': day(16) }, []],
      [{ 'Check-in': day(367), 'Check-out': day(368) }, ['Check-in must be within 365 days.']],
      [{ 'Check-in': day(-1), Guest: '' }, ['Guest is required.', 'Check-in must not be in the past.']],
    ]) {
      await type(changes);
      await expect.poll(() => errorsOn(page)).toEqual(errors);
    }
    await page.context().setOffline(true);
    await type();
    await expect.poll(() => errorsOn(page)).toEqual(['Hotel could not be checked.']);
  });

  it('enforces the rules and books once without JavaScript', async () => {
    const { base, hatcheck, day, askPrice, orders } = await openShop();
    const { id } = await hatcheck.users.add({ email: ADA, password: PASSWORD });
    const page = await newPage({ javaScriptEnabled: false });
    await askPrice(page, { Hotel: MARKUP, 'Check-out': day(1) });
    expect(await errorsOn(page)).toEqual(['Hotel is not one of ours.', 'Check-out must be after check-in.']);
    expect(await page.getByLabel('Hotel').inputValue()).toBe(MARKUP);

    await askPrice(page, { Guest: MARKUP });
    await submitForm(page, 'Add to basket');
    await signInToBook(page);
    const form = { token: await page.locator('[name=token]').inputValue() };
    const submit = () => page.request.post(`${base}/checkout`, { form, maxRedirects: 0 });
    expect((await Promise.all([submit(), submit()])).map((response) => response.status())).toEqual([303, 303]);
    await submitForm(page, 'Book now');
    expect(orders()).toHaveLength(1);
    const { reference } = JSON.parse(orders()[0]);
    expect(await textOf(page)).toContain(`Your booking is ${reference}.`);

    expect((await page.goto(`${base}/staff`)).status()).toBe(403);
    await hatcheck.users.addRole(id, 'Staff');
    await page.reload();
    expect(await textOf(page)).toContain(`for ${MARKUP}`);
    expect(await textOf(page)).toContain(reference);
  });

  it('says once that a visit with only a quote has timed out', async () => {
    const { clock, askPrice } = await openShop();
    const page = await newPage();
    await askPrice(page);
    clock.advance(20 * 60);
    await submitForm(page, 'Add to basket');
    expect(await textOf(page)).toContain('Your visit timed out');
    await page.getByRole('link', { name: 'Basket (0)' }).click();
    await expect.poll(() => textOf(page)).toContain('Your basket is empty');
  });
});

it('the example prints a command that makes a user staff', async () => {
  const env = { PORT: await freePort(), HATCHECK_DATA: tempFolder() };
  const shop = start(process.execPath, [join(ROOT, 'examples/shop/server.js')], { env });
  const [, command, dataDir] = await shop.printed(/^ {2}node (.*) "(.*)"\n/m);
  const agent = new Agent(`http://127.0.0.1:${env.PORT}`, { site: `http://localhost:${env.PORT}` });
  expect((await agent.get('/staff')).status).toBe(401);
  await agent.post('/auth/register', { json: { email: 'you@example.com', password: PASSWORD } });
  expect((await agent.get('/staff')).status).toBe(403);
  await outputOf(process.execPath, [...command.split(' '), dataDir], { cwd: ROOT });
  await expect.poll(async () => (await agent.get('/staff')).status).toBe(200);
  expect(await shop.stop()).toMatchObject({ code: 0, stderr: '' });
});
