import { generateKeyPairSync } from 'node:crypto';
import { expect, it } from 'vitest';
import { unescapeHtml } from '../oauth/browser-flow.js';
import { startAdmin } from './support.js';

const jwks = { keys: [generateKeyPairSync('ed25519').publicKey.export({ format: 'jwk' })] };
const settings = {
  ...{ name: 'Shop', grants: ['authorization_code'], scopes: ['read'], origins: ['https://shop.example.com'] },
  ...{ redirectUris: ['https://shop.example.com/in'], postLogoutRedirectUris: ['https://shop.example.com/out'] },
  ...{ backChannelLogoutUri: 'https://shop.example.com/logout', consent: false, requirePkce: false },
  ...{ idTokenAlgorithm: 'ES256', resources: ['urn:a', 'urn:b'], accessTokenFormat: 'opaque', jwks },
  ...{ accessTokenSeconds: 60, refreshIdleSeconds: 120, refreshAbsoluteSeconds: 180 },
};

/** What a browser would send from the settings form. */
function filledIn({ text }) {
  const form = text.split('<form').find((each) => each.includes('value="save"'));
  const inputs = [...form.matchAll(/<input [^>]*>/g)]
    .map(([tag]) => tag)
    .filter((tag) => !tag.includes('type="checkbox"') || tag.includes(' checked'))
    .map((tag) => [/ name="(.*?)"/.exec(tag)[1], / value="(.*?)"/.exec(tag)?.[1] ?? '']);
  const areas = [...form.matchAll(/<textarea[^>]* name="(.*?)"[^>]*>(.*?)<\/textarea>/gs)].map((each) => each.slice(1));
  return Object.fromEntries([...inputs, ...areas].map(([name, value]) => [name, unescapeHtml(value)]));
}

it('keeps every setting of a client through the API and the console, where each can be cleared', async () => {
  const { api, browser } = await startAdmin();
  const created = await api('POST', '/clients', { id: 'shop', ...settings });
  const whole = { id: 'shop', public: false, ...settings, createdAt: expect.any(String) };
  expect(created.body).toEqual({ ...whole, version: 1 });
  const save = async (edit) =>
    browser.post('/admin/clients/shop', { form: edit(filledIn(await browser.get('/admin/clients/shop'))) });

  await save((form) => form);
  expect((await api('GET', '/clients/shop')).body).toEqual({ ...whole, version: 2 });
  const refused = await save((form) => ({ ...form, jwks: 'not JSON' }));
  expect([refused.status, refused.text]).toEqual([400, expect.stringContaining('must be a JWKS')]);
  const wrongKey = await save((form) => ({ ...form, jwks: '{"keys":[{"kty":"EC"}]}' }));
  expect(wrongKey.text).toContain('at least 2048 bits');

  await save(({ consent, requirePkce, idTokenAlgorithm, accessTokenFormat, ...form }) => ({
    ...form,
    ...{ name: '', backChannelLogoutUri: '', jwks: '' },
  }));
  expect((await api('GET', '/clients/shop')).body).toEqual({
    ...{ ...whole, version: 3, name: undefined, backChannelLogoutUri: undefined, jwks: undefined },
    ...{ consent: true, requirePkce: true, idTokenAlgorithm: 'RS256', accessTokenFormat: 'jwt' },
  });
});
