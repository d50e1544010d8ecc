import { expect, it, onTestFinished, vi } from 'vitest';
import { CLEAN_UP_BATCH, deleteExpired, runSweeps } from '../../src/store/clean-up.js';
import { startApp } from '../support/app.js';
import { describeEachStore } from '../support/stores.js';
import { countRows, DAY, publish, startStore } from './support.js';

const LINKS = { table: 'hatcheck_links', key: 'hash', time: 'expires_at' };
const addLinks = (db, count, expires_at) =>
  db
    .insertInto('hatcheck_links')
    .values(Array.from({ length: count }, (_, index) => ({ hash: `${expires_at} ${index}`, purpose: 'p', expires_at })))
    .execute();

describeEachStore('years of use', (kind) => {
  it('leave nothing in any table that expires, and remove nothing early', async () => {
    const routes = (app) =>
      app.post('/cart', async (req, res) => res.json(await req.session.update('cart', () => ['a'])));
    const app = await startApp({ store: kind, routes });
    const { store } = app.internals;
    await app.addUser();
    await app.tokens();
    await (await app.signIn()).post('/cart');
    await app.agent().post('/auth/sign-in', { json: { login: 'ada@example.com', password: 'not the password' } });
    const expires_at = app.clock.now() + 60_000;
    await addLinks(store.db, 2 * CLEAN_UP_BATCH + 1, expires_at);
    await store.db.insertInto('hatcheck_revoked_tokens').values({ id: 'jti', expires_at }).execute();
    await app.internals.pipeline.services.sharedValues.set('key', 1, { seconds: 60 });
    await app.hatcheck.audit.list();
    const expiring = [
      'audit',
      'counters',
      'feed',
      'links',
      'refresh_tokens',
      'revoked_tokens',
      'sessions',
      'sign_ins',
      'values',
    ];
    const startedAt = app.clock.now();
    const stillThere = async () => {
      const counts = await Promise.all(expiring.map((name) => countRows(store.db, `hatcheck_${name}`)));
      return expiring.filter((_, index) => counts[index] > 0);
    };

    await app.hatcheck.cleanUp();
    expect(await stillThere()).toEqual(expiring);

    app.clock.advance(3 * 365 * DAY);
    await app.hatcheck.cleanUp();
    // The key ring rotated during that clean-up, which is news for the audit log and the feed.
    expect((await app.hatcheck.audit.list()).filter(({ at }) => at.getTime() === startedAt)).toEqual([]);
    expect(await stillThere()).toEqual(['audit', 'feed']);
    expect(await countRows(store.db, 'hatcheck_feed')).toBe(1);
    expect(await countRows(store.db, 'hatcheck_users')).toBe(1);
  });

  it('are cleaned a batch at a time, up to the very millisecond', async () => {
    const { store } = await startStore(kind);
    await addLinks(store.db, CLEAN_UP_BATCH + 7, 1000);
    await addLinks(store.db, 2, 1001);
    const sweep = deleteExpired(store.relaxed, { ...LINKS, keepMs: 50 });
    expect([await sweep(1049), await sweep(1050), await sweep(1050)]).toEqual([0, CLEAN_UP_BATCH, 7]);
    expect(await countRows(store.db, 'hatcheck_links')).toBe(2);
  });

  it('are cleaned without being asked', async () => {
    const { store, clock } = await startStore(kind);
    await publish(store, 'topic');
    clock.advance(DAY);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => vi.useRealTimers());
    await store.start();
    vi.advanceTimersByTime(15_000);
    vi.useRealTimers();
    await expect.poll(() => countRows(store.db, 'hatcheck_feed')).toBe(0);
  });
});

it('runs the other sweeps when one fails, and then reports the failure', async () => {
  const later = vi.fn(async () => 0);
  await expect(runSweeps([() => Promise.reject(new Error('no')), later], 5, () => false)).rejects.toThrow('no');
  expect(later).toHaveBeenCalledExactlyOnceWith(5);
});

it('lets other work in between batches, and stops there when the store closes', async () => {
  let stopped = false;
  setImmediate(() => {
    stopped = true;
  });
  const endless = vi.fn(async () => CLEAN_UP_BATCH);
  await runSweeps([endless], 0, () => stopped);
  expect(endless).toHaveBeenCalledOnce();
});
