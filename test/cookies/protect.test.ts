import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CookieJar } from '../../src/cookies/jar.js';
import { headerFrom, startVisits } from './support.js';

describe.each([
  ['signed', 'encrypted'],
  ['encrypted', 'signed'],
])('a cookie that is %s', (protect, other) => {
  it('survives key rotation, and ends at its expiry whatever the browser keeps', async () => {
    const { app, visit, read } = await startVisits();
    const write = async () => {
      const { cookies } = await visit((c) => {
        c.set('a', 'tangerine', { protect, maxAgeSeconds: 3600 });
        c.set('b', 'tangerine', { protect, expires: new Date(app.clock.now() + 3600_000) });
      });
      return headerFrom(cookies);
    };
    const keyOf = (header) => /[=:]([\w-]+)\./.exec(header)[1];
    const both = (c) => [c.get('a', { protect }), c.get('b', { protect })];
    const header = await write();
    expect(header.includes('tangerine')).toBe(protect === 'signed');
    await app.hatcheck.keys.rotate();
    app.clock.advance(3599);
    await app.hearFeed();
    expect(keyOf(await write())).not.toBe(keyOf(header));
    expect(await read(both, header)).toEqual(['tangerine', 'tangerine']);
    app.clock.advance(1);
    expect(await read(both, header)).toEqual([undefined, undefined]);
  });

  it('opens only under its own name and kind', async () => {
    const { visit, read } = await startVisits();
    const header = headerFrom((await visit((c) => c.set('a', '1', { protect }))).cookies);
    const reads = (c) => [c.get('a', { protect }), c.get('b', { protect }), c.get('a', { protect: other })];
    expect(await read(reads, `${header}; b${header.slice(1)}`)).toEqual(['1', undefined, undefined]);
  });

  it('can be long, beside a foreign piece, or hold sub-keys', async () => {
    const { visit, read } = await startVisits();
    const long = 'x'.repeat(6000);
    const header = headerFrom((await visit((c) => c.set('a', long, { protect }))).cookies);
    expect(await read((c) => c.get('a', { protect }), `aC2=foreign; ${header}`)).toBe(long);
    await visit((c) => c.setSubKey('s', 'a', '1', { protect }));
    await visit((c) => c.setSubKey('s', 'b', '2', { protect }));
    expect(await read((c) => c.listSubKeys('s', { protect }))).toEqual({ a: '1', b: '2' });
  });

  it('gives back any text, and nothing once a character is changed', async () => {
    const { app } = await startVisits();
    const { services } = (await app.run(app.agent(), (context) => context)).result;
    const jarFor = (header) =>
      new CookieJar({ ...services, header, protector: services.cookieProtector, isOpen: () => true });
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...':.%31') }));
    fc.assert(
      fc.property(text, fc.nat(), fc.constantFrom(...'A9:.%'), (value, place, character) => {
        const jar = jarFor();
        jar.set('a', value, { protect, maxAgeSeconds: 60 });
        const header = headerFrom(jar.takeLines());
        expect(jarFor(header).get('a', { protect })).toBe(value);
        const at = place % header.length;
        fc.pre(header[at] !== character);
        expect(jarFor(header.slice(0, at) + character + header.slice(at + 1)).get('a', { protect })).toBeUndefined();
      }),
    );
  });
});
