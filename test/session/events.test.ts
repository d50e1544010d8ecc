import { randomUUID } from 'node:crypto';
import { expect, it, vi } from 'vitest';
import { gate } from '../support/app.js';
import { startRunner } from '../support/frameworks.js';
import { describeEachSessionStore, withSession } from './variants.js';

describeEachSessionStore('session events', (where) => {
  async function startListening(onEnd = vi.fn()) {
    const onStart = vi.fn();
    const app = await startRunner({
      ...withSession(where, { onStart, onEnd }),
      application: { name: `app-${randomUUID()}` },
    });
    const after = async (seconds, ...nodes) => {
      app.clock.advance(seconds);
      await Promise.all([app, ...nodes].map((node) => node.hatcheck.cleanUp()));
    };
    return { app, onStart, onEnd, after };
  }

  it('tell of a timeout with the reason and the data, in one process only', async () => {
    const { app, onStart, onEnd, after } = await startListening();
    const others = [await app.anotherNode(), await app.anotherNode()];
    const browsers = await Promise.all([...Array(25).keys()].map((n) => app.withSession({ n, at: new Date(n) })));
    await app.run(browsers[0], ({ session }) => session.flash('internal', 1));
    await after(19 * 60, ...others);
    expect(onEnd).not.toHaveBeenCalled();

    await after(70, ...others);
    await after(3600, ...others);
    const events = onEnd.mock.calls.map(([event]) => event).sort((a, b) => a.data.n - b.data.n);
    expect(events).toEqual(
      browsers.map((_, n) => ({ id: expect.any(String), reason: 'timeout', data: { n, at: new Date(n) } })),
    );
    expect(onStart.mock.calls.map(([{ id }]) => id).sort()).toEqual(events.map(({ id }) => id).sort());
    expect(await app.status(browsers[0])).toBe('expired');
  });

  it('fire nothing for clear or regenerate, and once each for abandon and sign-out', async () => {
    const { app, onStart, onEnd, after } = await startListening();
    const browser = await app.withSession();
    await app.run(browser, ({ session }) => session.regenerate().then(() => session.clear()));
    await app.withSession({ n: 1 }, browser);
    expect([onStart.mock.calls.length, onEnd.mock.calls.length]).toEqual([1, 0]);

    await app.run(browser, ({ session }) => session.set('last', true) ?? session.abandon());
    await app.run(browser, (context) => context.signIn({ id: 'ada' }));
    await app.withSession({ n: 2 }, browser);
    await app.run(browser, (context) => context.signOut());
    await after(0);
    await after(3600);
    expect(onEnd.mock.calls.map(([{ id: _, ...event }]) => event)).toEqual([
      { reason: 'abandoned', data: { n: 1, last: true } },
      { reason: 'signed_out', data: { n: 2 }, userId: 'ada' },
    ]);
  });

  it('give each session of a signed-in browser an id of its own', async () => {
    const { app, onEnd, after } = await startListening();
    const browser = app.agent();
    await app.run(browser, (context) => context.signIn({ id: 'ada' }));
    for (const n of [1, 2]) {
      await app.run(await app.withSession({ n }, browser), ({ session }) => session.abandon());
      await after(0);
      await after(3600);
    }
    expect(new Set(onEnd.mock.calls.map(([{ id }]) => id)).size).toBe(2);
  });

  it('try a failing handler again a minute later, ten times in all', async () => {
    const { app, onEnd, after } = await startListening(vi.fn().mockRejectedValue(new Error('down')));
    const browser = await app.withSession();
    expect((await app.run(browser, ({ session }) => session.abandon())).status).toBe(200);
    await after(30);
    expect(onEnd).toHaveBeenCalledTimes(1);
    for (let minute = 0; minute < 12; minute++) await after(66);
    expect(onEnd).toHaveBeenCalledTimes(10);
    expect(onEnd).toHaveBeenLastCalledWith(expect.objectContaining({ reason: 'abandoned', data: { cart: ['a'] } }));
    expect(app.logs.at(-1).message).toContain('dropped');
  });

  it('go to another process when the first never finishes, and keep no response waiting', async () => {
    const stuck = gate();
    const { app, onEnd } = await startListening(vi.fn().mockImplementationOnce(stuck.pass));
    const other = await app.anotherNode();
    await app.run(await app.withSession(), ({ session }) => session.abandon());
    app.clock.advance(66);
    await other.hatcheck.cleanUp();
    stuck.open();
    expect(onEnd).toHaveBeenCalledTimes(2);
  });
});
