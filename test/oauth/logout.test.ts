import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import * as openid from 'openid-client';
import { describe, expect, it } from 'vitest';
import { gate, listen, PASSWORD } from '../support/app.js';
import { commandJson } from '../support/processes.js';
import { describeEachStore } from '../support/stores.js';
import { formOn, startProvider } from './browser-flow.js';

const BYE = 'https://shop.example.com/bye?from=id';
const BACK = { post_logout_redirect_uri: BYE, state: 'a b&"c' };
const RETURNED = `${BYE}&state=a+b%26%22c`;
const CROSS_SITE = { origin: 'https://shop.example.com', 'sec-fetch-site': 'cross-site' };
const DAY = 86_400;

const logoutPath = (parameters) => `/oauth/logout?${new URLSearchParams(parameters)}`;
const isSignedIn = async (browser) => (await browser.get('/auth/me')).status === 200;
const startShop = () => startProvider({ client: { postLogoutRedirectUris: [BYE] } });

describe('RP-initiated logout', () => {
  it('signs out at once for an ID token of this sign-in, even an expired one, by GET or POST', async () => {
    const { config, browser, authorize, statusOf, signIn, agent, clock } = await startShop();
    const tokens = await authorize();
    const url = openid.buildEndSessionUrl(config, { id_token_hint: tokens.id_token, ...BACK });
    const stolen = browser.copy();
    for (const _time of ['signed in', 'signed out already']) {
      expect(await browser.get(url.pathname + url.search)).toMatchObject({
        status: 303,
        headers: { location: RETURNED },
      });
    }
    expect([await isSignedIn(stolen), await statusOf(tokens.access_token)]).toEqual([false, 401]);

    const second = await signIn();
    const { id_token } = await authorize({}, { agent: second });
    clock.advance(20 * 60);
    const posted = await agent().post('/oauth/logout', { form: { id_token_hint: id_token }, headers: CROSS_SITE });
    expect(await isSignedIn(second)).toBe(true);
    expect((await second.get(posted.headers.location)).text).toContain('You are signed out');
    expect(await isSignedIn(second)).toBe(false);
  });

  it('asks first without such a token, and takes the answer only from its own page', async () => {
    const { authorize, signIn, addUser } = await startShop();
    await addUser('bob@example.com');
    const bobs = await authorize({}, { agent: await signIn('bob@example.com') });
    for (const [parameters, location] of [
      [{}, '/oauth/logout'],
      [{ client_id: 'shop', ...BACK }, RETURNED],
      [{ id_token_hint: (await authorize()).id_token, ...BACK }, RETURNED],
      [{ id_token_hint: bobs.id_token, ...BACK }, RETURNED],
    ]) {
      const browser = await signIn();
      const page = await browser.get(logoutPath(parameters));
      expect(page.text).toContain('You are signed in as ada@example.com');
      const { action, fields } = formOn(page);
      expect((await browser.post(action, { form: fields, headers: CROSS_SITE })).status).toBe(403);
      expect(await isSignedIn(browser)).toBe(true);
      expect((await browser.post(action, { form: fields })).headers.location).toBe(location);
      expect(await isSignedIn(browser)).toBe(false);
    }
  });

  it('names the fault of a wrong request, never redirects for it, and still lets the user sign out', async () => {
    const { browser, authorize, addClient, agent } = await startShop();
    await addClient('other', { postLogoutRedirectUris: ['https://other.example.com/'] });
    const { id_token, access_token } = await authorize();
    const hinted = { id_token_hint: id_token, ...BACK };
    const tooLong = { ...hinted, state: 'x'.repeat(8000) };
    const cases = [
      [{ ...hinted, post_logout_redirect_uri: `${BYE}x` }, 'not registered'],
      [{ ...hinted, post_logout_redirect_uri: 'https://other.example.com/' }, 'not registered'],
      [{ ...hinted, post_logout_redirect_uri: 'https://shop.example.com/callback' }, 'not registered'],
      [{ ...hinted, client_id: 'other' }, 'different clients'],
      [{ ...hinted, id_token_hint: access_token }, 'not an ID token'],
      [{ ...hinted, id_token_hint: id_token.replace(/[^.]+$/, 'AAAA'), client_id: 'shop' }, 'not an ID token'],
      [{ client_id: 'no\0body', ...BACK }, 'does not exist'],
      [BACK, 'needs an id_token_hint or a client_id'],
      [tooLong, 'longer than 8000'],
    ];
    for (const [parameters, cause] of [...cases, [[...Object.entries(hinted), ['state', 'b']], 'more than once']]) {
      expect(await browser.get(logoutPath(parameters))).toMatchObject({
        status: 400,
        text: expect.stringContaining(cause),
      });
    }
    for (const [form] of cases) {
      expect((await agent().post('/oauth/logout/confirm', { form })).headers.location).toBe('/oauth/logout');
    }
    expect((await agent().post('/oauth/logout', { form: tooLong })).text).toContain('longer than 8000');
    expect(await isSignedIn(browser)).toBe(true);
    const page = await browser.get(logoutPath(BACK), { headers: { 'accept-language': 'zh-CN' } });
    expect(page.text).toContain('您仍可在此退出登录');
    await browser.post(formOn(page).action, { form: {} });
    expect(await isSignedIn(browser)).toBe(false);
  });
});

