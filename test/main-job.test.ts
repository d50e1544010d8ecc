import { expect, it } from 'vitest';
import { authorize } from '../src/adapters/node/index.js';
import { PASSWORD, startApp } from './support/app.js';
import { describeEachStore } from './support/stores.js';

function routes(app) {
  app.post('/cart', async (req, res) =>
    res.json(await req.session.update('cart', (skus = []) => [...skus, req.body.sku])),
  );
  app.get('/reports', authorize(), (req, res) => res.json({ by: req.user.name }));
}

describeEachStore('the main job', (store) => {
  it('keeps a cart through registration, and leaves nothing to a copy of the cookies after sign-out', async () => {
    const app = await startApp({ store, routes });
    const browser = app.agent();
    await browser.post('/cart', { json: { sku: 'a' } });
    const registered = await browser.post('/auth/register', { json: { email: 'ada@example.com', password: PASSWORD } });
    expect(registered.status).toBe(201);
    expect((await browser.post('/cart', { json: { sku: 'b' } })).body).toEqual(['a', 'b']);
    const thief = browser.copy();
    expect((await thief.get('/reports')).body).toEqual({ by: 'ada@example.com' });

    expect((await browser.post('/auth/sign-out')).status).toBe(204);
    expect((await thief.get('/reports')).status).toBe(401);
    expect((await thief.post('/cart', { json: { sku: 'c' } })).body).toEqual(['c']);
  });

  it('ends the refresh token when the client signs out with an access token that has expired', async () => {
    const app = await startApp({ store });
    await app.addUser();
    const tokens = await app.tokens();
    app.clock.advance(3600);
    expect((await app.agent().post('/auth/sign-out', { token: tokens.access_token })).status).toBe(401);
    expect((await app.refresh(tokens.refresh_token)).body.error).toBe('invalid_grant');
  });

  it('gives a mobile client tokens that refresh, and that are all dead after sign-out', async () => {
    const app = await startApp({ store, routes });
    await app.addUser();
    const first = await app.tokens();
    const second = (await app.refresh(first.refresh_token)).body;
    expect((await app.agent().get('/reports', { token: second.access_token })).status).toBe(200);

    expect((await app.agent().post('/auth/sign-out', { token: first.access_token })).status).toBe(204);
    expect((await app.agent().get('/reports', { token: second.access_token })).status).toBe(401);
    expect((await app.refresh(second.refresh_token)).body.error).toBe('invalid_grant');
  });
});
