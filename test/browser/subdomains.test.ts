import { expect, it } from 'vitest';
import { authorize } from '../../src/adapters/node/index.js';
import { PASSWORD, startApp } from '../support/app.js';
import { submitForm, useChromium } from '../support/chromium.js';
import { describeWithChromium } from '../support/needs.js';
import { freshStore } from '../support/stores.js';

function routes(app) {
  app.get('/add/:item', async (req, res) =>
    res.json(await req.session.update('cart', (items = []) => [...items, req.params.item])),
  );
  app.get('/me', authorize(), (req, res) => res.json(req.user.name));
}

// Chromium maps every name under .localhost to loopback.
async function startPair(application) {
  const shared = { routes, application, ...(await freshStore()) };
  const www = await startApp({ ...shared, host: 'www.shop.localhost' });
  const auth = { signInPath: `${www.options.url}/account/sign-in` };
  const blog = await startApp({ ...shared, host: 'blog.shop.localhost', accounts: false, oauth: false, auth });
  await www.addUser();
  return [www.options.url, blog.options.url];
}

const signIn = (page) => submitForm(page, 'Sign in', { 'Email or user name': 'ada@example.com', Password: PASSWORD });

describeWithChromium('two apps on sibling subdomains', () => {
  const newPage = useChromium();
  const jsonAt = async (page, url) => (await page.goto(url)).json();

  it('share the session and a single sign-on once they name one application and the parent domain', async () => {
    const [www, blog] = await startPair({ name: 'shop', domain: 'shop.localhost' });
    const page = await newPage();
    await page.goto(`${www}/add/a`);
    expect(await jsonAt(page, `${blog}/add/b`)).toEqual(['a', 'b']);

    await page.goto(`${blog}/me`);
    await signIn(page);
    expect(page.url()).toBe(`${blog}/me`);
    expect(await jsonAt(page, `${blog}/me`)).toBe('ada@example.com');
    expect(await jsonAt(page, `${blog}/add/c`)).toEqual(['a', 'b', 'c']);

    await page.goto(`${www}/account`);
    await submitForm(page, 'Sign out');
    await page.goto(`${blog}/me`);
    expect(page.url()).toContain(`${www}/account/sign-in`);
    expect(await jsonAt(page, `${blog}/add/d`)).toEqual(['d']);
  });

  it('are apart by default, even on one database', async () => {
    const [www, blog] = await startPair(undefined);
    const page = await newPage();
    await page.goto(`${www}/add/a`);
    expect(await jsonAt(page, `${blog}/add/b`)).toEqual(['b']);
    await page.goto(`${blog}/me`);
    await signIn(page);
    expect(page.url()).toBe(`${www}/account`);
    await page.goto(`${blog}/me`);
    expect(page.url()).toContain('/account/sign-in');
  });
});
