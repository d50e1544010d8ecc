import { sql } from 'kysely';
import { describe, expect, it } from 'vitest';
import { FeedCache } from '../../src/store/feed-cache.js';
import { gate } from '../support/app.js';
import { describeWithPostgres } from '../support/needs.js';
import { describeEachStore } from '../support/stores.js';
import { DAY, holdMonotonicClock, publish, startStore } from './support.js';

async function startPair(kind) {
  const { store: writer, clock, another } = await startStore(kind);
  const { feed } = (await another()).store;
  await feed.poll();
  const heard = [];
  feed.subscribe((topics) => heard.push(topics));
  return { writer, feed, heard, clock };
}

describeEachStore('the change feed', (kind) => {
  it('tells the writer at once, and the others once and in order', async () => {
    const { writer, feed, heard } = await startPair(kind);
    const own = [];
    writer.feed.subscribe((topics) => own.push(topics));
    await publish(writer, 'a', 'b');
    await publish(writer, 'c');
    expect(own).toEqual([['a', 'b'], ['c']]);
    await Promise.all([feed.poll(), feed.poll()]);
    expect(heard).toEqual([['a', 'b', 'c']]);
  });

  it('misses none of many parallel changes', async () => {
    const { writer, feed, heard } = await startPair(kind);
    const topics = Array.from({ length: 40 }, (_, index) => `topic ${index}`);
    await Promise.all(topics.map((topic) => publish(writer, topic).then(() => feed.poll())));
    expect(heard.flat().sort()).toEqual(topics.sort());
  });

  it.each([
    ['an entry that it has not heard', false, 'everything'],
    ['only entries that it has heard', true, ['new']],
  ])('knows what to forget when clean-up has removed %s', async (_, hasHeard, wanted) => {
    const { writer, feed, heard, clock } = await startPair(kind);
    await publish(writer, 'old');
    if (hasHeard) await feed.poll();
    clock.advance(DAY);
    await publish(writer, 'new');
    await writer.cleanUp();
    await feed.poll();
    expect(heard.at(-1)).toEqual(wanted);
  });

  it.each([0, 1, 2, 3])('forgets everything when a restore undid 2 changes and %i have followed', async (later) => {
    const { writer, feed, heard } = await startPair(kind);
    await publish(writer, 'in the backup');
    const backup = await writer.db.selectFrom('hatcheck_feed_head').selectAll().executeTakeFirstOrThrow();
    await publish(writer, 'undone');
    await publish(writer, 'undone');
    await feed.poll();
    await writer.db.updateTable('hatcheck_feed_head').set(backup).execute();
    await writer.db.deleteFrom('hatcheck_feed').where('seq', '>', backup.seq).execute();
    for (let count = 0; count < later; count++) await publish(writer, 'later');
    await feed.poll();
    await publish(writer, 'next');
    await feed.poll();
    expect(heard.slice(1)).toEqual(['everything', ['next']]);
  });
});

describeWithPostgres('commits out of order', () => {
  it('cannot happen, since a later entry waits for an earlier one', async () => {
    const { writer, feed, heard } = await startPair('postgres');
    const pause = gate();
    let slowPid = 0;
    const slow = writer.transaction(async (tx) => {
      slowPid = (await sql`select pg_backend_pid() as pid`.execute(tx.db)).rows[0].pid;
      await writer.feed.append(tx.db, ['slow']);
      await pause.pass();
    });
    await pause.reached;
    const fast = publish(writer, 'fast');
    const blocked = sql`select 1 from pg_stat_activity where ${slowPid} = any(pg_blocking_pids(pid))`;
    await expect.poll(async () => (await blocked.execute(writer.db)).rows).toHaveLength(1);
    await feed.poll();
    pause.open();
    await Promise.all([slow, fast]);
    await feed.poll();
    expect(heard).toEqual([['slow', 'fast']]);
  });

  it('lose nothing of a transaction that began first and ended last', async () => {
    const { writer, feed, heard } = await startPair('postgres');
    await writer.transaction(async (tx) => {
      tx.publish('slow');
      await publish(writer, 'fast');
      await feed.poll();
    });
    await feed.poll();
    expect(heard).toEqual([['fast'], ['slow']]);
  });
});

describe('a cache that follows the feed', () => {
  async function startCache(size = 10) {
    const { store, clock } = await startStore('sqlite');
    const passMs = holdMonotonicClock();
    await store.feed.poll();
    const cache = new FeedCache(store.feed, size);
    const put = (key, ...topics) => cache.fill(key, async () => ({ topics }));
    const held = (...keys) => keys.filter((key) => cache.get(key, clock.now()));
    return { feed: store.feed, clock, passMs, cache, put, held };
  }

  it('forgets what a changed topic covers, and nothing else', async () => {
    const { feed, put, held } = await startCache();
    await Promise.all([put('a', 'ada', 'x'), put('b', 'ada'), put('c', 'ada')]);
    await put('c', 'bob');
    feed.announce(['ada']);
    expect(held('a', 'b', 'c')).toEqual(['c']);
    feed.announce('everything');
    expect(held('c')).toEqual([]);
  });

  it.each([
    [['ada'], 2],
    ['everything', 2],
    [['bob'], 1],
  ])('after a change of %j during a fill, keeps read number %i', async (change, wanted) => {
    const { feed, cache, clock } = await startCache();
    const pause = gate();
    let reads = 0;
    const filling = cache.fill('key', async () => {
      const read = ++reads;
      await pause.pass();
      return { topics: ['ada'], read };
    });
    await pause.reached;
    feed.announce(change);
    pause.open();
    expect([(await filling).read, cache.get('key', clock.now()).read]).toEqual([wanted, wanted]);
  });

  it('gives up, keeping nothing, when every read is overtaken', async () => {
    const { feed, cache, held } = await startCache();
    const filling = cache.fill('key', async () => {
      feed.announce(['ada']);
      return { topics: ['ada'] };
    });
    await expect(filling).rejects.toMatchObject({ code: 'overloaded', status: 503 });
    expect(held('key')).toEqual([]);
  });

  it('does not keep a refusal', async () => {
    const { cache, held } = await startCache();
    expect(await cache.fill('key', async () => ({ failure: 'no' }))).toEqual({ failure: 'no' });
    expect(held('key')).toEqual([]);
  });

  it('drops the oldest entry when it is full', async () => {
    const { put, held } = await startCache(2);
    await put('a', 'topic');
    await put('b', 'topic');
    await put('c', 'topic');
    expect(held('a', 'b', 'c')).toEqual(['b', 'c']);
  });

  it.each([
    ['just under a second', 999, 999, ['key']],
    ['a second', 1000, 1000, []],
    ['a second, with the wall clock set back by as much', 0, 1000, []],
    ['a sleep that stopped the monotonic clock', 1000, 0, []],
    ['such a sleep, with the wall clock set back further', -3_600_000, 0, []],
  ])('after a silence of %s', async (_, wallMs, monotonicMs, wanted) => {
    const { feed, clock, passMs, put, held } = await startCache();
    await put('key', 'topic');
    clock.advance(wallMs / 1000);
    passMs(monotonicMs);
    expect(held('key')).toEqual(wanted);
    await feed.poll();
    expect(held('key')).toEqual(['key']);
  });

  it('counts a slow answer from when it was asked for', async () => {
    const { writer, feed, clock } = await startPair('sqlite');
    await publish(writer, 'topic');
    feed.subscribe(() => clock.advance(1));
    await feed.poll();
    expect(feed.isCurrent(clock.now())).toBe(false);
  });
});
