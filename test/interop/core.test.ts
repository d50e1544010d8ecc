import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { describe, expect, it } from 'vitest';
import { keyIdIn } from '../../src/aspnet/formats/key-ring.js';
import { dataProtector } from '../../src/aspnet/index.js';
import { Agent } from '../support/agent.js';
import { PASSWORD } from '../support/app.js';
import { freshInstallation } from '../support/processes.js';
import { tempFolder } from '../support/stores.js';
import { ADA, COOKIE, describeWithCoreApp, startBeside, startCore, ticketCookies, ticketOnly } from './core-app.js';

const DAY = 86_400;
/** Identity looks at a ticket's stamp once the ticket is half an hour old. */
const PAST_STAMP_CHECK = 31 * 60;
const BOB = 'bob@example.com';
const IN = { node: 200, core: 200 };
const OUT = { node: 401, core: 401 };

const keyOf = (browser) => keyIdIn(Buffer.from(ticketCookies(browser)[0].value, 'base64url'));

/** Ada has her account in ASP.NET, and Bob has his in Hatcheck. */
async function startBoth({ user, settings, aspnet } = {}) {
  const core = await startCore(settings);
  const both = await startBeside(core, { aspnet });
  return { ...both, core, ada: await core.addUser(user), bob: await both.node.addUser(BOB, user) };
}

/** Imports Identity's users from a CSV export, and gives the options of the store that then has them. */
async function importUsers(users) {
  const columns = Object.keys(users[0]).filter((column) => !['roles', 'claims'].includes(column));
  const header = columns.map((column) => column[0].toUpperCase() + column.slice(1));
  const rows = users.map((user) => columns.map((column) => user[column] ?? 'NULL'));
  const folder = tempFolder();
  writeFileSync(join(folder, 'AspNetUsers.csv'), [header, ...rows].map((row) => `${row.join(',')}\r\n`).join(''));
  const installation = await freshInstallation();
  await installation.json(['import', 'aspnet', folder]);
  return installation.store;
}

