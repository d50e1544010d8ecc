import { generateKeyPairSync } from 'node:crypto';
import { expect, it, onTestFinished } from 'vitest';
import { serve } from '../../src/server/serve.js';
import { NAVIGATION } from '../support/agent.js';
import { PASSWORD, startApp } from '../support/app.js';
import { tempFolder } from '../support/stores.js';
import { adminCalls, outcome, ROOT, startAdmin } from './support.js';

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const OWN_ADMIN = { id: 'own', roles: ['Admin'] };

it('closes every admin route to all but admins', async () => {
  const app = await startAdmin({
    auth: {
      basic: true,
      schemes: [
        { name: 'key', authenticate: (request) => (request.header('x-key') ? { user: OWN_ADMIN } : undefined) },
      ],
    },
    routes(express) {
      express.post('/own', (req, res) =>
        req.hatcheck.signIn({ id: req.body.id, roles: ['Admin'] }).then(() => res.end()),
      );
      express.get('/who', (req, res) => res.json(req.user));
    },
  });
  const { clients } = app.hatcheck;
  await clients.add({ id: 'mobile', public: true, grants: ['password'], scopes: ['read', 'admin'] });
  const { secret } = await clients.add({ id: 'job', scopes: ['admin'] });
  const form = { grant_type: 'client_credentials', client_id: 'job', client_secret: secret };
  const withToken = async (login, scope) => app.agent(bearer((await app.tokens(login, { scope })).access_token));
  const own = app.agent();
  await own.post('/own', { json: { id: app.root.id } });
  const adminToken = await withToken(ROOT, 'admin');

  // The caller, and what the API and the console answer.
  const callers = {
    anonymous: [app.agent(), '401 unauthenticated', 401],
    'an ordinary user': [await app.signIn(), '403 forbidden', 403],
    "an admin's token without the scope": [await withToken(ROOT, 'read'), '403 insufficient_scope', 401],
    "an ordinary user's token with the scope": [await withToken('ada@example.com', 'admin'), '403 forbidden', 401],
    "a client's own token with the scope": [
      app.agent(bearer((await app.agent().post('/oauth/token', { form })).body.access_token)),
      '403 forbidden',
      401,
    ],
    'an admin by Basic': [
      app.agent({ authorization: `Basic ${btoa(`${ROOT}:${PASSWORD}`)}` }),
      '401 unauthenticated',
      401,
    ],
    "an admin by the app's own scheme": [app.agent({ 'x-key': 'yes' }), '401 unauthenticated', 401],
    "the app's own user with the role and an admin's id": [own, '403 forbidden', 403],
  };
  const calls = adminCalls(app, (path) => (path.includes('clients') ? 'job' : app.ada.id));
  expect(calls.length).toBeGreaterThan(45);
  const [latest] = await app.hatcheck.audit.list({ limit: 1 });
  for (const [who, [agent, byApi, byConsole]] of Object.entries(callers)) {
    expect((await agent.get('/who')).text !== '', `${who} is known to the app`).toBe(who !== 'anonymous');
    for (const { method, path } of calls) {
      const response = await agent.send(method, path, { headers: { 'if-match': '*' } });
      const isApi = path.startsWith('/admin/api/');
      expect(isApi ? outcome(response) : response.status, `${who}: ${method} ${path}`).toBe(isApi ? byApi : byConsole);
    }
  }
  for (const { method, path } of calls) {
    const label = `${method} ${path}`;
    if (method === 'GET') {
      expect((await app.agent().send('HEAD', path)).status, label).toBe(401);
      expect((await app.browser.send('HEAD', path)).status, label).toBe(path === '/admin/' ? 302 : 200);
    } else {
      expect(
        (await app.browser.send(method, path, { headers: { 'sec-fetch-site': 'cross-site' } })).status,
        label,
      ).toBe(403);
    }
    if (!path.startsWith('/admin/api/')) expect((await adminToken.send(method, path)).status, label).toBe(401);
  }
  const since = (await app.hatcheck.audit.list()).filter(({ id }) => id > latest.id);
  expect(since.filter(({ type }) => type !== 'sign_in.succeeded')).toEqual([]);

  expect((await adminToken.get('/admin/api/users')).body.total).toBe(2);
  await app.hatcheck.users.removeRole(app.root.id, 'Admin');
  expect([(await adminToken.get('/admin/api/users')).status, (await app.browser.get('/admin')).status]).toEqual([
    403, 403,
  ]);
});

it('sends a person to sign in, and has no clients without oauth', async () => {
  const app = await startAdmin({ oauth: false });
  expect((await app.agent(NAVIGATION).get('/admin/users')).headers.location).toBe(
    '/account/sign-in?returnTo=%2Fadmin%2Fusers',
  );
  expect((await app.api('GET', '/users')).status).toBe(200);
  expect((await app.api('GET', '/clients')).status).toBe(404);
  expect((await app.browser.get('/admin')).text).not.toContain('/admin/clients');
});

it('exists only when it is turned on, and needs accounts', async () => {
  expect(adminCalls(await startApp(), () => 'x')).toEqual([]);
  await expect(startApp({ admin: true, accounts: false })).rejects.toThrow('admin: needs accounts');
});

it.each([
  [{}, 401],
  [{ accounts: false }, 404],
])('is turned on by serve, if there are accounts: %j', async (options, status) => {
  const server = await serve({ port: 0, host: '127.0.0.1', dataDir: tempFolder(), log: 'error', ...options });
  onTestFinished(() => server.close());
  expect((await fetch(`${server.url}/admin/api/users`)).status).toBe(status);
});

it('describes every route of the API in its OpenAPI document', async () => {
  const app = await startAdmin();
  const { openapi, paths } = (await app.api('GET', '/openapi.json')).body;
  expect(openapi).toBe('3.1.0');
  const served = adminCalls(app, () => 'x').filter(({ path }) => path.startsWith('/admin/api/'));
  const described = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`),
  );
  expect(described.sort()).toEqual(
    [...served.map(({ method, pattern }) => `${method} ${pattern}`), 'POST /audit/events'].sort(),
  );
  expect(paths['/admin/api/users/{id}'].patch.parameters).toContainEqual(
    expect.objectContaining({ name: 'If-Match', required: true }),
  );
  expect(paths['/admin/api/users.csv'].get.responses[200].content).toHaveProperty('text/csv');

  await app.hatcheck.clients.add({
    id: 'job',
    name: 'Job',
    backChannelLogoutUri: 'https://job.example.com/logout',
    jwks: { keys: [generateKeyPairSync('ed25519').publicKey.export({ format: 'jwk' })] },
    accessTokenSeconds: 60,
    refreshIdleSeconds: 60,
    refreshAbsoluteSeconds: 60,
  });
  for (const [path, { get }] of Object.entries(paths)) {
    const schema = get?.responses[200].content?.['application/json']?.schema;
    if (!schema) continue;
    const { body } = await app.browser.get(path.replace('{id}', path.includes('clients') ? 'job' : app.root.id));
    expect(Object.keys(body).sort(), path).toEqual(Object.keys(schema.properties).sort());
    if (body.items)
      expect(Object.keys(body.items[0]).sort(), path).toEqual(
        Object.keys(schema.properties.items.items.properties).sort(),
      );
  }
});
