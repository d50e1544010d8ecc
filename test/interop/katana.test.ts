import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { chunkCookie, readChunkedCookie } from '../../src/aspnet/chunks.js';
import { claimTypes } from '../../src/aspnet/formats/claims.js';
import { owinPurposes, parseOwinTicket, serializeOwinTicket, unzip } from '../../src/aspnet/formats/owin.js';
import { ADA, DAYS_14, GRANT, startWebApi } from '../aspnet/web-api/support.js';
import { describeWithKatana, katana } from './katana/run.js';

const TEXT = 'Zoë 李雷 🎩 "\\\n';
const PLAIN = { authenticationType: 'Bearer', claims: [], properties: [] };
const TICKETS = {
  'nothing in it': {},
  'the usual claims and dates': {
    claims: Object.values(claimTypes).map((type) => ({ type, value: ADA })),
    properties: [
      ['.persistent', ''],
      ['.expires', 'Sun, 05 Jan 2025 08:07:06 GMT'],
    ],
  },
  'its own name and role types': {
    nameClaimType: 'sub',
    roleClaimType: 'group',
    claims: ['sub', 'group', claimTypes.name, claimTypes.role].map((type) => ({ type, value: 'x' })),
  },
  'issuers and value types': {
    claims: [
      { type: 'a', value: '1', valueType: 'http://www.w3.org/2001/XMLSchema#integer', issuer: 'one' },
      { type: 'a', value: '1', issuer: 'one', originalIssuer: 'two' },
      { type: 'a', value: '1', issuer: 'one', originalIssuer: 'LOCAL AUTHORITY' },
      { type: 'a', value: '1', issuer: 'local authority' },
      { type: 'a', value: '1', originalIssuer: 'two' },
    ],
  },
  'empty, NUL and long values': {
    claims: ['', '\0', ...[127, 128, 16_384].map((size) => 'x'.repeat(size))].map((value) => ({ type: 'a', value })),
  },
  'a bootstrap context and text beyond ASCII': {
    authenticationType: TEXT,
    claims: [{ type: TEXT, value: `\uFEFF${TEXT}`, issuer: TEXT }],
    bootstrapContext: TEXT,
    properties: [[TEXT, TEXT]],
  },
};

const COOKIE = '.AspNet.ApplicationCookie';
const digits = (length) =>
  Array.from({ length }, (_, at) => at.toString(36))
    .join('')
    .slice(0, length);
const COOKIE_VALUES = [
  ['a short value', digits(100), false],
  ['three pieces', digits(9000), true],
  ['more than nine pieces', digits(45_000), true],
  ['characters that need escapes', 'é李+/=; %41', false],
];