describeWithCoreApp('beside a real ASP.NET Core app', () => {
  describe('cookies', () => {
    it('signs in on both sides from either, with id, name, claims and roles', async () => {
      const user = { roles: ['Admin'], claims: { city: 'Zürich 🏔' } };
      const { core, node, ada, bob, onNode, onCore, statuses } = await startBoth({ user });
      const [theirs, ours] = [await core.signIn(), await node.signIn(BOB)];
      const expected = { id: ada.id, name: ADA, scheme: 'core-cookie', methods: ['pwd'], ...user };
      expect((await onNode(theirs)).body).toMatchObject(expected);
      expect((await onCore(ours)).body).toMatchObject({ id: bob.id, name: BOB, claims: { city: ['Zürich 🏔'] } });
      expect([await statuses(theirs, '/admin'), await statuses(ours, '/admin')]).toEqual([IN, IN]);

      await core.addUser({ name: 'cy@example.com', roles: ['Staff'] });
      await node.addUser('di@example.com', { roles: ['Staff'] });
      for (const staff of [await core.signIn('cy@example.com'), await node.signIn('di@example.com')]) {
        expect(await statuses(staff, '/admin')).toEqual({ node: 403, core: 403 });
      }
    });

    it.each([
      ['whole', 10, 1],
      ['chunked', 3500, 3],
    ])('reads a %s cookie on both sides, and signing out on either clears both', async (_, length, cookies) => {
      const note = 'n'.repeat(length);
      const { core, node, onNode, onCore, statuses } = await startBoth({ user: { claims: { note } } });
      for (const signIn of [() => core.signIn(), () => node.signIn(BOB)]) {
        for (const [side, path] of [
          [node, '/auth/sign-out'],
          [core, '/sign-out'],
        ]) {
          const browser = await signIn();
          expect(ticketCookies(browser)).toHaveLength(cookies);
          expect((await onNode(ticketOnly(browser))).body.claims.note).toBe(note);
          expect((await onCore(browser)).body.claims.note).toEqual([note]);
          await browser.via(side.base).post(path);
          expect(ticketCookies(browser)).toEqual([]);
          expect([await statuses(browser), browser.cookie('sign-in')]).toEqual([OUT, undefined]);
        }
      }
    });

    it('lets either side renew a ticket past half its life, and both refuse it once it has expired', async () => {
      const { core, onNode, onCore, statuses, advance } = await startBoth();
      const original = await core.signIn(ADA, { remember: true });
      const expiry = async (browser) => Date.parse((await onCore(browser.copy())).body.properties['.expires']);
      const firstExpiry = await expiry(original);
      const [byNode, byCore] = [original.copy(), original.copy()];
      const visit = async () => [(await onNode(byNode)).cookies.length, (await onCore(byCore)).cookies.length];
      await advance(6 * DAY);
      expect(await visit()).toEqual([0, 0]);
      await advance(2 * DAY);
      expect(await visit()).toEqual([1, 1]);
      await advance(6 * DAY + 60);
      expect([await statuses(original), await statuses(byNode), await statuses(byCore)]).toEqual([OUT, IN, IN]);
      for (const renewed of [byNode, byCore]) {
        // The two clocks started a little apart.
        expect(((await expiry(renewed)) - firstExpiry) / (DAY * 1000)).toBeCloseTo(8, 2);
        expect(ticketCookies(renewed)[0].expires.getTime()).toBe(await expiry(renewed));
      }
    });

    it('still refuses a ticket that it issued and signed out, after ASP.NET has renewed it', async () => {
      const { node, onCore, statuses, advance } = await startBoth();
      const [leaving, staying] = [await node.signIn(BOB), await node.signIn(BOB)];
      const copies = [ticketOnly(leaving), ticketOnly(staying)];
      await leaving.post('/auth/sign-out');
      await advance(8 * DAY);
      for (const copy of copies) expect((await onCore(copy)).cookies).toEqual([expect.stringContaining(COOKIE)]);
      expect([await statuses(copies[0]), await statuses(copies[1])]).toEqual([{ node: 401, core: 200 }, IN]);
    });
  });

  describe('keys', () => {
    it('follows a rotation and revocations made by IKeyManager', async () => {
      const { core, node, statuses, advance } = await startBoth();
      const signInsWith = async (keyId) => {
        // ASP.NET reloads its ring in the background, and Hatcheck every five seconds.
        await expect.poll(async () => keyOf(await core.signIn())).toBe(keyId);
        await advance(5);
        const browsers = [await core.signIn(), ticketOnly(await node.signIn(BOB))];
        expect(browsers.map(keyOf)).toEqual([keyId, keyId]);
        return browsers;
      };
      const expectAll = async (browsers, expected) => {
        await advance(5);
        for (const browser of browsers) await expect.poll(() => statuses(browser.copy())).toEqual(expected);
      };
      const firstKey = keyOf(await core.signIn());
      const old = await signInsWith(firstKey);
      await core.call('/keys/new/2');
      const rotated = await signInsWith(await core.call('/keys/new/0'));
      await expectAll([...old, ...rotated], IN);

      await core.call(`/keys/${firstKey}/revoke`);
      await expectAll(old, OUT);
      await expectAll(rotated, IN);

      await core.call('/keys/revoke');
      await expectAll(await signInsWith(await core.call('/keys/new/0')), IN);
      await expectAll(rotated, OUT);
    });

    it.each([
      ['AES_256_CBC', 'HMACSHA256', 'plain'],
      ['AES_128_CBC', 'HMACSHA512', 'plain'],
      ['AES_256_GCM', undefined, 'certificate-encrypted'],
    ])('shares cookies and IDataProtector payloads under %s, %s and a %s key', async (encryption, validation, kept) => {
      const privateKeyFile = kept === 'plain' ? undefined : join(tempFolder(), 'key.pem');
      const settings = { encryption, validation, privateKeyFile };
      const { core, node, statuses } = await startBoth({ settings, aspnet: { privateKeyFile } });
      const xml = readFileSync(join(core.keyRing, readdirSync(core.keyRing)[0]), 'utf8');
      expect([xml.includes(encryption), xml.includes('<masterKey')]).toEqual([true, kept === 'plain']);
      for (const browser of [await core.signIn(), await node.signIn(BOB)]) expect(await statuses(browser)).toEqual(IN);

      const privateKey = privateKeyFile && readFileSync(privateKeyFile, 'utf8');
      const ring = { keyRing: core.keyRing, applicationName: 'shop', privateKey };
      const purposes = ['Orders', 'é'.repeat(100)];
      const [protector, other] = [dataProtector(ring, purposes), dataProtector(ring, ['Orders'])];
      for (const plaintext of [0, 1, 16, 5000].map((length) => randomBytes(length))) {
        const bytes = plaintext.toString('base64');
        const theirs = Buffer.from(await core.call('/protect', { purposes, bytes }), 'base64');
        expect([protector.unprotect(theirs), other.unprotect(theirs)]).toEqual([plaintext, undefined]);
        const ours = protector.protect(plaintext).toString('base64');
        expect(await core.call('/unprotect', { purposes, bytes: ours })).toBe(bytes);
      }
      const json = { purposes, bytes: other.protect(Buffer.from('x')).toString('base64') };
      expect((await new Agent(core.base).post('/unprotect', { json })).status).toBe(400);
    });

    it('takes the content root, with a separator at its end, as the name of an app that sets none', async () => {
      const core = await startCore({ sharedName: undefined });
      const payload = Buffer.from(await core.call('/protect', { purposes: ['p'], bytes: btoa('hello') }), 'base64');
      const opened = [core.contentRoot + sep, core.contentRoot, undefined].map((applicationName) =>
        dataProtector({ keyRing: core.keyRing, applicationName }, ['p']).unprotect(payload)?.toString(),
      );
      expect(opened).toEqual(['hello', undefined, undefined]);
    });
  });

  describe('imported users', () => {
    it("signs in with PasswordHasher's V2 and V3 hashes, and with no other password", async () => {
      const core = await startCore();
      const password = 'Grüße 🔑 ﬁve';
      const users = [
        await core.addUser({ name: ADA, password, hasher: 'IdentityV2' }),
        await core.addUser({ name: BOB, password, hasher: 'IdentityV3' }),
      ];
      expect(users.map(({ passwordHash }) => Buffer.from(passwordHash, 'base64')[0])).toEqual([0, 1]);
      const { node, onCore } = await startBeside(core, await importUsers(users));
      for (const { id, userName } of users) {
        const wrong = await node.agent().post('/auth/sign-in', { json: { login: userName, password: PASSWORD } });
        expect(wrong.status).toBe(401);
        expect((await onCore(await node.signIn(userName, { password }))).body).toMatchObject({ id, name: userName });
      }
    });

    it("passes Identity's security stamp check, until the stamp changes in ASP.NET", async () => {
      const core = await startCore({ checkStamps: true });
      const ada = await core.addUser();
      const { node, onCore, statuses, advance } = await startBeside(core, await importUsers([ada]));
      const browser = await node.signIn();
      await advance(PAST_STAMP_CHECK);
      // The validator rewrites a ticket that it has checked.
      expect((await onCore(browser)).cookies).toEqual([expect.stringContaining(`${COOKIE}=CfDJ8`)]);
      expect(await statuses(browser)).toEqual(IN);

      await core.call(`/users/${ada.id}/new-stamp`);
      await advance(PAST_STAMP_CHECK);
      expect((await onCore(browser)).status).toBe(401);
      expect(await statuses(browser)).toEqual(OUT);
    });

    it('still refuses a ticket from before a password change here, after ASP.NET has given it a new date', async () => {
      const core = await startCore({ checkStamps: true });
      const ada = await core.addUser();
      const { node, onCore, statuses, advance } = await startBeside(core, await importUsers([ada]));
      const browser = await core.signIn();
      expect(await statuses(browser)).toEqual(IN);
      await node.hatcheck.users.setPassword(ada.id, 'another long phrase');
      await advance(PAST_STAMP_CHECK);
      expect((await onCore(browser)).cookies).toEqual([expect.stringContaining(`${COOKIE}=CfDJ8`)]);
      expect(await statuses(browser)).toEqual({ node: 401, core: 200 });
    });
  });
});
