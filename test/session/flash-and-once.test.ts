import { expect, it, vi } from 'vitest';
import { gate } from '../support/app.js';
import { describeEachFramework, startRunner } from '../support/frameworks.js';
import { describeEachStore } from '../support/stores.js';

describeEachFramework('a flash value', (framework) => {
  it('lives for the next page that reads one, and no longer', async () => {
    const app = await startRunner({ framework });
    const browser = app.agent();
    const page = async (key) => (await app.run(browser, ({ session }) => session.getFlash(key))).result;
    const flashing = await app.run(browser, async ({ session }) => {
      session.flash('notice', { at: new Date(1) });
      await session.update('n', () => 1);
      session.flash('unread', 1);
      return [await session.getFlash('notice'), await session.getFlash('unread')];
    });
    expect(flashing.result).toEqual([undefined, undefined]);
    expect(await app.read(browser, 'notice')).toBeUndefined();

    const next = await app.run(browser, async ({ session }) => {
      session.flash('notice', 'newer');
      return [await session.getFlash('notice'), await session.getFlash('notice')];
    });
    expect(next.result).toEqual([{ at: new Date(1) }, { at: new Date(1) }]);
    expect([await page('notice'), await page('unread')]).toEqual(['newer', undefined]);

    await app.run(browser, ({ session }) => session.flash('notice', 'stale'));
    app.clock.advance(300);
    expect(await page('notice')).toBeUndefined();
  });
});

describeEachStore('a once-only token', (store) => {
  const tokenFrom = async (app, browser = app.agent()) =>
    (await app.run(browser, (context) => context.onceToken())).result;
  const submit = (app, browser, token, action) =>
    app.run(browser, (context) => context.once(token, action), { method: 'POST' });

  it('makes a form that is submitted many times at once act once, across servers and with no session', async () => {
    const app = await startRunner({ store });
    const other = await app.anotherNode();
    const token = await tokenFrom(app);
    const working = gate();
    const action = vi.fn(() => working.pass().then(() => ({ order: 7n })));
    const submits = [app, other, app, other].map((node) => submit(app, node.agent(), token, action));
    await working.reached;
    working.open();
    submits.push(Promise.all(submits).then(() => submit(app, app.agent(), token, action)));
    expect((await Promise.all(submits)).map(({ result }) => result)).toEqual(Array(5).fill({ order: 7n }));
    expect(action).toHaveBeenCalledTimes(1);
  });

  it('can be used again after its action failed, but not by another user, nor after a day, nor made up', async () => {
    const app = await startRunner({ store });
    const [ada, token, old] = [app.agent(), await tokenFrom(app), await tokenFrom(app)];
    await app.run(ada, (context) => context.signIn({ id: 'ada' }));
    expect((await submit(app, ada, token, () => Promise.reject(new Error('declined')))).error.message).toBe('declined');
    expect((await submit(app, ada, token, () => 'paid')).result).toBe('paid');

    const action = vi.fn();
    app.clock.advance(1);
    const codes = [];
    for (const bad of [token, undefined, ['x'], `${old}x`, old.replace(/\.\d/, '.9')]) {
      codes.push((await submit(app, app.agent(), bad, action)).error.code);
    }
    app.clock.advance(24 * 3600);
    codes.push((await submit(app, app.agent(), old, action)).error.code);
    expect(codes).toEqual(['already_submitted', ...Array(4).fill('invalid_request'), 'link_expired']);
    expect(action).not.toHaveBeenCalled();
  });

  it('is refused, not run again, while a first use never finishes', async () => {
    const app = await startRunner({ store });
    const [token, stuck, again] = [await tokenFrom(app), gate(), vi.fn()];
    const first = submit(app, app.agent(), token, stuck.pass);
    await stuck.reached;
    const second = await app.run(app.agent(), (context) => {
      const waiting = context.once(token, again);
      app.clock.advance(10);
      return waiting;
    });
    stuck.open();
    await first;
    expect([second.error.code, again.mock.calls]).toEqual(['already_submitted', []]);
  });
});