const form = (fields) => new URLSearchParams(fields).toString();
const grant = (changes) => ({ body: form({ ...GRANT, ...changes }) });
const renewal = (refresh_token) => ({ body: form({ grant_type: 'refresh_token', refresh_token }) });
const SUCCESSES = {
  'a password': grant(),
  'names in another case': { body: form({ Grant_Type: 'password', UserName: ADA, PASSWORD: GRANT.password }) },
  'a user name in another case': grant({ username: ADA.toUpperCase() }),
  'a path in another case': { ...grant(), path: '/token' },
  'a form that is labelled as JSON': { ...grant(), headers: { 'content-type': 'application/json' } },
  'an unknown client and scope': grant({ client_id: 'self', client_secret: 'x', scope: 'all' }),
  'an unknown client in a header': { ...grant(), headers: { authorization: `Basic ${btoa('self:x')}` } },
  'a stale bearer token': { ...grant(), headers: { authorization: 'Bearer stale' } },
  'an unknown field twice': { body: `${form(GRANT)}&x=1&x=2` },
  'spaces that are not escaped': { body: form(GRANT).replaceAll('+', ' ') },
  'a byte order mark': { body: `\uFEFF${form(GRANT)}` },
  'white space before names, and a name with no value': { body: ` ${form(GRANT).replaceAll('&', '&\n ')}&password` },
};
const REFUSALS = {
  'a wrong password': ['invalid_grant', grant({ password: 'wrong' })],
  'an unknown user': ['invalid_grant', grant({ username: 'nobody@example.com' })],
  'no credentials': ['invalid_grant', { body: 'grant_type=password' }],
  'a password twice': ['invalid_grant', { body: `${form(GRANT)}&${form({ password: GRANT.password })}` }],
  'a bad refresh token': ['invalid_grant', renewal('nonsense')],
  'an empty refresh token': ['invalid_grant', renewal('')],
  'semicolons between fields': ['unsupported_grant_type', { body: form(GRANT).replaceAll('&', ';') }],
  'no grant type': ['unsupported_grant_type', { body: form({ username: ADA, password: GRANT.password }) }],
  'an unknown grant type': ['unsupported_grant_type', grant({ grant_type: 'magic' })],
  'a grant type in another case': ['unsupported_grant_type', grant({ grant_type: 'Password' })],
  'a grant type twice': ['unsupported_grant_type', { body: `${form(GRANT)}&grant_type=password` }],
  'a JSON body': [
    'unsupported_grant_type',
    { body: JSON.stringify(GRANT), headers: { 'content-type': 'application/json' } },
  ],
  'a GET with the fields in its query': ['unsupported_grant_type', { method: 'GET', query: form(GRANT) }],
  'client credentials': ['unauthorized_client', { body: 'grant_type=client_credentials' }],
};

/** Katana and Hatcheck, each as a function from a request to its answer. */
async function startBoth() {
  const app = await startWebApi();
  await app.addUser();
  const filled = (request) => ({
    method: 'POST',
    path: '/Token',
    query: '',
    body: '',
    ...request,
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...request.headers },
  });
  return {
    async theirs(request) {
      const answer = await katana('request', filled(request));
      return { ...answer, body: answer.text && JSON.parse(answer.text) };
    },
    ours(request) {
      const { method, path, query, ...options } = filled(request);
      return app.agent().send(method, query ? `${path}?${query}` : path, options);
    },
  };
}

function head({ status, headers }) {
  const names = ['content-type', 'cache-control', 'pragma', 'expires', 'www-authenticate'];
  return [status, ...names.map((name) => headers[name])];
}

function expectSameSuccess(ours, theirs, name) {
  const shape = ({ text }) =>
    text.replace(/(_token":")[\w.-]+/g, '$1').replace(/\w{3}, \d\d \w{3} [\d :]{13} GMT/g, 'date');
  const lifetime = ({ body }) => (Date.parse(body['.expires']) - Date.parse(body['.issued'])) / 1000;
  expect.soft(theirs.status, `Katana, ${name}`).toBe(200);
  expect.soft(head(ours), name).toEqual(head(theirs));
  // Katana almost always gives expires_in as one second less than the lifetime.
  expect.soft(shape(ours), name).toBe(shape(theirs).replace(`:${DAYS_14 - 1},`, `:${DAYS_14},`));
  expect.soft(lifetime(ours), name).toBe(lifetime(theirs));
}

