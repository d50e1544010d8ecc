import { expect } from 'vitest';
import { authorize } from '../../src/adapters/node/index.js';
import { PASSWORD, startApp } from '../support/app.js';

export const ADA = { grant_type: 'password', username: 'ada@example.com', password: PASSWORD };
export const OWN = { grant_type: 'client_credentials' };
export const USER_GRANTS = ['password', 'refresh_token'];

export const basic = (id, secret) => ({ authorization: `Basic ${Buffer.from(`${id}:${secret}`).toString('base64')}` });

function routes(app) {
  const policies = {
    me: {},
    write: { scopes: ['read', 'write'] },
    admin: { roles: ['Admin'] },
    recent: { maxAgeSeconds: 60 },
    mfa: { secondFactor: true },
  };
  for (const [name, policy] of Object.entries(policies)) {
    app.get(`/${name}`, authorize({ schemes: ['bearer'], ...policy }), (req, res) => res.json(req.user));
  }
}

function withCalls(app) {
  const post = (route, form, headers) => app.agent().post(`/oauth/${route}`, { form, headers });
  const call = (token, path = '/me') => app.agent().get(path, { token });
  return {
    ...app,
    post,
    call,
    statusWith: async (token) => (await call(token)).status,
    lastReason: () => app.logs.findLast((line) => line.reason)?.reason,
    events: (type) => app.hatcheck.audit.list({ type }),
    anotherNode: async (changes) => withCalls(await app.anotherNode(changes)),
    /** Adds a client, and gives its calls: by Basic, or by its id alone if it is public. */
    async addClient(id, settings = {}) {
      const { secret } = await app.hatcheck.clients.add({ id, ...settings });
      const send = (route, form, headers) =>
        secret
          ? post(route, form, { ...basic(encodeURIComponent(id), encodeURIComponent(secret)), ...headers })
          : post(route, { client_id: id, ...form }, headers);
      return {
        secret,
        token: (form, headers) => send('token', form, headers),
        refresh: (token) => send('token', { grant_type: 'refresh_token', refresh_token: token }),
        revoke: (token, more) => send('revoke', { token, ...more }),
        introspect: (token, more) => send('introspect', { token, ...more }),
        tokens: async (form) => granted(await send('token', form)),
      };
    },
  };
}

/** An app with protected routes and, where it has accounts, the user `ada`. */
export async function startOAuth(options = {}) {
  const app = withCalls(await startApp({ routes, ...options }));
  return { ...app, ada: app.options.accounts && (await app.addUser()) };
}

export function granted(response) {
  expect(response.status, response.text).toBe(200);
  return response.body;
}

/** RFC 6749 section 5.2. */
export function expectError(response, status, error, description = /./) {
  expect({ status: response.status, ...response.body }).toEqual({
    status,
    error,
    error_description: expect.stringMatching(description),
  });
  expect(response.body.error_description).toMatch(/^[\x20\x21\x23-\x5b\x5d-\x7e]+$/);
  expect(response.headers).toMatchObject({ 'cache-control': 'no-store', 'content-type': 'application/json' });
}
