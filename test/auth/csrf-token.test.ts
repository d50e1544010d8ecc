import { expect, it } from 'vitest';
import { enter, startSite } from './site.js';

function routes(app) {
  app.get('/token', (req, res) => res.json(req.hatcheck.csrfToken()));
  app.post('/verify', (req, res) => res.json(req.hatcheck.verifyCsrfToken(req.body.token)));
  app.post('/enter-and-tell', async (req, res) => {
    await req.hatcheck.signIn({ id: '1' });
    res.json({ id: req.user.id, token: req.hatcheck.csrfToken() });
  });
}

const tokenOf = async (browser) => (await browser.get('/token')).body;
const accepts = async (browser, token) => (await browser.post('/verify', { json: { token } })).body;

it('accepts every token of a browser on any node, and nothing else', async () => {
  const app = await startSite({ routes });
  const other = await app.anotherNode();
  for (const browser of [app.agent(), await enter(app, { id: '1' })]) {
    const [first, second] = [await tokenOf(browser), await tokenOf(browser)];
    expect(first).not.toBe(second);
    expect([await accepts(browser, first), await accepts(browser.via(other.base), second)]).toEqual([true, true]);
    expect(await accepts(app.agent(), first)).toBe(false);
    const spliced = first.slice(0, 28) + second.slice(28);
    for (const bad of [undefined, '', [first], {}, spliced, await tokenOf(app.agent())]) {
      expect(await accepts(browser, bad)).toBe(false);
    }
  }
});

it('has the new user and token ready in the request that signs in, and drops the token at sign-out', async () => {
  const browser = (await startSite({ routes })).agent();
  const before = await tokenOf(browser);
  const { id, token } = (await browser.post('/enter-and-tell')).body;
  expect([id, await accepts(browser, token), await accepts(browser, before)]).toEqual(['1', true, false]);
  await browser.post('/auth/sign-out');
  expect([await accepts(browser, token), await accepts(browser, await tokenOf(browser))]).toEqual([false, true]);
});