describeWithKatana('beside Katana 3.0.1', () => {
  it.each(Object.entries(TICKETS))('writes and reads the same bytes for a ticket with %s', async (_, fields) => {
    const ticket = { ...PLAIN, ...fields };
    const theirs = Buffer.from(await katana('writeTicket', { ticket }), 'base64');
    const ours = serializeOwinTicket(ticket);
    expect(ours.toString('hex')).toBe(gunzipSync(theirs).toString('hex'));

    const readByThem = await katana('readTicket', { zipped: gzipSync(ours).toString('base64') });
    expect(readByThem).toMatchObject(ticket);
    expect(parseOwinTicket(unzip(theirs))).toEqual({ ...readByThem, katana: '3.0.1' });
  });

  it.each(['2', '3.0.0'])('has a ticket in the layout of Katana %s refused', async (release) => {
    const zipped = gzipSync(serializeOwinTicket({ ...PLAIN, katana: release })).toString('base64');
    expect(await katana('readTicket', { zipped })).toBeNull();
  });

  it('names the purposes that the middleware asks for', async () => {
    expect(await katana('purposes')).toEqual([
      // The pipeline is built from its end, so the bearer middleware is first.
      owinPurposes('access-token'),
      ['Microsoft.Owin.Security.OAuth.OAuthAuthorizationServerMiddleware', 'Authentication_Code', 'v1'],
      owinPurposes('access-token'),
      owinPurposes('refresh-token'),
      owinPurposes({ cookie: 'ApplicationCookie' }),
    ]);
  });

  it.each(COOKIE_VALUES)('exchanges a cookie with %s', async (_, value, isSplit) => {
    const theirs = (await katana('writeCookie', { name: COOKIE, value })).map((line) => line.split(';')[0]);
    const ours = chunkCookie(COOKIE, value, 'katana').map((pair) => pair.join('='));
    expect([theirs.length > 1, ours.length > 1]).toEqual([isSplit, isSplit]);
    expect.soft(readChunkedCookie(theirs.join('; '), COOKIE)).toBe(value);
    expect.soft(await katana('readCookie', { name: COOKIE, header: ours.join('; ') })).toBe(value);
  });

  it('reads pieces that Katana has cut in the middle of an escape', async () => {
    const value = 'é李+/=; %41'.repeat(500);
    const pairs = (await katana('writeCookie', { name: COOKIE, value })).map((line) => line.split(';')[0]);
    expect(pairs.some((pair) => /%.?$/.test(pair))).toBe(true);
    expect(readChunkedCookie(pairs.join('; '), COOKIE)).toBe(value);
  });

  it('gives tokens at /Token for the same requests, with the same headers and fields in order', async () => {
    const { ours, theirs } = await startBoth();
    for (const [name, request] of Object.entries(SUCCESSES)) {
      expectSameSuccess(await ours(request), await theirs(request), name);
    }
    const renewed = async (send) => send(renewal((await send(grant())).body.refresh_token));
    expectSameSuccess(await renewed(ours), await renewed(theirs), 'a refresh token');
  });

  it('refuses the same requests at /Token, with the same headers and errors', async () => {
    const both = await startBoth();
    for (const [name, [error, request]] of Object.entries(REFUSALS)) {
      const [ours, theirs] = [await both.ours(request), await both.theirs(request)];
      expect.soft([theirs.status, theirs.body.error], `Katana, ${name}`).toEqual([400, error]);
      expect.soft(head(ours), name).toEqual(head(theirs));
      // Hatcheck describes every refusal.
      expect.soft(ours.body, name).toEqual({ error_description: expect.any(String), ...theirs.body });
      expect.soft(Object.keys(ours.body), name).toEqual(['error', 'error_description']);
    }
  });

  it('refuses a refresh grant without a token, where Katana throws', async () => {
    const { ours, theirs } = await startBoth();
    const request = { body: 'grant_type=refresh_token' };
    expect((await theirs(request)).thrown).toBe('ArgumentNullException');
    expect(await ours(request)).toMatchObject({ status: 400, body: { error: 'invalid_grant' } });
  });

  it('differs as documented on authorization codes and on other methods', async () => {
    const { ours, theirs } = await startBoth();
    const code = { body: 'grant_type=authorization_code&code=nonsense' };
    expect((await theirs(code)).body.error).toBe('invalid_grant');
    expect((await ours(code)).body.error).toBe('unauthorized_client');
    const put = { ...grant(), method: 'PUT' };
    expect([(await theirs(put)).status, (await ours(put)).status]).toEqual([200, 405]);
  });
});
