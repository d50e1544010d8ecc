import { expect, it, vi } from 'vitest';
import { scoped } from '../../src/index.js';
import { startRunner } from '../support/frameworks.js';
import { describeEachStore } from '../support/stores.js';

it('creates a request value once for each request, on first use', async () => {
  const app = await startRunner();
  const create = vi.fn(async (context) => new URL(context.url, app.base));
  const location = scoped({ scope: 'request', create });
  await app.run(app.agent(), () => {});
  expect(create).not.toHaveBeenCalled();
  const twice = () => app.run(app.agent(), (context) => Promise.all([location.get(context), location.get(context)]));
  const [first, second] = [(await twice()).result, (await twice()).result];
  expect(first[0]).toBe(first[1]);
  expect(second[0].href).not.toBe(first[0].href);
  expect(create).toHaveBeenCalledTimes(2);
});

it('keeps a session value for one browser, until it is reset', async () => {
  const app = await startRunner();
  let created = 0;
  const basket = scoped({ scope: 'session', name: 'basket', create: () => [`gift ${++created}`] });
  const [ada, bob] = [app.agent(), app.agent()];
  const get = async (browser) => (await app.run(browser, (context) => basket.get(context))).result;
  await app.run(ada, (context) => basket.update(context, (items) => [...items, 'a']));
  expect([await get(ada), await get(bob), await get(bob)]).toEqual([['gift 1', 'a'], ['gift 2'], ['gift 2']]);
  await app.run(ada, (context) => basket.reset(context));
  expect(await get(ada)).toEqual(['gift 3']);
});

it('names a wrong definition or a wrong source', async () => {
  expect(() => scoped({ scope: 'session', create: () => 1 })).toThrow('name: is required');
  await expect(scoped({ scope: 'request', create: () => 1 }).get({})).rejects.toThrow('req.hatcheck');
});

describeEachStore('an application value', (store) => {
  it('keeps 100 parallel updates across servers, and is apart from another application', async () => {
    const app = await startRunner({ store });
    const nodes = [app, await app.anotherNode()];
    const visits = scoped({ scope: 'application', name: 'visits', create: () => ({ count: 0 }) });
    const count = (value) => Object.assign(value, { count: value.count + 1 });
    await Promise.all([...Array(100).keys()].map((n) => visits.update(nodes[n % 2].hatcheck, count)));
    expect((await app.run(app.agent(), (context) => visits.get(context))).result).toEqual({ count: 100 });
    expect(await visits.get((await app.anotherNode({ application: { name: 'other' } })).hatcheck)).toEqual({
      count: 0,
    });
  });

  it('is created once for parallel readers, again after it expires, and refuses what is too large', async () => {
    const { hatcheck, clock } = await startRunner({ store });
    let created = 0;
    const rates = scoped({ scope: 'application', name: 'rates', seconds: 60, create: async () => ++created });
    expect(await Promise.all([1, 2, 3].map(() => rates.get(hatcheck)))).toEqual([1, 1, 1]);
    clock.advance(59);
    await expect(rates.set(hatcheck, 'x'.repeat(1024 * 1024))).rejects.toMatchObject({ code: 'value_too_large' });
    expect(await rates.get(hatcheck)).toBe(1);
    clock.advance(1);
    expect(await rates.get(hatcheck)).toBe(2);
  });
});
