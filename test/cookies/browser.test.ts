import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { pageWithoutCookies, useChromium } from '../support/chromium.js';
import { describeWithChromium } from '../support/needs.js';

const LONG = 'é;x'.repeat(1150);
const EMBEDDED = { partitioned: true, sameSite: 'none' };

function routes(app) {
  app.get('/set', (req, res) => {
    const { cookies } = req.hatcheck;
    cookies.set('long', LONG);
    cookies.setSubKey('prefs', 'name', 'Ada L');
    cookies.setSubKey('prefs', 'size', '1+1');
    cookies.set('__Host-a', 'host');
    cookies.set('__Secure-a', 'secure', { maxAgeSeconds: 600 });
    cookies.set('embedded', 'partitioned', EMBEDDED);
    res.json({});
  });
  app.get('/list', (req, res) => res.json(req.hatcheck.cookies.list()));
  app.get('/clear', (req, res) => {
    req.hatcheck.cookies.deleteAll();
    req.hatcheck.cookies.delete('embedded', EMBEDDED);
    res.json({});
  });
  app.get('/probe', (req, res) => {
    const probe = req.hatcheck.cookies.probe(req.originalUrl);
    if (probe.answer === 'unknown') res.redirect(probe.retryUrl);
    else res.json(probe.answer);
  });
}

describeWithChromium('cookies in Chromium', () => {
  const newPage = useChromium();

  // Chromium keeps Secure cookies from loopback, so the url can be https with no certificate.
  async function visitor(page) {
    const { base } = await startApp({ routes, url: 'https://127.0.0.1' });
    return async (path) => (await page.goto(base + path)).json();
  }

  it('gets back chunked, sub-key, prefixed and Partitioned cookies, and deletes them', async () => {
    const page = await newPage();
    const open = await visitor(page);
    await open('/set');
    expect(await open('/list')).toEqual({
      long: LONG,
      prefs: 'name=Ada L&size=1+1',
      '__Host-a': 'host',
      '__Secure-a': 'secure',
      embedded: 'partitioned',
    });
    const held = await page.context().cookies();
    expect(held.filter((cookie) => cookie.partitionKey).map(({ name }) => name)).toEqual(['embedded']);
    await open('/clear');
    expect(await page.context().cookies()).toEqual([]);
    expect(await open('/probe')).toBe('yes');
  });

  it('is told no by the probe when cookies are blocked', async () => {
    const open = await visitor(await pageWithoutCookies());
    expect(await open('/probe')).toBe('no');
  });
});
