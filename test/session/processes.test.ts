import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createHatcheck } from '../../src/index.js';
import { freePort, startScript } from '../support/processes.js';
import { freshStore } from '../support/stores.js';
import { describeEachSessionStore } from './variants.js';

describeEachSessionStore('two processes', ({ store, session }) => {
  it('keep 100 of 100 parallel writes to different keys, and 100 of 100 updates of one', async () => {
    const options = {
      url: 'http://localhost',
      application: { name: `app-${randomUUID()}` },
      session,
      ...(await freshStore(store)),
    };
    const servers = await Promise.all(
      [1, 2].map(() => startScript(join(import.meta.dirname, 'counter-app.js'), [JSON.stringify(options)])),
    );
    const browser = servers[0].agent();
    await browser.post('/set/first');
    const paths = [...Array(100).keys()].flatMap((n) => [`/set/${n}`, `/update/${n}`]);
    const responses = await Promise.all(
      paths.map((path, index) => browser.via(servers[(index >> 1) % 2].base).post(path)),
    );
    expect(responses.filter(({ status }) => status !== 200)).toEqual([]);
    expect(JSON.parse((await browser.get('/read')).text)).toEqual({ keys: 100, updates: 100 });
  });
});

it('says at start that Redis cannot be reached, without its password', async () => {
  const session = { redis: `redis://:hunter2@127.0.0.1:${await freePort()}` };
  const error = await createHatcheck({
    url: 'http://localhost',
    database: 'sqlite::memory:',
    log: 'silent',
    session,
  }).catch((thrown) => thrown);
  expect(error.message).toMatch(/^Redis could not be opened: .*ECONNREFUSED/);
  expect(error.message).not.toContain('hunter2');
});
