import { expect, it } from 'vitest';
import { Counters } from '../../src/store/counters.js';
import { describeEachStore } from '../support/stores.js';
import { startStore } from './support.js';

const limit = { max: 3, seconds: 60 };

describeEachStore('counters', (kind) => {
  async function start() {
    const opened = await startStore(kind);
    return { ...opened, counters: new Counters(opened.store) };
  }

  it('block for the full time from the last allowed hit, which further hits do not lengthen', async () => {
    const { counters, clock } = await start();
    const timeline = [
      { after: 0, waitBefore: 0, count: 1 },
      { after: 20, waitBefore: 0, count: 2 },
      { after: 20, waitBefore: 0, count: 3 },
      { after: 10, waitBefore: 50, count: 4 },
      { after: 49.5, waitBefore: 1, count: 5 },
      { after: 0.5, waitBefore: 0, count: 1 },
      { after: 60, waitBefore: 0, count: 1 },
    ];
    for (const { after, waitBefore, count } of timeline) {
      clock.advance(after);
      expect(await counters.waitSeconds('key', limit)).toBe(waitBefore);
      expect(await counters.hit('key', limit)).toEqual({ count, waitSeconds: waitBefore });
    }
  });

  it('allow exactly the limit of parallel hits, across connections', async () => {
    const { counters, another } = await start();
    const both = [counters, new Counters((await another()).store)];
    const hits = await Promise.all(Array.from({ length: 30 }, (_, index) => both[index % 2].hit('key', limit)));
    expect(hits.filter((hit) => hit.waitSeconds === 0)).toHaveLength(3);
    expect(new Set(hits.map((hit) => hit.count)).size).toBe(30);
  });

  it('refund down to zero and reset one key, leaving the others', async () => {
    const { counters } = await start();
    for (const key of ['refunded', 'reset', 'other']) await counters.hit(key, limit);
    await counters.refund('refunded');
    await counters.refund('refunded');
    await counters.reset('reset');
    const hits = await Promise.all(['refunded', 'reset', 'other'].map((key) => counters.hit(key, limit)));
    expect(hits.map((hit) => hit.count)).toEqual([1, 1, 2]);
  });

  it('take any text as a key, and do not store it', async () => {
    const { counters, store } = await start();
    expect((await counters.hit('hunter2\0'.repeat(2000), limit)).count).toBe(1);
    expect(JSON.stringify(await store.db.selectFrom('hatcheck_counters').selectAll().execute())).not.toMatch('hunter2');
  });
});
