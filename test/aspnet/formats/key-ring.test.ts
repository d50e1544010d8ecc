import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { keyIdIn } from '../../../src/aspnet/formats/key-ring.js';
import { AspNetConfigError, dataProtector } from '../../../src/aspnet/index.js';
import { certificateSecret, keyXml, masterKeyXml, revocationXml } from './keys.js';
import { folderWith } from './vectors.js';

// A file share can refuse a read for a moment, which no local file does on demand.
vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, readFileSync: vi.fn(fs.readFileSync) };
});

const SECRET = Buffer.from('secret');
const [OLD, NEW] = [randomUUID(), randomUUID()];

function openRing(files = { 'old.xml': keyXml({ id: OLD }) }, settings = {}) {
  let now = Date.parse('2021-01-01T00:00:00Z');
  const [keyRing, errors] = [folderWith(files), []];
  const onError = (error) => errors.push(error.message);
  const protector = dataProtector({ keyRing, clock: { now: () => now }, onError, ...settings }, ['test']);
  const wait = (seconds = 5) => {
    now += seconds * 1000;
  };
  return {
    keyRing,
    errors,
    wait,
    seal: () => protector.protect(SECRET),
    opens: (payload) => protector.unprotect(payload)?.equals(SECRET) ?? false,
    save(name, xml, seconds) {
      writeFileSync(join(keyRing, name), xml);
      wait(seconds);
    },
  };
}

it('reads with a new key at once, writes with it once it is active, and still reads with an expired one', () => {
  const ring = openRing({ 'old.xml': keyXml({ id: OLD, expires: '2021-01-03T00:00:00Z' }) });
  const [before, next] = [ring.seal(), keyXml({ id: NEW, activates: '2021-01-03T00:00:00Z' })];
  ring.save('new.xml', next, 0.1);
  expect(ring.opens(openRing({ 'new.xml': next }).seal())).toBe(true);
  expect(keyIdIn(ring.seal())).toBe(OLD);
  ring.wait(3 * 86_400);
  expect(keyIdIn(ring.seal())).toBe(NEW);
  expect(ring.opens(before)).toBe(true);
});

it('refuses a revoked key within five seconds, even if the revocation is then deleted', () => {
  const ring = openRing();
  const payload = ring.seal();
  ring.save('revocation.xml', revocationXml(OLD.toUpperCase()));
  expect(ring.opens(payload)).toBe(false);
  rmSync(join(ring.keyRing, 'revocation.xml'));
  ring.wait();
  expect(ring.opens(payload)).toBe(false);
  expect(ring.seal).toThrow('revoked or unusable');
});

it.each([
  ['2020-06-01T00:00:00.0000004Z', false],
  ['2020-06-01T02:00:00.0000005+02:00', true],
])('revokes all keys by the tick: one created at %s', (created, survives) => {
  const ring = openRing({ 'key.xml': keyXml({ created }) });
  const payload = ring.seal();
  ring.save('all.xml', revocationXml('*', '2020-06-01T00:00:00.0000005Z'));
  expect(ring.opens(payload)).toBe(survives);
});

it('reports a half-written file once, goes on, and reads it when it is whole', () => {
  const ring = openRing();
  const [payload, next] = [ring.seal(), keyXml({ id: NEW, created: '2020-12-01T00:00:00Z' })];
  ring.save('new.xml', next.slice(0, -80));
  expect(ring.opens(payload)).toBe(true);
  ring.wait();
  expect(keyIdIn(ring.seal())).toBe(OLD);
  ring.save('new.xml', next);
  expect(keyIdIn(ring.seal())).toBe(NEW);
  expect(ring.errors).toEqual([expect.stringContaining('new.xml is not well-formed')]);
});

it('tries again a revocation that could not be read for a moment', () => {
  const ring = openRing();
  const payload = ring.seal();
  ring.save('revocation.xml', revocationXml(OLD));
  readFileSync.mockImplementationOnce(() => {
    throw Object.assign(new Error(), { code: 'EBUSY' });
  });
  ring.opens(payload);
  expect(ring.errors).toEqual([expect.stringContaining('EBUSY')]);
  ring.wait();
  expect(ring.opens(payload)).toBe(false);
});

it('keeps its keys while the folder is away, and says so', () => {
  const ring = openRing();
  const payload = ring.seal();
  rmSync(ring.keyRing, { recursive: true });
  ring.wait();
  expect(ring.opens(payload)).toBe(true);
  expect(ring.errors).toEqual([expect.stringContaining('ENOENT')]);
});

it('opens a key under a certificate with its private key, among several', () => {
  const [ours, other] = [certificateSecret(), certificateSecret()];
  const files = { 'key.xml': keyXml(ours) };
  const payload = openRing(files, { privateKey: ours.privateKey }).seal();
  expect(openRing(files, { privateKey: `Bag Attributes\n${other.privateKey}${ours.privateKey}` }).opens(payload)).toBe(
    true,
  );
  for (const privateKey of [undefined, other.privateKey]) {
    expect(() => openRing(files, { privateKey })).toThrow(/certificate [\dA-F]{40}. Give its private key/);
  }
  expect(() => openRing(files, { privateKey: 'not a key' })).toThrow('must be PEM');
});

const dpapi = '<encryptedSecret decryptorType="DpapiXmlDecryptor"><encryptedKey /></encryptedSecret>';

it('works beside an older key that it cannot use', () => {
  expect(keyIdIn(openRing({ 'a.xml': keyXml({ secret: dpapi }), 'b.xml': keyXml({ id: NEW }) }).seal())).toBe(NEW);
});

it.each([
  [/Windows DPAPI.*ProtectKeysWithCertificate/, keyXml({ secret: dpapi })],
  [/Azure Key Vault/, keyXml({ secret: dpapi.replace('Dpapi', 'AzureKeyVault') })],
  [/custom algorithms/, keyXml({ encryption: 'AES' })],
  [/missing or damaged/, keyXml({ secret: masterKeyXml().replace(/(<value>.{8})./, '$1!') })],
  [/creationDate with a time zone/, keyXml({ created: '2020-01-01T00:00:00' })],
  [/GUID/, keyXml({ id: '1' })],
  [/not well-formed/, keyXml().slice(0, -80)],
  [/has a DTD/, '<!DOCTYPE key><key />'],
  [/has no keys/, '<other />'],
])('says %s at the start, and quotes no key', (message, xml) => {
  const open = () => openRing({ 'key.xml': xml });
  expect(open).toThrow(AspNetConfigError);
  expect(open).toThrow(message);
  expect(open).not.toThrow(/<value>(.{8})/.exec(xml)?.[1] ?? '<value>');
});
