import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PASSWORD } from '../support/app.js';
import { startScript } from '../support/processes.js';
import { describeEachStore, freshStore } from '../support/stores.js';

const KINDS = ['registered', 'set', 'update', 'signedOut'];

/** Writes from six loops at once, and kills the server on hearing a write of the kind `last` acknowledged. */
async function writeUntilKilled(server, shopper, last) {
  const acknowledged = { registered: [], set: [], update: [], signedOut: [] };
  let [serial, killed] = [0, false];
  const note = (kind, value) => {
    acknowledged[kind].push(value);
    if (kind !== last || KINDS.some((each) => acknowledged[each].length < 3)) return;
    killed = true;
    server.stop('SIGKILL');
  };
  const registerAndSignOut = async () => {
    const [browser, email] = [server.agent(), `${last}-${serial++}@example.com`];
    expect((await browser.post('/auth/register', { json: { email, password: PASSWORD } })).status).toBe(201);
    note('registered', email);
    const copy = browser.copy();
    expect((await browser.post('/auth/sign-out')).status).toBe(204);
    note('signedOut', copy);
  };
  const writeSession = (kind) => async () => {
    const key = `${last}-${serial++}`;
    expect((await shopper.via(server.base).post(`/${kind}/${key}`)).status).toBe(200);
    note(kind, key);
  };
  const repeat = async (write) => {
    try {
      while (!killed) await write();
    } catch (error) {
      if (!killed || !['ECONNRESET', 'ECONNREFUSED', 'EPIPE'].includes(error.code)) throw error;
    }
  };
  const writers = [registerAndSignOut, writeSession('set'), writeSession('update')];
  await Promise.all([...writers, ...writers].map(repeat));
  expect((await server.exited).signal).toBe('SIGKILL');
  return acknowledged;
}

describeEachStore('kill -9 in the middle of writes', (kind) => {
  it('loses no acknowledged registration, session write or sign-out', { timeout: 180_000 }, async () => {
    const options = JSON.stringify(await freshStore(kind));
    const startApp = () => startScript(join(import.meta.dirname, 'crash-app.js'), [options]);
    let server = await startApp();
    const shopper = server.agent();
    await shopper.post('/auth/register', { json: { email: 'shopper@example.com', password: PASSWORD } });
    await shopper.post('/set/first');

    for (const last of KINDS) {
      const { registered, set, update, signedOut } = await writeUntilKilled(server, shopper, last);
      server = await startApp();
      const back = shopper.via(server.base);
      // A cookie that was not signed out survives, so the refusals below are the sign-outs' doing.
      expect((await back.get('/auth/me')).status).toBe(200);
      expect((await back.get('/users')).body).toEqual(expect.arrayContaining(registered));
      for (const key of [...set, ...update]) expect((await back.get(`/has/${key}`)).body, key).toBe(true);
      for (const copy of signedOut) expect((await copy.via(server.base).get('/auth/me')).status).toBe(401);
    }
  });
});
