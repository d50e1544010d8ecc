import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { authorize } from '../../../src/adapters/node/index.js';
import { claimTypes, coreTickets, owinTickets, readWebConfig } from '../../../src/aspnet/index.js';
import { PASSWORD } from '../../support/app.js';
import { cookieNames, startBeside } from './legacy-app.js';

async function me(browser, options) {
  const { status, body } = await browser.get('/me', options);
  return { status, id: body.id, name: body.name, roles: body.roles };
}

it('a Forms name that is an account id is not that id', async () => {
  const app = await startBeside('forms');
  const { id } = await app.addUser();
  expect((await me(app.holding(app.ticket({ name: id })))).id).not.toBe(id);
});

it('a look-alike Forms name is not the account', async () => {
  const app = await startBeside('forms');
  const { id } = await app.addUser('boss@example.com', { name: 'boss1', roles: ['Admin'] });
  expect(await me(app.holding(app.ticket({ name: 'boss¹' })))).not.toMatchObject({ id });
});

it('an exchanged ticket dies with a password change in that browser', async () => {
  const app = await startBeside('coreCookie', { exchange: true });
  const { id } = await app.addUser();
  const text = app.ticket({ id });
  const browser = app.holding(text);
  await browser.get('/me');
  app.clock.advance(5);
  const response = await browser.post('/auth/password', {
    json: { currentPassword: PASSWORD, newPassword: 'another long phrase' },
  });
  expect([response.status, await app.statusOf(app.holding(text))]).toEqual([204, 401]);
});

it('after an exchange, the next ASP.NET user of the browser is not the first', async () => {
  const app = await startBeside('coreCookie', { exchange: true });
  const browser = app.holding();
  await browser.get('/me');
  app.holding(app.ticket({ id: 'id-8', name: 'bob', roles: ['Admin'] }), browser);
  expect(await me(browser)).toMatchObject({ name: 'bob', roles: ['Admin'] });
});

it('an external bearer token is no sign-in', async () => {
  const app = await startBeside('owinBearer');
  const { id } = await app.addUser();
  const token = owinTickets(readWebConfig(app.folder), 'access-token').write({
    authenticationType: 'Bearer',
    properties: [],
    claims: [
      { type: claimTypes.id, value: id, issuer: 'Twitter' },
      { type: claimTypes.name, value: 'eve', issuer: 'Twitter' },
    ],
  });
  expect(await me(app.agent(), { token })).toMatchObject({ status: 401, name: undefined });
});

it('a claim taken from the account is gone', async () => {
  const app = await startBeside(
    'coreCookie',
    { issue: true },
    { routes: (server) => server.get('/me', authorize({ claims: { plan: 'pro' } }), (req, res) => res.json(req.user)) },
  );
  const { id } = await app.addUser(undefined, { claims: { plan: 'pro' } });
  const browser = await app.signIn();
  await app.hatcheck.users.update(id, { claims: {} });
  expect(await app.statusOf(browser)).toBe(403);
});

it('a Forms ticket dies with its renamed and removed user', async () => {
  const app = await startBeside('forms');
  const { id } = await app.addUser();
  const browser = app.holding();
  app.clock.advance(5);
  await app.hatcheck.users.update(id, { email: 'new@example.com' });
  await app.hatcheck.users.remove(id);
  expect(await app.statusOf(browser)).toBe(401);
});

it('a link from another site does not sign out under SameSite=Strict', async () => {
  const first = await startBeside('forms');
  const path = join(first.folder, 'Web.config');
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(
      '</system.web>',
      '<authentication mode="Forms"><forms cookieSameSite="Strict"/></authentication></system.web>',
    ),
  );
  const app = await startBeside('forms', { issue: true }, { aspnet: { webConfig: first.folder } });
  await app.addUser();
  const browser = await app.signIn();
  const lax = browser.jar.getCookieStringSync(app.base, { sameSiteContext: 'lax' });
  expect(lax).not.toContain(cookieNames.forms);
  await app.agent({ cookie: lax, 'sec-fetch-site': 'cross-site' }).get('/me');
  expect(await app.statusOf(browser)).toBe(200);
});

