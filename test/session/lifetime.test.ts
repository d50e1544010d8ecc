import { expect, it, vi } from 'vitest';
import { NAVIGATION } from '../support/agent.js';
import { gate } from '../support/app.js';
import { startRunner } from '../support/frameworks.js';
import { describeEverywhere, recordsOf, withSession } from './variants.js';

const MINUTE = 60;
const WEEK = 7 * 24 * 3600;
const idOf = (browser) => browser.cookie('session').value.split('.')[0];

describeEverywhere('the life of a session', (where) => {
  it('is new, then resumed, in an HttpOnly cookie whose secret is not stored', async () => {
    const app = await startRunner(where);
    const browser = app.agent();
    const first = await app.run(browser, ({ session }) => {
      session.set('a', 1);
      return session.status();
    });
    expect(first.result).toBe('new');
    expect(first.cookies).toEqual([expect.stringMatching(/\.session=[\w.-]+; Path=\/; HttpOnly; SameSite=Lax$/)]);
    expect(first.headers['cache-control']).toBe('no-store');
    expect(await app.status(browser)).toBe('resumed');
    const secret = browser.cookie('session').value.split('.')[1];
    expect(JSON.stringify(await recordsOf(app).read(idOf(browser)))).not.toContain(secret);
  });

  it.each([false, true])('is expired, with a fresh id, after the timeout (cleaned up: %s)', async (cleanedUp) => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const oldId = idOf(browser);
    app.clock.advance(21 * MINUTE);
    if (cleanedUp) await app.hatcheck.cleanUp();
    expect([await app.status(browser), await app.read(browser, 'cart')]).toEqual(['expired', undefined]);
    await app.withSession({ a: 1 }, browser);
    expect(idOf(browser)).not.toBe(oldId);
    expect([await app.status(browser), await app.read(browser, 'cart')]).toEqual(['resumed', undefined]);
  });

  it('is kept alive by requests that never load it, which wait for no store call, up to its absolute limit', async () => {
    const app = await startRunner(withSession(where, { absoluteSeconds: 70 * MINUTE }));
    const other = await app.anotherNode();
    const browser = await app.withSession();
    const read = vi.spyOn(recordsOf(app), 'read');
    const touch = recordsOf(app).touch.bind(recordsOf(app));
    const stalledStore = gate();
    vi.spyOn(recordsOf(app), 'touch').mockImplementation((touches) => stalledStore.pass().then(() => touch(touches)));
    for (let step = 0; step < 4; step++) {
      app.clock.advance(15 * MINUTE);
      expect((await app.run(browser, () => {})).status).toBe(200);
    }
    expect(read).not.toHaveBeenCalled();
    stalledStore.open();
    await app.hatcheck.cleanUp();
    expect(await app.read(browser.via(other.base), 'cart')).toEqual(['a']);
    app.clock.advance(10 * MINUTE);
    expect(await app.status(browser)).toBe('expired');
  });

  it('outlives the browser for a week by one setting, for the cookie and the record alike', async () => {
    const app = await startRunner(withSession(where, { persistentSeconds: WEEK }));
    const browser = app.agent();
    const first = await app.run(browser, ({ session }) => session.set('cart', ['a']));
    expect(first.cookies[0]).toContain(`Max-Age=${WEEK};`);
    app.clock.advance(WEEK - 60);
    await app.hatcheck.cleanUp();
    const signedIn = await app.run(browser, (context) => context.signIn({ id: 'ada' }));
    expect(signedIn.cookies.find((line) => line.includes('.session='))).toContain('Max-Age=60;');
    const restarted = app.agent({ cookie: browser.cookie('session').cookieString() });
    expect(await app.read(restarted, 'cart')).toEqual(['a']);
    app.clock.advance(60);
    expect(await app.status(restarted)).toBe('expired');
  });

  it.each([true, false])('can be made persistent by itself (it existed: %s)', async (existed) => {
    const app = await startRunner(where);
    const browser = existed ? await app.withSession() : app.agent();
    const response = await app.run(browser, async ({ session }) => {
      await session.persist(WEEK);
      session.set('n', 1);
    });
    expect(response.cookies).toEqual([expect.stringContaining(`Max-Age=${WEEK};`)]);
    app.clock.advance(WEEK - 1);
    await app.hatcheck.cleanUp();
    expect(await app.read(browser, 'n')).toBe(1);
  });

  it('sends a page navigation to the timeout notice once, and no API call', async () => {
    const app = await startRunner(withSession(where, { expiredPath: '/timeout' }));
    const browser = await app.withSession();
    const navigate = () => app.run(browser, () => {}, { headers: NAVIGATION, query: '?a=1' });
    expect((await navigate()).status).toBe(200);
    app.clock.advance(21 * MINUTE);
    expect(await app.status(browser)).toBe('expired');
    const { status, headers } = await navigate();
    expect([status, headers.location]).toEqual([
      302,
      expect.stringMatching(/^\/timeout\?returnTo=%2Frun%2F\d+%3Fa%3D1$/),
    ]);
    expect((await navigate()).status).toBe(200);
  });

  it('is not revived by a request that comes after the timeout', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    app.clock.advance(20 * MINUTE);
    await app.run(browser, () => {});
    await app.hatcheck.cleanUp();
    expect(await app.status(browser)).toBe('expired');
  });

  it('does not adopt an id that was never issued', async () => {
    const app = await startRunner(where);
    const { key, value } = (await app.withSession()).cookie('session');
    const [id, secret, ...tag] = value.split('.');
    for (const madeUp of [
      'chosen',
      ['A'.repeat(28), secret, ...tag].join('.'),
      [id, 'A'.repeat(43), ...tag].join('.'),
    ]) {
      const response = await app.run(app.agent({ cookie: `${key}=${madeUp}` }), async ({ session }) => [
        await session.status(),
        await session.update('cart', (cart = []) => cart),
      ]);
      expect(response.result).toEqual(['new', []]);
      expect(response.cookies[0]).not.toContain(madeUp.slice(0, 28));
    }
  });

  it('survives clear, and ends with abandon', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    expect((await app.run(browser, ({ session }) => session.clear())).cookies).toEqual([]);
    expect([await app.status(browser), await app.read(browser, 'cart')]).toEqual(['resumed', undefined]);

    const copy = (await app.withSession({ a: 1 }, browser)).copy();
    await app.run(browser, ({ session }) => session.abandon());
    expect(browser.cookie('session')).toBeUndefined();
    expect([await app.status(copy), await app.read(copy, 'a')]).toEqual(['new', undefined]);
  });

  it('starts another when it is written after abandon', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const response = await app.run(browser, async ({ session }) => {
      await session.abandon();
      session.set('note', 'bye');
    });
    expect(response.cookies).toHaveLength(1);
    expect([await app.read(browser, 'cart'), await app.read(browser, 'note')]).toEqual([undefined, 'bye']);
  });

  it.each([true, false])('is not brought back by a slow request (which had loaded it: %s)', async (loaded) => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const copy = browser.copy();
    const slowHandler = gate();
    const slow = app.run(browser, async ({ session }) => {
      if (loaded) await session.get('cart');
      await slowHandler.pass();
      const refusal = await session.update('cart', () => ['back']).catch((error) => error.code);
      session.set('cart', ['back']);
      return refusal;
    });
    await slowHandler.reached;
    app.clock.advance(1);
    await app.run(browser, ({ session }) => session.abandon());
    slowHandler.open();
    expect(await slow).toMatchObject({ status: 200, cookies: [], result: 'session_ended' });
    expect(await app.read(copy, 'cart')).toBeUndefined();
  });

  it('counts the valid one of two cookies, and neither of two valid ones', async () => {
    const app = await startRunner(where);
    const [mine, planted, dead] = await Promise.all([1, 2, 3].map((n) => app.withSession({ n })));
    const pairs = [mine, planted, dead].map((browser) => browser.cookie('session').cookieString());
    await app.run(dead, ({ session }) => session.abandon());
    const readWith = (...indexes) => app.read(app.agent({ cookie: indexes.map((i) => pairs[i]).join('; ') }), 'n');
    expect([await readWith(2, 0), await readWith(0, 2), await readWith(0, 0), await readWith(1, 0)]).toEqual([
      1,
      1,
      1,
      undefined,
    ]);
  });

  it('is apart from the session of another app on the same host and database', async () => {
    const app = await startRunner(where);
    const neighbour = await app.anotherNode({ url: 'http://127.0.0.1:1' });
    const browser = await app.withSession({ who: 'app' });
    await app.withSession({ who: 'neighbour' }, browser.via(neighbour.base));
    expect([await app.read(browser, 'who'), await app.read(browser.via(neighbour.base), 'who')]).toEqual([
      'app',
      'neighbour',
    ]);
    const renamed = neighbour.agent({ cookie: `hatcheck-1.session=${browser.cookie('session').value}` });
    expect(await app.read(renamed, 'who')).toBeUndefined();
  });
});
