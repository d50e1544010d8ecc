import { authorize } from '../../src/adapters/node/index.js';
import { PASSWORD, startApp } from '../support/app.js';

export const ADA = 'ada@example.com';
export const BOB = 'bob@example.com';
export const NEW_PASSWORD = 'walnut staircase comet';

export const showUser = (req, res) => res.json(req.user ?? null);

export const basic = (login = ADA, password = PASSWORD) => ({
  authorization: `Basic ${Buffer.from(`${login}:${password}`).toString('base64')}`,
});

export const cookieOf = (browser) => browser.cookie('sign-in').cookieString();

export const statusOf = async (agent, options) => (await agent.get('/private', options)).status;

export const tryPassword = (agent, login, password, headers) =>
  agent.post('/auth/sign-in', { json: { login, password }, headers });

export const changePassword = (agent, more) =>
  agent.post('/auth/password', { json: { currentPassword: PASSWORD, newPassword: NEW_PASSWORD }, ...more });

/** An app with an open route, a protected one, one for each of `policies`, and a sign-in of its own. */
export function startSite({ policies = {}, routes, ...options } = {}) {
  return startApp({
    ...options,
    routes(app, hatcheck) {
      app.all('/open', showUser);
      app.all('/private', authorize(), showUser);
      for (const [path, policy] of Object.entries(policies)) app.all(path, authorize(policy), showUser);
      app.post('/enter', async (req, res) => res.json(await req.hatcheck.signIn(req.body.user, req.body.options)));
      routes?.(app, hatcheck);
    },
  });
}

export async function startWithAda(options, more) {
  const app = await startSite(options);
  return { ...app, ada: await app.addUser(ADA, more) };
}

/** A browser that the app has signed in as a user that it describes. */
export async function enter(app, user, options, browser = app.agent()) {
  const response = await browser.post('/enter', { json: { user, options } });
  if (response.status !== 200) throw new Error(response.text);
  return browser;
}

export const flushUses = (app) => app.internals.pipeline.services.liveSignIns.flush();
