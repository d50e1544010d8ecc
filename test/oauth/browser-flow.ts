import * as openid from 'openid-client';
import { expect } from 'vitest';
import { PASSWORD, startApp } from '../support/app.js';

export const CALLBACK = 'https://shop.example.com/callback';

export const unescapeHtml = (text) =>
  text.replace(/&(amp|quot|lt|gt|#39);/g, (_, name) => ({ amp: '&', quot: '"', lt: '<', gt: '>', '#39': "'" })[name]);

/** The action and hidden fields of a page's first form. */
export function formOn({ text }) {
  const hidden = [...text.matchAll(/<input type="hidden" name="(.*?)" value="(.*?)"/g)];
  return {
    action: unescapeHtml(/<form method="post" action="(.*?)"/.exec(text)[1]),
    fields: Object.fromEntries(hidden.map(([, name, value]) => [name, unescapeHtml(value)])),
  };
}

/**
 * A server with Ada, her signed-in `browser`, and the client `shop` as openid-client's `config`.
 * `client` holds that client's settings; every other key goes to `startApp`.
 */
export async function startProvider({ client, ...options } = {}) {
  const app = await startApp(options);
  const ada = await app.addUser('ada@example.com', { emailConfirmed: true, roles: ['Auditor'] });
  async function addClient(id, settings) {
    const { secret } = await app.hatcheck.clients.add({ id, redirectUris: [CALLBACK], scopes: ['read'], ...settings });
    const authentication = secret ? openid.ClientSecretBasic(secret) : openid.None();
    const execute = [openid.allowInsecureRequests, openid.enableNonRepudiationChecks];
    const metadata = { id_token_signed_response_alg: settings?.idTokenAlgorithm };
    return {
      secret,
      config: await openid.discovery(new URL(app.hatcheck.url), id, metadata, authentication, { execute }),
    };
  }
  const shop = await addClient('shop', client);
  const browser = await app.signIn();

  /** The path of an authorization request, and the `checks` that its answer needs. An undefined parameter is left out. */
  async function request(parameters = {}, config = shop.config) {
    const verifier = openid.randomPKCECodeVerifier();
    const usual = {
      redirect_uri: CALLBACK,
      scope: 'openid',
      state: openid.randomState(),
      code_challenge_method: 'S256',
    };
    const url = openid.buildAuthorizationUrl(config, {
      ...usual,
      code_challenge: await openid.calculatePKCECodeChallenge(verifier),
    });
    for (const [name, value] of Object.entries(parameters)) {
      if (value === undefined) url.searchParams.delete(name);
      else url.searchParams.set(name, value);
    }
    const expectedState = url.searchParams.get('state') ?? undefined;
    return {
      path: url.pathname + url.search,
      checks: { pkceCodeVerifier: verifier, expectedState, expectedNonce: parameters.nonce },
    };
  }

  /** Signs in and allows as asked, and gives the URL at which the browser leaves. `pages` lists what it was asked. */
  async function walk(path, agent = browser, pages = []) {
    let response = await agent.get(path);
    for (let hop = 0; hop < 10; hop++) {
      const { location } = response.headers;
      if (location && !location.startsWith('/')) return new URL(location);
      if (location) {
        response = await agent.get(location);
        continue;
      }
      expect(response.status, response.text).toBe(200);
      const { action, fields } = formOn(response);
      pages.push(action.split('?')[0]);
      response = await agent.post(action, {
        form: { ...fields, login: ada.email, password: PASSWORD, decision: 'allow' },
      });
    }
    throw new Error('The browser goes round in circles.');
  }

  async function authorize(parameters, { config = shop.config, agent, pages } = {}) {
    const { path, checks } = await request(parameters, config);
    return openid.authorizationCodeGrant(config, await walk(path, agent, pages), checks);
  }

  const statusOf = async (token, agent = app.agent()) => (await agent.get('/auth/me', { token })).status;
  return { ...app, ...shop, ada, browser, addClient, request, walk, authorize, statusOf };
}
