import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { expect, it } from 'vitest';
import { countRows, DAY } from '../store/support.js';
import { startApp } from '../support/app.js';
import { describeEachStore, freshStore } from '../support/stores.js';

const jwks = async (app) => (await app.agent().get('/oauth/jwks')).body;
const published = async (app) => (await jwks(app)).keys.filter(({ alg }) => alg === 'ES256').map(({ kid }) => kid);
const protector = (app) => app.hatcheck.keys.protector('test');
const inUse = ({ internals: { ring } }) => [ring.signingKey.id, ring.protectionKey.id];

async function passDays(days, ...nodes) {
  nodes[0].clock.advance(days * DAY);
  await Promise.all(nodes.map((node) => node.hatcheck.cleanUp()));
}

describeEachStore('the key ring', (store) => {
  it('is one ring for nodes that first start together', async () => {
    const settings = await freshStore(store);
    const nodes = await Promise.all([1, 2, 3, 4].map(() => startApp(settings)));
    expect(new Set(nodes.flatMap(inUse)).size).toBe(2);
    expect(await countRows(nodes[0].internals.store.db, 'hatcheck_keys')).toBe(2);
    expect(protector(nodes[3]).decrypt(protector(nodes[0]).encrypt('text'))).toBe('text');
  });

  it('is neither stored nor logged in the clear', async () => {
    const app = await startApp({ store });
    const { ring, store: opened } = app.internals;
    const rows = await opened.db.selectFrom('hatcheck_keys').selectAll().execute();
    const text = JSON.stringify([rows, app.logs, await app.hatcheck.audit.list()]);
    const bytes = Buffer.concat(rows.map(({ sealed }) => Buffer.from(sealed, 'base64url')));
    const scalar = Buffer.from(ring.signingKey.privateKey.export({ format: 'jwk' }).d, 'base64url');
    for (const key of [ring.protectionKey.material, scalar]) {
      expect(bytes.includes(key)).toBe(false);
      for (const encoding of ['hex', 'base64', 'base64url']) expect(text).not.toContain(key.toString(encoding));
    }
  });

  it('publishes public parts only', async () => {
    const text = expect.any(String);
    expect(await jwks(await startApp({ store }))).toEqual({
      keys: [
        { kty: 'EC', crv: 'P-256', alg: 'ES256', use: 'sig', kid: text, x: text, y: text },
        { kty: 'RSA', alg: 'RS256', use: 'sig', kid: text, n: text, e: text },
      ],
    });
  });

  it.each([
    ['by hand', 60, (node) => node.hatcheck.keys.rotate()],
    ['on schedule', 2 * DAY, (...nodes) => passDays(88, ...nodes)],
  ])('rotates %s with notice, and what the old keys made works on both nodes', async (_, notice, rotate) => {
    const first = await startApp({ store });
    const second = await first.anotherNode();
    await first.addUser();
    const oldKeys = inUse(first);
    const [value, tag] = [protector(first).encrypt('text'), protector(first).sign('text')];

    await rotate(first, second);
    await expect.poll(() => published(second)).toHaveLength(2);
    first.clock.advance(notice - 1);
    expect([inUse(first), inUse(second)]).toEqual([oldKeys, oldKeys]);
    const oldToken = (await first.tokens()).access_token;
    first.clock.advance(1);
    const newToken = (await second.tokens()).access_token;

    expect(inUse(first)).toEqual(inUse(second));
    expect(new Set([...oldKeys, ...inUse(first)]).size).toBe(4);
    expect([newToken, oldToken].map((token) => decodeProtectedHeader(token).kid)).toEqual(await published(first));
    for (const node of [first, second]) {
      expect([protector(node).decrypt(value), protector(node).verify('text', tag)]).toEqual(['text', true]);
      expect(protector(node).decrypt(protector(second).encrypt('new'))).toBe('new');
      for (const token of [oldToken, newToken]) {
        expect((await node.agent().get('/auth/me', { token })).status).toBe(200);
        await jwtVerify(token, createLocalJWKSet(await jwks(node)), { currentDate: new Date(node.clock.now()) });
      }
    }
  });

  it('never goes over to a key that was made before a rotation by hand', async () => {
    const app = await startApp({ store });
    await passDays(88, app);
    await app.hatcheck.keys.rotate();
    app.clock.advance(60);
    const rotated = inUse(app);
    const newest = await app.hatcheck.audit.list({ type: 'key.created', limit: 2 });
    expect(rotated).toEqual(newest.map(({ detail }) => detail.keyId));
    await passDays(3, app);
    expect(inUse(app)).toEqual(rotated);
  });

  it('drops a signing key once its tokens are dead, and never a protection key', async () => {
    const first = await startApp({ store });
    const second = await first.anotherNode();
    const value = protector(first).encrypt('text');
    await passDays(87, first);
    expect(await published(first)).toHaveLength(1);
    await passDays(1, first);
    await passDays(2 + 30, first);
    const [successor, old] = await published(first);
    await passDays(1, first);
    expect(await published(first)).toEqual([successor]);
    await expect.poll(() => published(second)).toEqual([successor]);
    expect(await first.hatcheck.audit.list({ type: 'key.removed' })).toMatchObject([{ detail: { keyId: old } }]);
    expect(protector(await first.anotherNode()).decrypt(value)).toBe('text');
  });
});
