import { expect, it, vi } from 'vitest';
import { storeUnavailable } from '../../src/store/database.js';
import { gate } from '../support/app.js';
import { startRunner } from '../support/frameworks.js';
import { describeEverywhere, recordsOf } from './variants.js';

const hundred = Array.from({ length: 100 }, (_, index) => index);

describeEverywhere('session writes', (where) => {
  it('stores nothing and sets no cookie until something is written', async () => {
    const app = await startRunner(where);
    const create = vi.spyOn(recordsOf(app), 'create');
    const response = await app.run(app.agent(), async ({ session }) => {
      session.delete('cart');
      session.clear();
      await session.regenerate();
      return [await session.get('cart'), await session.status()];
    });
    expect(response.result).toEqual([undefined, 'new']);
    expect(response.cookies).toEqual([]);
    expect(create).not.toHaveBeenCalled();
  });

  it('keeps 100 parallel writes to different keys, and 100 updates of one, across two servers', async () => {
    const app = await startRunner(where);
    const other = await app.anotherNode();
    const browser = await app.withSession();
    const viaEither = (index) => browser.via(index % 2 ? app.base : other.base);
    const responses = await Promise.all(
      hundred.map((index) =>
        app.run(viaEither(index), async ({ session }) => {
          await session.get('cart');
          session.set(`key${index}`, index);
          return session.update('count', (count = 0) => count + 1);
        }),
      ),
    );
    expect(responses.map(({ result }) => result - 1).sort((a, b) => a - b)).toEqual(hundred);
    const stored = await app.run(browser, ({ session }) =>
      Promise.all(hundred.map((index) => session.get(`key${index}`))),
    );
    expect(stored.result).toEqual(hundred);
    expect(await app.read(browser, 'count')).toBe(100);
  });

  it('keeps the parallel first writes of a signed-in browser, also after a timeout', async () => {
    const app = await startRunner(where);
    const other = await app.anotherNode();
    const browser = app.agent();
    await app.run(browser, (context) => context.signIn({ id: 'ada' }));
    const tickets = [];
    for (const expected of ['new', 'expired']) {
      expect(await app.status(browser)).toBe(expected);
      const count = ({ session }) => session.update('count', (n = 0) => n + 1);
      await Promise.all(
        hundred.slice(0, 20).map((index) => app.run(browser.via(index % 2 ? app.base : other.base), count)),
      );
      expect(await app.read(browser, 'count')).toBe(20);
      tickets.push(browser.cookie('session').value);
      app.clock.advance(3600);
    }
    expect(tickets[1]).not.toBe(tickets[0]);
  });

  it("does not bring back a signed-in browser's abandoned id, even once it is cleaned up", async () => {
    const app = await startRunner(where);
    const browser = app.agent();
    await app.run(browser, (context) => context.signIn({ id: 'ada' }));
    const thief = app.agent({ cookie: (await app.withSession({ n: 1 }, browser)).cookie('session').cookieString() });
    for (const secondsLater of [0, 3600]) {
      await app.run(browser, ({ session }) => session.abandon());
      app.clock.advance(secondsLater);
      await app.hatcheck.cleanUp();
      await app.withSession({ n: 2 }, browser);
      expect([await app.read(browser, 'n'), await app.read(thief, 'n')]).toEqual([2, undefined]);
    }
  });

  it('lets a fast request finish while a slow one holds the session, and keeps the writes of both', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession({ a: 0, b: 0, c: 0 });
    const slowHandler = gate();
    const slow = app.run(browser, async ({ session }) => {
      await session.get('a');
      session.set('a', 1);
      await slowHandler.pass();
    });
    await slowHandler.reached;
    await app.run(browser, ({ session }) => [session.set('b', 2), session.delete('c')]);
    slowHandler.open();
    await slow;
    expect(await Promise.all(['a', 'b', 'c'].map((key) => app.read(browser, key)))).toEqual([1, 2, undefined]);
  });

  it('applies operations in the order of their calls, awaited or not', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession({ old: true });
    const { result } = await app.run(browser, ({ session }) => {
      const before = session.get('old');
      session.clear();
      session.set('n', 1);
      void session.update('n', (n) => n + 1);
      const between = session.get('n');
      session.set('last', 'x');
      void session.update('n', (n) => n * 10);
      return Promise.all([before, between]);
    });
    expect(result).toEqual([true, 2]);
    expect(await Promise.all(['old', 'n', 'last'].map((key) => app.read(browser, key)))).toEqual([undefined, 20, 'x']);
  });

  it('saves before a redirect leaves, on a slow store', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const records = recordsOf(app);
    const replace = records.replace.bind(records);
    const slowStore = gate();
    vi.spyOn(records, 'replace').mockImplementation((...args) => slowStore.pass().then(() => replace(...args)));
    let answered = false;
    const redirected = app.run(browser, ({ session }, response) => {
      session.set('note', 'saved');
      Object.assign(response, { status: 302, headers: { location: '/next' } });
    });
    void redirected.then(() => {
      answered = true;
    });
    await slowStore.reached;
    expect(await app.read(browser, 'note')).toBeUndefined();
    expect(answered).toBe(false);
    slowStore.open();
    expect((await redirected).status).toBe(302);
    expect(await app.read(browser, 'note')).toBe('saved');
  });

  it('answers with an error, not the redirect, when the save fails', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    vi.spyOn(recordsOf(app), 'replace').mockRejectedValue(storeUnavailable(new Error('down')));
    const response = await app.run(browser, ({ session }, answer) => {
      session.set('note', 'lost?');
      Object.assign(answer, { status: 302, headers: { location: '/next' } });
    });
    expect(response).toMatchObject({ status: 503, body: { code: 'store_unavailable' } });
    expect(response.headers.location).toBeUndefined();
    expect(response.headers['retry-after']).toBe('1');
  });

  it('refuses a session past its size limit and keeps the old data', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession({ cart: ['a'] });
    const tooMuch = 'x'.repeat(256 * 1024);
    const bySet = await app.run(browser, ({ session }) => [session.set('cart', []), session.set('big', tooMuch)]);
    expect(bySet).toMatchObject({ status: 413, body: { code: 'session_too_large' } });
    const byUpdate = await app.run(browser, ({ session }) => session.update('cart', () => tooMuch));
    expect(byUpdate.error.code).toBe('session_too_large');
    expect(await app.read(browser, 'cart')).toEqual(['a']);
  });

  it('throws on a property assignment, which would store nothing', async () => {
    const app = await startRunner(where);
    const { error } = await app.run(app.agent(), ({ session }) => Object.assign(session, { cart: [] }));
    expect(error.message).toContain('Cannot add property cart');
  });

  it('still saves earlier writes when an update throws', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const response = await app.run(browser, async ({ session }) => {
      session.set('kept', 1);
      await session.update('cart', () => {
        throw new Error('no');
      });
    });
    expect(response.error.message).toBe('no');
    expect([await app.read(browser, 'kept'), await app.read(browser, 'cart')]).toEqual([1, ['a']]);
  });

  it('gives Dates, Maps, Sets, BigInts and bytes back as they went in, and refuses anything else by name', async () => {
    const app = await startRunner(where);
    const value = {
      at: new Date(5),
      byId: new Map([[1n, new Set(['\0', '\ud800'])]]),
      buffer: Buffer.from('hi'),
      bytes: new Uint8Array([1, 2]),
    };
    const browser = await app.withSession({ value });
    expect(await app.read(browser, 'value')).toStrictEqual(value);
    const refused = await app.run(browser, ({ session }) =>
      session.set('value', { link: new URL('http://example.com') }),
    );
    expect(refused.error.message).toContain('an instance of URL (at value.link)');
  });
});