/** A provider whose client `shop` listens for logout tokens. `shop.answer(res)` may be replaced. */
async function startWithListener(options) {
  const shop = { heard: [], answer: (res) => res.end() };
  const { base } = await listen(async (req, res) => {
    const token = new URLSearchParams(Buffer.concat(await req.toArray()).toString()).get('logout_token');
    shop.heard.push({ path: req.url, type: req.headers['content-type'], token });
    shop.answer(res);
  });
  const app = await startProvider({ client: { backChannelLogoutUri: `${base}/logout`, consent: false }, ...options });
  const { store, oauth } = app.internals;
  const notices = () => store.db.selectFrom('hatcheck_logout_notices').selectAll().execute();
  return {
    ...app,
    shop,
    notices,
    send: () => oauth.backChannel.send(),
    async enter(login) {
      const agent = await app.signIn(login);
      return { agent, sid: (await app.authorize({}, { agent })).claims().sid };
    },
  };
}

describeEachStore('back-channel logout', (store) => {
  it('sends one valid token, from one of two machines, for a sign-in that has ended', async () => {
    const app = await startWithListener({ store });
    const { shop, config, browser, authorize, hatcheck } = app;
    const other = await app.anotherNode();
    const sendFromBoth = () => Promise.all([app.send(), other.internals.oauth.backChannel.send()]);
    expect(config.serverMetadata()).toMatchObject({
      backchannel_logout_supported: true,
      backchannel_logout_session_supported: true,
    });
    const { sid, sub } = (await authorize()).claims();
    await authorize({ scope: 'openid offline_access' });
    await authorize({}, { config: (await app.addClient('deaf')).config });
    const staying = await app.enter();
    await sendFromBoth();
    expect(shop.heard).toEqual([]);

    await browser.post('/auth/sign-out');
    await sendFromBoth();
    await expect.poll(app.notices).toMatchObject([{ waits_for: staying.sid }]);
    expect(shop.heard).toMatchObject([{ path: '/logout', type: 'application/x-www-form-urlencoded' }]);
    const [{ token }] = shop.heard;
    const keys = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri));
    const { payload } = await jwtVerify(token, keys, { typ: 'logout+jwt', algorithms: ['RS256'] });
    expect(payload).toEqual({
      iss: hatcheck.url,
      aud: 'shop',
      sub,
      sid,
      jti: expect.any(String),
      iat: expect.any(Number),
      exp: payload.iat + 120,
      events: { 'http://schemas.openid.net/event/backchannel-logout': {} },
    });
    expect(await app.statusOf(token)).toBe(401);
    expect((await staying.agent.get(logoutPath({ id_token_hint: token }))).status).toBe(400);
  });
});

