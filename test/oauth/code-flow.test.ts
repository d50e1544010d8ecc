import { decodeProtectedHeader } from 'jose';
import * as openid from 'openid-client';
import { expect, it } from 'vitest';
import { ADMIN_ROLE } from '../../src/accounts/admins.js';
import { startBeside } from '../aspnet/schemes/legacy-app.js';
import { PASSWORD } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { CALLBACK, formOn, startProvider } from './browser-flow.js';

/** The fields of a token request for a new code. */
async function freshCode(app, parameters) {
  const { path, checks } = await app.request(parameters);
  const code = (await app.walk(path)).searchParams.get('code');
  const client = { client_id: 'shop', client_secret: app.secret };
  return {
    grant_type: 'authorization_code',
    code,
    redirect_uri: CALLBACK,
    code_verifier: checks.pkceCodeVerifier,
    ...client,
  };
}
const redeem = (app, form) => app.agent().post('/oauth/token', { form });

describeEachStore('the code flow', (store) => {
  it('takes openid-client through sign-in, consent, userinfo and refresh, and asks only once', async () => {
    const app = await startProvider({ store });
    const [agent, pages] = [app.agent(), []];
    const tokens = await app.authorize({ scope: 'openid profile email read', nonce: 'n-1' }, { agent, pages });
    expect(pages).toEqual(['/account/sign-in', '/oauth/consent']);
    expect(decodeProtectedHeader(tokens.id_token).alg).toBe('RS256');
    const { id: sub, email } = app.ada;
    const profile = { sub, name: email, preferred_username: email, email, email_verified: true, roles: ['Auditor'] };
    expect(tokens.claims()).toMatchObject({ ...profile, aud: 'shop', amr: ['pwd'] });
    expect(await openid.fetchUserInfo(app.config, tokens.access_token, sub)).toEqual(profile);
    const { nonce, ...kept } = tokens.claims();
    expect((await openid.refreshTokenGrant(app.config, tokens.refresh_token)).claims()).toEqual(kept);

    await app.authorize({ scope: 'openid read', prompt: 'none' }, { agent, pages });
    expect(pages).toHaveLength(2);
    await app.authorize({ scope: 'openid phone' }, { agent, pages });
    await app.authorize({ scope: 'openid read phone', prompt: 'consent' }, { agent, pages });
    expect(pages).toHaveLength(4);
  });

  it('gives one success to fifty parallel uses of a code on two servers, and ends its tokens', async () => {
    const app = await startProvider({ store });
    const nodes = [app, await app.anotherNode()];
    const form = await freshCode(app);
    const answers = await Promise.all(Array.from({ length: 50 }, (_, n) => redeem(nodes[n % 2], form)));
    const [won, ...others] = answers.map(({ body }) => body).sort((a, b) => Boolean(a.error) - Boolean(b.error));
    expect(others.map(({ error }) => error)).toEqual(Array(49).fill('invalid_grant'));
    await app.hearFeed();
    expect(await app.statusOf(won.access_token)).toBe(401);
    await expect(openid.refreshTokenGrant(app.config, won.refresh_token)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
  });

  it("ends a grant with the browser's sign-in, unless it holds offline_access", async () => {
    const app = await startProvider({ store });
    const [online, offline] = [await app.authorize(), await app.authorize({ scope: 'openid offline_access' })];
    const unused = await freshCode(app, { scope: 'offline_access' });
    const statuses = () => Promise.all([online, offline].map((tokens) => app.statusOf(tokens.access_token)));
    expect(await statuses()).toEqual([200, 200]);
    await app.browser.post('/auth/sign-out');
    expect(await statuses()).toEqual([401, 200]);
    await expect(openid.refreshTokenGrant(app.config, online.refresh_token)).rejects.toMatchObject({
      error: 'invalid_grant',
    });
    await openid.refreshTokenGrant(app.config, offline.refresh_token);
    expect((await redeem(app, unused)).body.error).toBe('invalid_grant');
  });

  it("keeps an app of your own signed in when it changes the password, which ends the browser's sign-in", async () => {
    const app = await startProvider({ store, client: { consent: false } });
    const { access_token: token } = await app.authorize();
    const json = { currentPassword: PASSWORD, newPassword: 'another long phrase' };
    await app.agent().post('/auth/password', { json, token });
    expect([await app.statusOf(token), await app.statusOf(undefined, app.browser)]).toEqual([200, 401]);
  });

  it('ends tokens and waiting codes when the user takes the consent back', async () => {
    const app = await startProvider({ store, client: { name: '<b>Shop</b>' } });
    const tokens = await app.authorize({ scope: 'openid offline_access' });
    const unused = await freshCode(app);
    expect((await app.browser.get('/account/apps')).text).toContain('&lt;b&gt;Shop');
    const forged = { form: { client: 'shop' }, headers: { origin: 'https://other.example.com' } };
    expect((await app.browser.post('/account/apps', forged)).status).toBe(403);
    expect(await app.statusOf(tokens.access_token)).toBe(200);
    await app.browser.post('/account/apps', { form: { client: 'shop' } });
    expect([await app.statusOf(tokens.access_token), (await redeem(app, unused)).status]).toEqual([401, 400]);
    await expect(app.authorize({ prompt: 'none' })).rejects.toMatchObject({ error: 'consent_required' });
  });
});

it('refuses a code with the wrong client, redirect or verifier, after a minute, and after a password change', async () => {
  const app = await startProvider();
  const other = await app.addClient('other');
  const form = await freshCode(app);
  for (const change of [
    { client_id: 'other', client_secret: other.secret },
    { redirect_uri: `${CALLBACK}/` },
    { redirect_uri: '' },
    { code_verifier: openid.randomPKCECodeVerifier() },
    { code_verifier: '' },
    { code: 'made-up' },
  ]) {
    expect((await redeem(app, { ...form, ...change })).body.error, JSON.stringify(change)).toBe('invalid_grant');
  }
  const { access_token } = (await redeem(app, form)).body;
  await redeem(app, { ...form, code_verifier: '' });
  expect(await app.statusOf(access_token)).toBe(200);

  const late = await freshCode(app);
  app.clock.advance(60);
  expect([(await redeem(app, late)).status, (await redeem(app, form)).status]).toEqual([400, 400]);
  expect(await app.statusOf(access_token)).toBe(401);

  const overtaken = await freshCode(app);
  await app.browser.post('/auth/password', { json: { currentPassword: PASSWORD, newPassword: 'another long phrase' } });
  expect((await redeem(app, overtaken)).body.error).toBe('invalid_grant');
  expect(JSON.stringify(app.logs)).not.toContain(form.code);
});

it("ends a grant when the browser's sign-in goes idle, and not while that is in use", async () => {
  const app = await startProvider({ auth: { idleSeconds: 120 } });
  const { access_token, refresh_token } = await app.authorize();
  const statusAfter = async (seconds) => {
    app.clock.advance(seconds);
    await app.hearFeed();
    return app.statusOf(access_token);
  };
  expect([await statusAfter(100), await app.statusOf(undefined, app.browser)]).toEqual([200, 200]);
  expect([await statusAfter(119), await statusAfter(1)]).toEqual([200, 401]);
  await expect(openid.refreshTokenGrant(app.config, refresh_token)).rejects.toMatchObject({ error: 'invalid_grant' });
});

it("gives somebody else's app no ASP.NET ticket, no account route of the template and no admin API", async () => {
  const { folder } = await startBeside('owinBearer');
  const aspnet = { webConfig: folder, owinBearer: { issue: () => true }, webApi: true };
  const app = await startProvider({ aspnet, admin: true });
  await app.hatcheck.users.update(app.ada.id, { roles: [ADMIN_ROLE] });
  const tokenFor = async (form) => (await app.agent().post('/Token', { form })).body.access_token;
  const token = await tokenFor(await freshCode(app));
  const json = { OldPassword: PASSWORD, NewPassword: 'another long phrase', ConfirmPassword: 'another long phrase' };
  expect(decodeProtectedHeader(token).typ).toBe('at+jwt');
  expect((await app.agent().post('/api/Account/ChangePassword', { json, token })).status).toBe(403);
  expect((await app.agent().get('/admin/api/users', { token })).status).toBe(403);
  await app.hatcheck.clients.update('shop', { consent: false });
  expect(await tokenFor(await freshCode(app))).toMatch(/^[\w-]+$/);
});

it('lets only a client with a secret do without PKCE, and then refuses a verifier', async () => {
  const app = await startProvider({ client: { requirePkce: false } });
  const form = await freshCode(app, { code_challenge: undefined, code_challenge_method: undefined });
  expect((await redeem(app, form)).body.error).toBe('invalid_grant');
  expect((await redeem(app, { ...form, code_verifier: '' })).status).toBe(200);
  await expect(app.addClient('app', { public: true, requirePkce: false })).rejects.toThrow('requirePkce');
});

it('asks for a new sign-in once for prompt=login and for max_age', async () => {
  const app = await startProvider({ client: { consent: false } });
  const signInsFor = async (parameters) => {
    const pages = [];
    app.clock.advance(2);
    const { auth_time } = (await app.authorize(parameters, { pages })).claims();
    return [pages.length, Math.floor(app.clock.now() / 1000) - auth_time];
  };
  expect(await signInsFor({ max_age: '100' })).toEqual([0, 2]);
  for (const parameters of [{ max_age: '1' }, { max_age: '0' }, { prompt: 'login' }, { prompt: 'select_account' }]) {
    expect(await signInsFor(parameters), JSON.stringify(parameters)).toEqual([1, 0]);
  }
  await expect(signInsFor({ max_age: '1', prompt: 'none' })).rejects.toMatchObject({ error: 'login_required' });
});

it('follows login_hint and id_token_hint', async () => {
  const app = await startProvider({ client: { consent: false } });
  const stranger = app.agent();
  const { location } = (await stranger.get((await app.request({ login_hint: 'a"b@example.com' })).path)).headers;
  expect((await stranger.get(location)).text).toContain('value="a&quot;b@example.com"');

  const { id_token, access_token } = await app.authorize();
  await app.addUser('bob@example.com');
  const silent = (id_token_hint, agent) => app.authorize({ prompt: 'none', id_token_hint }, { agent });
  expect((await silent(id_token)).claims().sub).toBe(app.ada.id);
  await expect(silent(id_token, await app.signIn('bob@example.com'))).rejects.toMatchObject({
    error: 'login_required',
  });
  await expect(silent(access_token)).rejects.toMatchObject({ error: 'invalid_request' });
  expect(await app.statusOf(id_token)).toBe(401);
});

it("takes a decision only from the page's own origin and sign-in", async () => {
  const app = await startProvider();
  const { path, checks } = await app.request();
  const page = await app.browser.get(path);
  expect(page.headers['content-security-policy']).toContain("frame-ancestors 'none'");
  const { action, fields } = formOn(page);
  const decide = (agent, decision, headers) => agent.post(action, { form: { ...fields, decision }, headers });
  expect((await decide(app.browser, 'allow', { origin: 'https://shop.example.com' })).status).toBe(403);
  expect((await decide(await app.signIn(), 'allow')).status).toBe(200);
  const denied = await decide(app.browser, 'deny');
  expect(denied.status).toBe(303);
  const outcome = openid.authorizationCodeGrant(app.config, new URL(denied.headers.location), checks);
  await expect(outcome).rejects.toMatchObject({ error: 'access_denied' });
});

it('lets no token get a code, and only an app of your own manage the account', async () => {
  const app = await startProvider();
  const own = await app.addClient('own', { consent: false, public: true, idTokenAlgorithm: 'ES256' });
  const [theirs, ours] = [await app.authorize(), await app.authorize({}, own)];
  expect(decodeProtectedHeader(ours.id_token).alg).toBe('ES256');
  const list = async ({ access_token: token }) => (await app.agent().get('/auth/sign-ins', { token })).status;
  expect([await list(theirs), await list(ours)]).toEqual([403, 200]);
  const asked = await app.agent().get((await app.request()).path, { token: ours.access_token });
  expect(asked.headers.location).toMatch(/^\/account\/sign-in/);
});

it("serves the users of an app's own table, below a base path", async () => {
  const app = await startProvider();
  const routes = (express) =>
    express.get('/login', (req, res) => req.hatcheck.signIn({ id: '7' }).then(() => res.redirect(req.query.returnTo)));
  const own = await app.anotherNode({ url: `${app.base}/id`, accounts: false, auth: { signInPath: '/login' }, routes });
  const callback = await app.walk(`/id${(await app.request()).path}`, own.agent());
  expect([callback.searchParams.get('iss'), callback.searchParams.has('code')]).toEqual([`${app.base}/id`, true]);
  expect((await own.agent().get('/id/account/style.css')).status).toBe(200);
});
