import { expect, it } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { OWN, startOAuth } from './support.js';

it('tells a proxy who is calling, or why they may not', async () => {
  const app = await startOAuth();
  const roles = ['Staff', '销售, 北京'];
  await app.hatcheck.users.update(app.ada.id, { name: '艾达 "100%"', roles });
  const browser = await app.signIn();
  const { headers } = await browser.get('/auth/check');
  expect(headers).toMatchObject({
    'x-auth-kind': 'user',
    'x-auth-id': app.ada.id,
    'x-auth-email': 'ada@example.com',
    'cache-control': 'no-store',
  });
  expect(decodeURIComponent(headers['x-auth-name'])).toBe('艾达 "100%"');
  expect(headers['x-auth-roles'].split(',').map(decodeURIComponent)).toEqual(roles);

  const elsewhere = { origin: 'https://other.example.com', 'sec-fetch-site': 'cross-site' };
  const by = (method, more = elsewhere) => ({ 'x-forwarded-method': method, ...more });
  for (const [status, query, sent] of [
    [200, '?role=Admin&role=Staff'],
    [200, `?role=${encodeURIComponent(roles[1])}`],
    [403, '?role=Admin'],
    [403, '?scope=read'],
    [400, '?roles=Admin'],
    [400, '?role='],
    [400, '?__proto__=Admin'],
    [200, '', by('GET')],
    [200, '', by('POST', { origin: app.base })],
    [403, '', by('POST')],
    [403, '', by('GET', { ...elsewhere, 'sec-websocket-key': 'x' })],
    [403, '', elsewhere],
  ]) {
    const response = await browser.get(`/auth/check${query}`, { headers: sent });
    expect(response.status, query + JSON.stringify(sent)).toBe(status);
    expect('x-auth-id' in response.headers).toBe(status === 200);
  }

  const billing = await app.addClient('billing', { scopes: ['read'] });
  const token = (await billing.tokens(OWN)).access_token;
  expect(await app.agent().get('/auth/check?scope=read', { token, headers: by('POST') })).toMatchObject({
    status: 200,
    headers: { 'x-auth-kind': 'client', 'x-auth-id': 'billing', 'x-auth-email': '', 'x-auth-roles': '' },
  });

  for (const [sent, query] of [
    [{ 'x-forwarded-uri': '/a?b&c' }, '?returnTo=%2Fa%3Fb%26c'],
    [{ 'x-forwarded-uri': '/a', 'x-forwarded-host': 'other.example.com' }, ''],
    [{ 'x-forwarded-uri': '//other.example.com' }, ''],
    [{ 'x-forwarded-uri': `/${'a'.repeat(3000)}` }, ''],
  ]) {
    const response = await app.agent().get('/auth/check', { headers: { ...NAVIGATION, ...sent } });
    expect([response.status, response.headers['x-auth-sign-in']]).toEqual([401, `${app.base}/account/sign-in${query}`]);
  }
});
