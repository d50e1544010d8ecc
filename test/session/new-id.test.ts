import { expect, it } from 'vitest';
import { gate, PASSWORD } from '../support/app.js';
import { startRunner } from '../support/frameworks.js';
import { describeEverywhere } from './variants.js';

const signInAs = (id) => (context) => context.signIn({ id });

/** Starts a request, signs the same browser in while it runs, and then lets it do `rest`. */
async function overtakenBySignIn(app, browser, rest, afterSignIn = () => {}) {
  const slowHandler = gate();
  const slow = app.run(browser.copy(), (context) => slowHandler.pass().then(() => rest(context)));
  await slowHandler.reached;
  app.clock.advance(1);
  await app.run(browser, async (context) => {
    await context.signIn({ id: 'ada' });
    await afterSignIn(context);
  });
  slowHandler.open();
  return slow;
}

describeEverywhere('a new session id', (where) => {
  it.each([
    ['regenerate', ({ session }) => session.regenerate()],
    ['sign-in', signInAs('ada')],
  ])('comes with %s, which keeps the data and kills the old id', async (_, change) => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const copy = browser.copy();
    await app.run(browser, change);
    expect(browser.cookie('session').value).not.toBe(copy.cookie('session').value);
    expect([await app.read(browser, 'cart'), await app.read(copy, 'cart')]).toEqual([['a'], undefined]);
  });

  it('keeps the write of a request that was already running', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const slow = await overtakenBySignIn(app, browser, ({ session }) =>
      session.update('cart', (cart) => [...cart, 'b']),
    );
    expect(slow).toMatchObject({ status: 200, cookies: [] });
    expect(await app.read(browser, 'cart')).toEqual(['a', 'b']);
  });

  it('hides what was written since from that request, which may be of somebody who planted the old id', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const slow = await overtakenBySignIn(
      app,
      browser,
      async ({ session }) => {
        const codeOf = (attempt) => attempt.catch((error) => error.code);
        const seen = [await session.get('card'), await codeOf(session.update('card', (card) => `${card}!`))];
        seen.push(await codeOf(session.regenerate()));
        seen.push(await codeOf(session.abandon()));
        return seen;
      },
      ({ session }) => session.set('card', '4111'),
    );
    expect(slow.result).toEqual([undefined, ...Array(3).fill('session_replaced')]);
    expect(await app.read(browser, 'card')).toBe('4111');
  });

  it('refuses a write under the old id for ten seconds, rather than start a session that hides the new one', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const late = browser.copy();
    await app.run(browser, signInAs('ada'));
    const write = () => app.run(late, ({ session }) => session.set('cart', ['late']));
    expect(await write()).toMatchObject({ status: 409, body: { code: 'session_replaced' }, cookies: [] });
    app.clock.advance(10);
    expect((await write()).status).toBe(200);
    expect([await app.read(browser, 'cart'), await app.read(late, 'cart')]).toEqual([['a'], ['late']]);
  });

  it('keeps the cart when a sign-in form is submitted twice, but only for that user', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const planter = browser.copy();
    await app.run(browser.copy(), signInAs('ada'));
    await app.run(planter, signInAs('eve'));
    await app.run(browser, signInAs('ada'));
    expect([await app.read(browser, 'cart'), await app.read(planter, 'cart')]).toEqual([['a'], undefined]);
  });

  it('is kept by a user who signs in again, and ends when another user does', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    await app.run(browser, signInAs('ada'));
    await app.run(browser, signInAs('ada'));
    expect(await app.read(browser, 'cart')).toEqual(['a']);
    await app.run(browser, signInAs('bob'));
    expect(await app.read(browser, 'cart')).toBeUndefined();
  });

  it('saves what the request wrote before and after its sign-in', async () => {
    const app = await startRunner(where);
    const browser = app.agent();
    await app.run(browser, async (context) => {
      context.session.set('before', 1);
      await context.signIn({ id: 'ada' });
      context.session.set('after', 2);
    });
    expect([await app.read(browser, 'before'), await app.read(browser, 'after')]).toEqual([1, 2]);
  });

  it.each([
    ['at sign-out', (app, browser) => app.run(browser, (context) => context.signOut())],
    ['when its user is signed out from elsewhere', (app) => app.hatcheck.signIns.endAll('ada')],
  ])('ends %s, also for somebody who holds only the session cookie', async (_, end) => {
    const app = await startRunner(where);
    const browser = app.agent();
    await app.run(browser, signInAs('ada'));
    await app.withSession({ card: '4111' }, browser);
    const thief = app.agent({ cookie: browser.cookie('session').cookieString() });
    expect(await app.read(thief, 'card')).toBe('4111');
    await end(app, browser);
    expect([await app.read(thief, 'card'), await app.read(browser, 'card')]).toEqual([undefined, undefined]);
  });

  it('keeps the write of a running request when sign-in is followed by regenerate', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const write = ({ session }) => session.set('note', 1);
    expect((await overtakenBySignIn(app, browser, write, ({ session }) => session.regenerate())).cookies).toEqual([]);
    expect([await app.read(browser, 'cart'), await app.read(browser, 'note')]).toEqual([['a'], 1]);
  });

  it('is not ended by a request that had loaded it under the old id', async () => {
    const app = await startRunner(where);
    const browser = await app.withSession();
    const slowHandler = gate();
    const slow = app.run(browser.copy(), ({ session }) =>
      session
        .get('cart')
        .then(slowHandler.pass)
        .then(() => session.abandon()),
    );
    await slowHandler.reached;
    await app.run(browser, signInAs('ada'));
    slowHandler.open();
    await slow;
    expect(await app.read(browser, 'cart')).toEqual(['a']);
  });

  it('comes with the first write to an anonymous session that was planted after sign-in', async () => {
    const app = await startRunner(where);
    const [planter, victim] = [await app.withSession(), app.agent()];
    await app.run(victim, signInAs('ada'));
    victim.jar.setCookieSync(planter.cookie('session').toString(), app.base);
    await app.withSession({ card: '4111' }, victim);
    expect([await app.read(victim, 'card'), await app.read(planter, 'card')]).toEqual(['4111', undefined]);
  });

  it('is the same for parallel first writes to such a session', async () => {
    const app = await startRunner(where);
    const [anonymous, browser] = [await app.withSession(), app.agent()];
    await app.run(browser, signInAs('ada'));
    browser.jar.setCookieSync(anonymous.cookie('session').toString(), app.base);
    const tabs = [1, 2, 3, 4, 5].map(() => browser.copy());
    const count = (tab) => app.run(tab, ({ session }) => session.update('n', (n = 0) => n + 1));
    await Promise.all(tabs.map(count));
    await count(browser);
    expect(await Promise.all(tabs.map((tab) => app.read(tab, 'n')))).toEqual([6, 6, 6, 6, 6]);
  });

  it("does not carry one user's unsaved writes to the next", async () => {
    const app = await startRunner(where);
    const browser = app.agent();
    await app.run(browser, signInAs('ada'));
    await app.run(browser, (context) => {
      context.session.set('card', '4111');
      return context.signIn({ id: 'bob' });
    });
    expect(await app.read(browser, 'card')).toBeUndefined();
  });

  it('comes with a password change, which ends a session that a stolen cookie began', async () => {
    const app = await startRunner(where);
    await app.addUser();
    const victim = await app.signIn();
    const thief = victim.copy();
    await app.withSession({ mine: 1 }, victim);
    app.clock.advance(60);
    await app.withSession({ loot: 1 }, thief);
    await victim.post('/auth/password', { json: { currentPassword: PASSWORD, newPassword: 'another long phrase' } });
    app.clock.advance(10);
    expect([await app.read(victim, 'mine'), await app.read(thief, 'loot')]).toEqual([1, undefined]);
  });
});
