import { expect, it } from 'vitest';
import { describeEachFramework } from '../support/frameworks.js';
import { headerFrom, namesIn, startVisits } from './support.js';

const SIGNED = { protect: 'signed' };

describeEachFramework('cookies', (framework) => {
  it('reads its own beside cookies that break the grammar', async () => {
    const { read } = await startVisits({ framework });
    const header = 'a="open; ; =; novalue; j={"x": [1, 2]}; bad=%E0%A4%A; __proto__=p; é=ü; mine=a%20b';
    expect(await read((c) => [c.get('mine'), c.get('bad'), Object.keys(c.list())], header)).toEqual([
      'a b',
      '%E0%A4%A',
      ['a', 'j', 'bad', '__proto__', expect.any(String), 'mine'],
    ]);
  });

  it('takes the valid one of two cookies with one name, and neither of two valid ones', async () => {
    const { app, visit, read } = await startVisits({ framework });
    const issue = async (value) => headerFrom((await visit((c) => c.set('who', value, SIGNED))).cookies);
    const [ada, bob] = [await issue('ada'), await issue('bob')];
    const who = (...pairs) => read((c) => c.get('who', SIGNED), pairs.join('; '));
    expect([await who('who=x', ada), await who(ada, 'who=x'), await who(ada, ada)]).toEqual(['ada', 'ada', 'ada']);
    expect(await who(ada, bob)).toBeUndefined();

    const signIn = async (id) => headerFrom((await app.run(app.agent(), (c) => c.signIn({ id }))).cookies);
    const [first, second] = [await signIn('ada'), await signIn('bob')];
    const userOf = async (cookie) => (await app.run(app.agent({ cookie }), ({ user }) => user?.id)).result;
    expect(await userOf(`${first.split('=')[0]}=x; ${first}`)).toBe('ada');
    expect(await userOf(`${first}; ${second}`)).toBeUndefined();
  });

  it('reads, changes and removes one sub-key, and escapes no separator', async () => {
    const { browser, visit, read } = await startVisits({ framework });
    browser.jar.setCookieSync('Prefs=a=1&b=2+%41&c=x=y', browser.site);
    expect(await read((c) => c.listSubKeys('prefs'))).toEqual({ a: '1', b: '2+%41', c: 'x=y' });
    const changed = await visit((c) => c.setSubKey('prefs', 'a', 'Ada L'));
    expect(headerFrom(changed.cookies)).toBe('Prefs=a=Ada L&b=2+%41&c=x=y');
    expect(headerFrom((await visit((c) => c.deleteSubKey('prefs', 'B'))).cookies)).toBe('Prefs=a=Ada L&c=x=y');
    expect(await read((c) => c.getSubKey('prefs', 'A'))).toBe('Ada L');
    await visit((c) => ['a', 'c'].map((key) => c.deleteSubKey('prefs', key)));
    expect(namesIn(browser)).toEqual([]);
  });

  it('chunks a long value, expires stale chunks, and refuses one past the total', async () => {
    const { browser, attempt, visit, read } = await startVisits({ framework });
    const long = 'x'.repeat(12_000);
    const { cookies } = await visit((c) => c.set('big', long, { maxAgeSeconds: 600 }));
    expect(Math.max(...cookies.map((line) => line.length))).toBe(4095);
    expect(namesIn(browser)).toEqual(['big', 'bigC1', 'bigC2', 'bigC3']);
    for (const [name, length] of Object.entries({ big: 12_289, second: 5000 })) {
      const refused = await attempt((c) => c.set(name, 'y'.repeat(length)));
      expect([refused.error.message, refused.cookies]).toEqual([expect.stringContaining('over 12288'), []]);
    }
    expect(await read((c) => c.list())).toEqual({ big: long });
    await visit((c) => c.set('big', long.slice(0, 5000)));
    expect(namesIn(browser).sort()).toEqual(['big', 'bigC1', 'bigC2']);
    await visit((c) => c.set('big', 'short'));
    expect(namesIn(browser)).toEqual(['big']);
    await visit((c) => c.set('big', long));
    await visit((c) => c.delete('big'));
    expect(namesIn(browser)).toEqual([]);
  });

  it('sends one line for each name, path and domain, and repeats both to delete', async () => {
    const { visit } = await startVisits({ framework, url: 'https://www.example.com' });
    const { cookies, result } = await visit((c) => {
      c.set('a', '1');
      c.set('a', '2', { path: '/', domain: undefined });
      c.set('a', '3', { path: '/shop', domain: '.Example.com' });
      const between = c.get('a');
      c.delete('a', { path: '/shop', domain: 'example.com', maxAgeSeconds: 60 });
      c.delete('b');
      return [between, c.list()];
    }, 'a=0; b=0');
    expect(result).toEqual(['3', { a: '2' }]);
    expect(cookies).toEqual([
      'a=2; Path=/; HttpOnly; Secure; SameSite=Lax',
      'a=; Max-Age=0; Domain=example.com; Path=/shop; HttpOnly; Secure; SameSite=Lax',
      'b=; Max-Age=0; Path=/; HttpOnly; Secure; SameSite=Lax',
    ]);
  });

  it('says why a browser would refuse a domain', async () => {
    const { attempt } = await startVisits({ framework, url: 'https://shop.example.co.uk' });
    const reasons = { '192.0.2.1': 'IP address', 'example.org': 'not within', 'co.uk': 'public suffix' };
    for (const [domain, reason] of Object.entries(reasons)) {
      expect(await attempt((c) => c.set('a', '1', { domain }))).toMatchObject({
        error: { code: 'invalid_cookie', message: expect.stringContaining(reason) },
        cookies: [],
      });
    }
  });

  it('keeps cookies Secure when TLS ends at a proxy, and believes only a trusted proxy', async () => {
    const headers = { 'x-forwarded-proto': 'http', 'x-forwarded-for': '192.0.2.7' };
    for (const trustedProxies of [[], ['loopback']]) {
      const { app } = await startVisits({ framework, url: 'https://example.com', trustedProxies });
      const { cookies, result } = await app.run(app.agent(headers), (context) => {
        context.cookies.set('a', '1');
        return context.address;
      });
      expect(cookies).toEqual(['a=1; Path=/; HttpOnly; Secure; SameSite=Lax']);
      expect(result).toBe(trustedProxies.length > 0 ? '192.0.2.7' : '127.0.0.1');
    }
  });

  it('finds out in one retry whether the browser refuses cookies', async () => {
    const { app } = await startVisits({ framework });
    const probe = async (agent, query) => (await app.run(agent, (c) => c.cookies.probe(c.url), { query })).result;
    const [keeps, refuses] = [app.agent(), app.agent({ cookie: 'other=1' })];
    const retryUrl = '?a=1&cookie-probe=1';
    for (const agent of [keeps, refuses]) expect(await probe(agent, '?a=1')).toEqual({ answer: 'unknown', retryUrl });
    expect([await probe(keeps, retryUrl), await probe(refuses, retryUrl)]).toEqual([
      { answer: 'yes' },
      { answer: 'no' },
    ]);
  });

  it('deletes all cookies but leaves the sign-in and the session', async () => {
    const { app, browser, visit, read } = await startVisits({ framework, url: 'https://example.com' });
    await app.run(browser, (context) => context.signIn({ id: 'ada' }));
    await app.withSession({ cart: 1 }, browser);
    await visit((c) => ['a', '__Host-b'].map((name) => c.set(name, 'x'.repeat(5000))));
    expect(await read((c) => [c.set('new', '1'), c.deleteAll(), c.list()].at(-1))).toEqual({});
    expect(namesIn(browser).sort()).toEqual(['__Host-hatcheck.session', '__Host-hatcheck.sign-in']);
    expect((await app.run(browser, async (c) => [c.user.id, await c.session.get('cart')])).result).toEqual(['ada', 1]);
  });
});
