import { expect, it } from 'vitest';
import { domainFault } from '../../src/cookies/domain.js';
import { jarFor, NOW } from './support.js';

const SECRET = 'tangerine';
const HTTP = 'http://localhost';

function expectRefusal(jar, write, reason) {
  const refusal = { code: 'invalid_cookie', message: expect.stringContaining(reason) };
  expect(write).toThrow(expect.objectContaining(refusal));
  expect(write).not.toThrow(SECRET);
  expect(jar.takeLines()).toBeUndefined();
}

it.each([
  ['a', { maxAge: 1 }, 'maxAge: is not known'],
  ['a', { secure: false }, 'secure: is not known'],
  ['a', { protect: true }, 'protect'],
  ['a', { sameSite: 'loose' }, 'sameSite'],
  ...['shop', '', '/a;b', '/a?b', '/é', '/a\r\n', '/'.repeat(1025)].map((path) => ['a', { path }, 'path']),
  ...[1.5, Number.NaN, '60'].map((maxAgeSeconds) => ['a', { maxAgeSeconds }, 'maxAgeSeconds']),
  ['a', { maxAgeSeconds: 0 }, 'use delete'],
  ['a', { expires: new Date(NOW) }, 'use delete'],
  ['a', { expires: new Date(Number.NaN) }, 'valid Date'],
  ['a', { maxAgeSeconds: 400 * 86_400 + 1 }, '400 days'],
  ['a', { maxAgeSeconds: 1, expires: new Date(NOW + 1000) }, 'not both'],
  ['a', { sameSite: 'none' }, 'https', HTTP],
  ['a', { partitioned: true }, 'https', HTTP],
  ...['__Host-a', '__Secure-a', '__secure-a', '__Http-a'].map((name) => [name, {}, 'https', HTTP]),
  ['__Host-a', { path: '/shop' }, 'path "/"'],
  ['__HOST-a', { domain: 'example.com' }, 'no domain'],
  ['__Host-Http-a', { httpOnly: false }, 'httpOnly'],
  ...['', 'a b', `a=${SECRET}`, 'a;', 'é', 'a'.repeat(257), undefined].map((name) => [name, {}, 'name of a cookie']),
])('refuses case %#, and says why without the value', (name, options, reason, url = undefined) => {
  const jar = jarFor(undefined, url);
  expectRefusal(jar, () => jar.set(name, SECRET, options), reason);
});

it.each([
  ['a value that is no string', (jar) => jar.set('a', [SECRET]), 'string'],
  ['a lone surrogate', (jar) => jar.set('a', `${SECRET}\ud800`), 'Unicode'],
  ['a misspelt option of a read', (jar) => jar.get('a', { signed: true }), 'signed: is not known'],
  ['a deletion that would be dropped', (jar) => jar.delete('__Host-a', { path: '/shop' }), 'path "/"'],
  ['an unescaped separator', (jar) => jar.setRaw('a', `${SECRET};`, {}), 'visible ASCII'],
  ...['&', ';', '\n', 'é', ' '].map((end) => [
    `a sub-key's value ending in ${JSON.stringify(end)}`,
    (jar) => jar.setSubKey('a', 'k', SECRET + end),
    'not escaped',
  ]),
  ['a sub-key with "="', (jar) => jar.setSubKey('a', 'k=', SECRET), 'A sub-key must'],
  ['sub-keys past one line', (jar) => jar.setSubKey('a', 'k', SECRET.repeat(500)), 'one line'],
  ['to garble another sub-key', (jar) => jar.setSubKey('latin', 'k', SECRET), 'not ASCII'],
])('refuses %s', (_, act, reason) => {
  const jar = jarFor('latin=a=é');
  expectRefusal(jar, () => act(jar), reason);
});

it.each([
  ['127.0.0.1', '127.0.0.1', 'IP address'],
  ['0.0.1', '127.0.0.1', 'IP address'],
  ['[::1]', '[::1]', 'IP address'],
  ['ample.com', 'example.com', 'not within'],
  ['www.example.com', 'example.com', 'not within'],
  ['com', 'example.com', 'public suffix'],
  ['github.io', 'a.github.io', 'public suffix'],
  ['amazonaws.com', 'a.s3.amazonaws.com', 'public suffix'],
  ['localhost', 'a.localhost', 'public suffix'],
  ['example.com:443', 'example.com', 'no scheme or port'],
  ['', 'example.com', 'domain name'],
])('refuses the domain %j at %s', (domain, hostname, reason) => {
  expect(domainFault(domain, hostname)).toContain(reason);
});

it.each([
  ['app.localhost', 'a.app.localhost'],
  ['.Example.COM', 'a.b.example.com'],
  ['example.co.uk', 'example.co.uk'],
  ['a.github.io', 'b.a.github.io'],
])('accepts the domain %s at %s', (domain, hostname) => {
  expect(domainFault(domain, hostname)).toBeUndefined();
});

it('writes every attribute', () => {
  const jar = jarFor();
  jar.set('a', 'é;', { expires: new Date(NOW + 60_000), httpOnly: false, sameSite: 'none', partitioned: true });
  expect(jar.takeLines()).toEqual([
    'a=%C3%A9%3B; Max-Age=60; Path=/; Expires=Tue, 01 Jan 2030 00:01:00 GMT; Secure; Partitioned; SameSite=None',
  ]);
});

it("deletes all that it can reach, and no Hatcheck's cookies", () => {
  const jar = jarFor('a b=1; __Host-a=1; hatcheck-81.sign-in=1; hatcheck.session=1; XSRF-TOKEN=1; b=1', HTTP);
  jar.deleteAll({ path: '/shop' });
  expect(jar.takeLines()).toEqual(['b=; Max-Age=0; Path=/shop; HttpOnly; SameSite=Lax']);
});
