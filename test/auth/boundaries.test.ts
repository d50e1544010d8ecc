import { expect, it } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { describeEachStore } from '../support/stores.js';
import { cookieOf, enter, showUser, startSite } from './site.js';

describeEachStore('two applications on one database', (store) => {
  it('keeps apart their own users of the same id', async () => {
    const app = await startSite({ store });
    const other = await app.anotherNode({ url: 'http://other.localhost' });
    const stranger = await enter(other, { id: '1' });
    await enter(app, { id: '1' });
    await app.hatcheck.signIns.updateUser({ id: '1', roles: ['Admin'] });
    expect((await stranger.get('/private')).body.roles).toEqual([]);
    expect(await app.hatcheck.signIns.list('1')).toHaveLength(1);
    expect(await app.hatcheck.signIns.endAll('1')).toBe(1);
  });
});

function routes(app) {
  app.get('/token', (req, res) => res.json(req.hatcheck.csrfToken()));
  app.post('/verify', (req, res) => res.json(req.hatcheck.verifyCsrfToken(req.body.token)));
}

it('binds the CSRF token to the cookie that counted, not to a planted one', async () => {
  const app = await startSite({ routes });
  const mine = cookieOf(await enter(app, { id: '1' }));
  const planted = `${mine.split('=')[0]}=junk`;
  const token = (await app.agent({ cookie: planted }).get('/token')).body;
  expect((await app.agent({ cookie: `${planted}; ${mine}` }).post('/verify', { json: { token } })).body).toBe(false);
});

it('does not revive a CSRF token from before the sign-in at sign-out', async () => {
  const app = await startSite({ routes });
  const browser = app.agent();
  const token = (await browser.get('/token')).body;
  await enter(app, { id: '1' }, {}, browser);
  await browser.post('/auth/sign-out');
  expect((await browser.post('/verify', { json: { token } })).body).toBe(false);
});

it('leaves open a sign-in page that is given as a URL of the site', async () => {
  const auth = { defaultPolicy: {}, signInPath: 'http://localhost/login' };
  const app = await startSite({ url: 'http://localhost', auth, routes: (express) => express.use(showUser) });
  expect((await app.agent(NAVIGATION).get('/login')).status).toBe(200);
});

it("does not let csrf.exempt reach Hatcheck's own routes", async () => {
  const app = await startSite({ csrf: { exempt: ['/*'] } });
  expect((await app.agent({ 'sec-fetch-site': 'cross-site' }).post('/auth/sign-out')).status).toBe(403);
});
