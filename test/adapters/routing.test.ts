import { expect, it } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { describeEachFramework } from '../support/frameworks.js';
import { echo, startSite } from './site.js';

const as = (method, more) => ({ headers: { 'x-http-method-override': method, ...more } });

describeEachFramework('routing', (framework) => {
  it('routes a POST by its method override, while CSRF still sees a POST', async () => {
    const noDeleting = { check: (_user, request) => request.method !== 'DELETE' };
    const sized = ({ header, json, method }) => {
      header('x-method', method);
      header('content-length', '2');
      return json({});
    };
    const table = {
      'GET /in': async ({ hatcheck, json }) => json({ id: (await hatcheck.signIn({ id: 'ada' })).id }),
      'GET /item': sized,
      'GET /stream': ({ stream }) => stream(['one', 'two']),
      'GET /token': { csrf: true, handle: echo },
      'PUT /item': { policy: noDeleting, handle: echo },
      'PATCH /item': echo,
      'DELETE /item': { policy: noDeleting, handle: echo },
    };
    const app = await startSite(framework, table, { methodOverride: true });
    const browser = app.agent();
    await browser.get('/in');
    for (const method of ['PUT', 'patch']) {
      const { body } = await browser.post('/item', { json: { n: 1 }, ...as(method) });
      expect(body).toMatchObject({ method: method.toUpperCase(), body: { n: 1 } });
    }
    expect((await browser.post('/item', as('DELETE'))).body.code).toBe('forbidden');
    expect((await browser.post('/item', as('GET'))).status).toBe(400);
    expect((await browser.get('/item', as('DELETE'))).headers['x-method']).toBe('GET');

    expect((await browser.post('/item', as('HEAD'))).headers['x-method']).toBe('HEAD');
    for (const path of ['/item', '/stream', '/auth/me']) {
      const { status, text, headers } = await browser.post(path, as('HEAD'));
      expect([status, text, headers['content-length']], path).toEqual([200, '', '0']);
    }
    expect((await browser.send('HEAD', '/item')).headers['content-length']).toBe('2');
    expect((await browser.post('/item', as('HEAD', { 'sec-fetch-site': 'cross-site' }))).status).toBe(403);
    expect((await browser.post('/token', as('HEAD'))).status).toBe(403);
  });

  it('routes by the rewrite table and without the session id, and keeps the URL that the visitor sees', async () => {
    const table = {
      'GET /hotel': echo,
      'POST /hotel': echo,
      'GET /private': echo,
      'GET /link': async ({ session, json }) => {
        session.set('n', 1);
        return json({ link: await session.link('/read') });
      },
      'GET /read': async ({ session, json }) => json({ n: await session.get('n') }),
    };
    const app = await startSite(framework, table, {
      rewrites: { '/hotels/:name': '/hotel?name=:name', '/open/door': '/private' },
      session: { transport: 'url' },
      auth: { defaultPolicy: {}, anonymous: ['/hotel', '/link', '/read', '/open/*'] },
    });
    const url = '/hotels/ritz?name=other&nights=2';
    for (const target of [url, app.base + url]) {
      const { body } = await app.agent().get(target);
      expect([body.query, body.url], target).toEqual([{ name: 'ritz', nights: '2' }, url]);
    }
    expect((await app.agent().post(url, { form: { n: '1' } })).body.body).toEqual({ n: '1' });
    const { location } = (await app.agent(NAVIGATION).get('/open/door?a=1')).headers;
    expect(new URL(location, app.base).searchParams.get('returnTo')).toBe('/open/door?a=1');

    const { link } = (await app.agent().get('/link')).body;
    const { body, headers } = await app.agent().get(link);
    expect([body, headers['referrer-policy']]).toEqual([{ n: 1 }, 'no-referrer']);
  });
});
