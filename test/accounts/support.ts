import { Secret, TOTP } from 'otpauth';
import { expect } from 'vitest';
import { PASSWORD, startApp } from '../support/app.js';
import { mailbox } from '../support/mail.js';

export const ADA = 'ada@example.com';
export const NEW_PASSWORD = 'another long phrase';

/** An app with Ada's confirmed account. `post(agent, path, json)` calls a route below /auth. */
export async function startWithAda(options = {}) {
  const app = await startApp(options);
  const ada = await app.addUser(ADA, { emailConfirmed: true });
  const post = (agent, path, json = {}, more = {}) => agent.post(`/auth${path}`, { json, ...more });
  const codeFor = (key, steps = 0) =>
    TOTP.generate({ secret: Secret.fromBase32(key), timestamp: app.clock.now() + steps * 30_000 });
  return {
    ...app,
    ada,
    post,
    codeFor,
    mail: mailbox(app),
    trySignIn: (agent = app.agent(), more = {}) => post(agent, '/sign-in', { login: ADA, password: PASSWORD, ...more }),
    isIn: async (agent) => (await agent.get('/auth/me')).status === 200,
    /** Turns two-factor on with an authenticator, and lets the code that did so pass. */
    async enableAuthenticator(browser) {
      const { key, setup, uri } = (await post(browser, '/two-factor/authenticator')).body;
      const enabled = await post(browser, '/two-factor/enable', { method: 'authenticator', setup, code: codeFor(key) });
      expect(enabled.status, enabled.text).toBe(200);
      app.clock.advance(60);
      return { key, uri, recoveryCodes: enabled.body.recoveryCodes };
    },
  };
}

export const codeOf = async (response) => (await response).body?.code ?? (await response).status;