describe('back-channel logout', () => {
  it('follows a new password, a disabled user and expiry', async () => {
    const app = await startWithListener();
    const { users, cleanUp } = app.hatcheck;
    const endings = {
      password: (id) => users.setPassword(id, `${PASSWORD} anew`),
      disabled: (id) => users.update(id, { disabled: true }),
      expiry() {
        app.clock.advance(400 * DAY);
        return cleanUp();
      },
    };
    for (const [name, end] of Object.entries(endings)) {
      const user = await app.addUser(`${name}@example.com`);
      const { sid } = await app.enter(user.email);
      await end(user.id);
      await app.send();
      await expect.poll(() => app.shop.heard.length, { message: name }).toBe(1);
      expect(decodeJwt(app.shop.heard.pop().token)).toMatchObject({ sid, sub: user.id });
    }
  });

  it('tells of a user whom a command removed while no server ran', async () => {
    const app = await startWithListener();
    const { sid } = await app.enter();
    await app.hatcheck.close();
    await commandJson(['users', 'remove', app.ada.email, '--data', app.options.dataDir]);
    await app.anotherNode();
    await expect.poll(() => app.shop.heard.map(({ token }) => decodeJwt(token).sid)).toEqual([sid]);
  });

  it('tries twelve times with growing waits and fresh tokens, follows no redirect, and stops at a 400', async () => {
    const { shop, enter, send, notices, clock, logs } = await startWithListener();
    const failures = [
      (res) => res.writeHead(503).end(),
      (res) => res.writeHead(307, { location: '/elsewhere' }).end(),
      (res) => res.destroy(),
    ];
    shop.answer = (res) => failures[shop.heard.length % failures.length](res);
    await (await enter()).agent.post('/auth/sign-out');
    for (let attempts = 1; attempts < 12; attempts++) {
      const wait = 5 * 2 ** (attempts - 1);
      await send();
      await expect.poll(notices).toMatchObject([{ attempts, due_at: clock.now() + wait * 1000 }]);
      clock.advance(wait - 1);
      await send();
      expect(shop.heard).toHaveLength(attempts);
      clock.advance(1);
    }
    await send();
    await expect.poll(notices).toEqual([]);
    expect(shop.heard.map(({ path }) => path)).toEqual(Array(12).fill('/logout'));
    expect(decodeJwt(shop.heard[11].token).iat).toBe(Math.floor(clock.now() / 1000));

    shop.answer = (res) => res.writeHead(400).end();
    await (await enter()).agent.post('/auth/sign-out');
    await send();
    await expect.poll(notices).toEqual([]);
    expect(logs.filter(({ level }) => level === 'error')).toMatchObject([
      { clientId: 'shop', attempts: 12 },
      { clientId: 'shop', attempts: 1, error: 'it answered 400' },
    ]);
    expect(JSON.stringify(logs)).not.toContain(shop.heard[0].token);
  });

  it('stops waiting for a client that does not answer, and succeeds later', async () => {
    const { shop, enter, send, notices, clock, logs } = await startWithListener();
    const asked = gate();
    shop.answer = asked.pass;
    await (await enter()).agent.post('/auth/sign-out');
    await Promise.all([send(), asked.reached]);
    await expect.poll(notices).toMatchObject([{ due_at: clock.now() + 5000 }]);
    expect(logs).toContainEqual(expect.objectContaining({ attempts: 1, error: expect.stringContaining('timeout') }));
    shop.answer = (res) => res.writeHead(204).end();
    clock.advance(5);
    await send();
    await expect.poll(notices).toEqual([]);
    expect(shop.heard).toHaveLength(2);
  });
});