it('a readUserData that throws does not stop sign-out', async () => {
  const app = await startBeside('forms', { readUserData: ({ userData }) => JSON.parse(userData) });
  expect((await app.holding().post('/auth/sign-out')).status).toBe(204);
});

it('a reference token works beside OWIN tickets, and a token for another API does not become a ticket', async () => {
  const app = await startBeside('owinBearer', { issue: true }, { aspnet: { webApi: true } });
  await app.addUser();
  await app.tokens();
  await app.hatcheck.clients.update('mobile', { accessTokenFormat: 'opaque', resources: ['urn:orders'] });
  const form = { grant_type: 'password', client_id: 'mobile', username: 'ada@example.com', password: PASSWORD };
  for (const [path, more, isReference, status] of [
    ['/oauth/token', {}, true, 200],
    ['/Token', {}, false, 200],
    ['/Token', { resource: 'urn:orders' }, true, 401],
  ]) {
    const token = (await app.agent().post(path, { form: { ...form, ...more } })).body.access_token;
    expect([token.startsWith('hat_'), (await app.agent().get('/me', { token })).status]).toEqual([isReference, status]);
  }
});

it('a revoked OWIN refresh token is not exchanged', async () => {
  const app = await startBeside('owinBearer', { exchangeRefreshTokens: true });
  const { id } = await app.addUser();
  await app.tokens();
  const token = app.ticket({ id }, 'owinRefresh');
  const response = await app.agent().post('/oauth/revoke', { form: { token, client_id: 'mobile' } });
  expect([response.status, (await app.refresh(token)).status]).toEqual([200, 400]);
});

it('reuse of an OWIN refresh token ends every sign-in made of it', async () => {
  const app = await startBeside('owinBearer', { exchangeRefreshTokens: true });
  const { id } = await app.addUser();
  await app.tokens();
  const token = app.ticket({ id }, 'owinRefresh');
  await app.refresh(token);
  const second = (await app.refresh(token)).body;
  app.clock.advance(60);
  await app.refresh(token);
  expect((await app.refresh(second.refresh_token)).status).toBe(400);
});

it('a bound ticket that names another user is not the first', async () => {
  const app = await startBeside('coreCookie');
  const issuing = await app.anotherNode({ aspnet: { ...app.options.aspnet, coreCookie: { issue: true } } });
  await app.addUser();
  const browser = await issuing.signIn();
  const ours = coreTickets({ keyRing: app.folder, applicationName: 'shop' }, 'Identity.Application').read(
    browser.cookie('Application').value,
  );
  const properties = ours.properties.filter(([key]) => key === 'hatcheck.id');
  expect((await me(app.holding(app.ticket({ id: 'id-8', name: 'bob', properties })))).name).toBe('bob');
});

it('a key ring with no usable key does not half sign in', async () => {
  const app = await startBeside('coreCookie', { issue: true });
  await app.addUser();
  writeFileSync(
    join(app.folder, 'r.xml'),
    `<revocation version="1"><revocationDate>2199-01-01T00:00:00Z</revocationDate><key id="*"/></revocation>`,
  );
  app.clock.advance(6);
  const browser = app.agent();
  const response = await browser.post('/auth/sign-in', { json: { login: 'ada@example.com', password: PASSWORD } });
  expect([response.status, await app.statusOf(browser)]).toEqual([200, 200]);
});

it('junk gives no 500', async () => {
  const app = await startBeside('coreCookie', { exchange: true, bearer: true });
  const name = cookieNames.coreCookie;
  const all = [];
  for (const value of [
    'chunks-99999999999',
    'chunks--1',
    'chunks-2',
    'CfDJ8',
    '%',
    '"',
    `chunks-1; ${name}C1=chunks-1`,
    app.ticket().slice(0, 60),
  ])
    all.push(await app.statusOf(app.agent({ cookie: `${name}=${value}` })));
  for (const fields of [
    {
      claims: [
        ['amr', 'a'],
        ['amr', 'a'],
        ['amr', '-_'],
      ],
    },
    {
      claims: [
        ['__proto__', 'x'],
        ['a\0', 'b\0'],
      ],
      roles: ['', 'x\0'],
    },
    { expires: new Date('9999-12-31') },
    { name: ' ' },
  ])
    all.push(await app.statusOf(app.holding(app.ticket(fields))));
  expect(all).not.toContain(500);
});
