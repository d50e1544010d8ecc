import fc from 'fast-check';
import { beforeEach, expect, it } from 'vitest';
import type { Hatcheck } from '../../src/api.js';
import type { Protector } from '../../src/keys/protector.js';
import { startApp } from '../support/app.js';

const anyText = fc.string({ unit: 'binary' });
const start = async () =>
  (await startApp({ database: 'sqlite::memory:', accounts: false, oauth: false })).hatcheck.keys;

let keys: Hatcheck['keys'];
let protector: Protector;
beforeEach(async () => {
  keys = await start();
  protector = keys.protector('test');
});

it('gives back any text, from a URL-safe value that is never the same twice', () => {
  fc.assert(
    fc.property(anyText, (text) => {
      const [value, tag] = [protector.encrypt(text), protector.sign(text)];
      expect(value + tag).toMatch(/^[\w.-]+$/);
      expect(value).not.toBe(protector.encrypt(text));
      expect([protector.decrypt(value), protector.verify(text, tag)]).toEqual([text, true]);
    }),
  );
});

it('refuses a value or a tag with any characters added, changed or removed', () => {
  const inserted = fc.oneof(fc.constantFrom('', '=', '.', ' ', 'A', 'B', '_', '+'), anyText);
  fc.assert(
    fc.property(anyText, fc.nat(), fc.nat(3), inserted, (text, position, removed, added) => {
      const edit = (value) => [...value].toSpliced(position % (value.length + 1), removed, added).join('');
      const [value, tag] = [protector.encrypt(text), protector.sign(text)];
      expect(protector.decrypt(edit(value))).toBe(edit(value) === value ? text : undefined);
      expect(protector.verify(text, edit(tag))).toBe(edit(tag) === tag);
    }),
  );
});

it('refuses a value with any one bit flipped, or cut short anywhere', () => {
  const value = protector.encrypt('text');
  const [keyId, payload] = value.split('.');
  const flipped = Array.from({ length: Buffer.byteLength(payload, 'base64url') * 8 }, (_, bit) => {
    const bytes = Buffer.from(payload, 'base64url');
    bytes[bit >> 3] ^= 1 << (bit & 7);
    return `${keyId}.${bytes.toString('base64url')}`;
  });
  const cut = [...value].map((_, length) => value.slice(0, length));
  expect([...flipped, ...cut].filter((each) => protector.decrypt(each) !== undefined)).toEqual([]);
});

it('binds values to their purpose, and tags to their purpose and text', () => {
  const different = fc.uniqueArray(fc.string({ minLength: 1, maxLength: 100 }), { minLength: 2, maxLength: 2 });
  fc.assert(
    fc.property(different, ([one, other]) => {
      const [mine, theirs] = [keys.protector(one), keys.protector(other)];
      expect(theirs.decrypt(mine.encrypt('text'))).toBeUndefined();
      expect([theirs.verify('text', mine.sign('text')), mine.verify(other, mine.sign(one))]).toEqual([false, false]);
    }),
  );
});

it("keeps an app's purposes apart from Hatcheck's own, and one installation from another", async () => {
  const app = await startApp();
  const own = app.internals.pipeline.services.csrfProtector;
  expect(own.verify('text', app.hatcheck.keys.protector('csrf').sign('text'))).toBe(false);
  expect(app.hatcheck.keys.protector('test').decrypt(protector.encrypt('text'))).toBeUndefined();
});

it('refuses whatever a request may hold in place of a value, without throwing', () => {
  const tag = protector.sign('text');
  fc.assert(
    fc.property(fc.anything(), (junk) => {
      expect(protector.decrypt(junk)).toBeUndefined();
      expect([protector.verify('text', junk), protector.verify(junk, tag)]).toEqual([false, junk === 'text']);
    }),
  );
});

it.each([['\uD800'], [['a']], [undefined]])('refuses to protect %j, which would not come back the same', (text) => {
  expect(() => protector.encrypt(text)).toThrow('well-formed Unicode');
  expect(() => protector.sign(text)).toThrow('well-formed Unicode');
  expect(protector.verify(text, protector.sign('\uFFFD'))).toBe(false);
});

it.each(['', 'a\0', 'x'.repeat(257)])('refuses bad purpose number %#', (purpose) => {
  expect(() => keys.protector(purpose)).toThrow('Invalid purpose');
});
