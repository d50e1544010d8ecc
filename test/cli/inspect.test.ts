import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { chunkCookie, coreTickets, formsTickets, machineKeyProtector, owinTickets } from '../../src/aspnet/index.js';
import { inspect } from '../../src/cli/inspect/inspect.js';
import { toJson, toText } from '../../src/cli/inspect/render.js';
import {
  certificateSecret,
  formsTicket,
  keyXml,
  machineKey,
  machineKeyXml,
  webConfigXml,
} from '../aspnet/formats/keys.js';
import { folderWith, ringOf, vectors } from '../aspnet/formats/vectors.js';
import { startApp } from '../support/app.js';
import { describeWithVectors } from '../support/needs.js';
import { commandJson, runCommand } from '../support/processes.js';
import { describeEachStore, tempFolder } from '../support/stores.js';

async function open(value, aspnet = {}, store = { dataDir: tempFolder() }) {
  return (await inspect(value, { ...store, aspnet, now: Date.now() })).findings[0];
}

function configOf(key = { compatibilityMode: 'Framework45' }, protection = 'All') {
  const xml = webConfigXml(
    `${machineKeyXml(key)}<authentication><forms protection="${protection}" /></authentication>`,
  );
  return { webConfig: folderWith({ 'web.config': xml }) };
}

async function expectOpens(opening, plaintextHex, fields) {
  if (plaintextHex === null) return expect(opening).rejects.toMatchObject({ code: 'invalid_input' });
  const finding = await opening;
  expect(JSON.parse(toJson(finding))).toMatchObject({ plaintextHex: plaintextHex.toLowerCase(), ...fields });
  expect(toText(finding)).not.toMatch(/undefined|\[object/);
}

const jwt = (header, claims) =>
  `${[header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.c2ln`;
const FORMS = formsTickets({ machineKey }).write(formsTicket());

describeWithVectors('the vectors', () => {
  it.each(vectors('forms-tickets'))('opens the Forms ticket $id', ({ expected, ...vector }) => {
    const fields = { format: 'forms', name: expected?.name, issueTicks: expected?.issueTicks };
    return expectOpens(
      open(vector.protected, configOf(vector.machineKey, vector.protection)),
      expected && vector.serializedHex,
      fields,
    );
  });

  it.each(vectors('machine-key'))('opens $id as hex, base64 and a URL token', async (vector) => {
    const base64 = Buffer.from(vector.protectedHex, 'hex').toString('base64');
    const urlToken = Buffer.from(base64, 'base64').toString('base64url') + (base64.split('=').length - 1);
    const sources = {
      ...configOf(vector.machineKey),
      purposes: vector.purposes.length > 0 ? vector.purposes : undefined,
    };
    for (const text of [vector.protectedHex, base64, encodeURIComponent(base64), `a=${base64}`, urlToken]) {
      await expectOpens(open(text, sources), vector.plaintextHex, { format: 'machine-key' });
    }
  });

  it.each(vectors('owin-tickets'))('opens the OWIN ticket $id', ({ expected, ...vector }) => {
    const sources = { ...configOf(vector.machineKey), purposes: expected ? undefined : vector.purposes };
    const fields = { format: `owin-${vector.kind}`, claims: expected?.claims };
    return expectOpens(
      open(vector.cookieHeader ?? vector.protected, sources),
      expected && vector.serializedHex,
      fields,
    );
  });

  it.each(vectors('data-protection').filter(({ kind }) => kind !== 'encryptor'))(
    'opens the Data Protection value $id',
    (vector) => {
      const { privateKey, ...ring } = ringOf(vector);
      const privateKeyFile = privateKey && join(folderWith({ 'key.pem': privateKey }), 'key.pem');
      const sources = { ...ring, privateKeyFile, purposes: vector.ticket ? undefined : vector.purposes };
      const fields = { format: vector.ticket ? 'core-cookie' : 'data-protection', ...vector.ticket };
      return expectOpens(open(vector.cookieHeader ?? vector.protected, sources), vector.plaintextHex, fields);
    },
  );
});

describe('pasted values', () => {
  it.each([
    ` "${FORMS}"\r\n`,
    `.ASPXAUTH=${FORMS}`,
    `.ASPXAUTH="${FORMS}"`,
    `'Cookie: theme=dark; .ASPXAUTH=${FORMS}; ASP.NET_SessionId=aieeszqivszohegtk3oz2o13'`,
    `Set-Cookie: .ASPXAUTH=${FORMS}; path=/; HttpOnly`,
    `Authorization: bearer ${FORMS}`,
    `Bearer%20${FORMS}`,
    `%22${FORMS}%22`,
    FORMS.toLowerCase().replace(/.{40}/g, '$&\n'),
  ])('finds the ticket in spelling %#', async (pasted) => {
    expect(await open(pasted, configOf())).toMatchObject({ format: 'forms', name: 'ada', expired: true });
  });

  it("takes the scheme from the cookie's name, and joins its pieces", async () => {
    const text = owinTickets({ machineKey }, { cookie: 'My Shop' }).write({
      authenticationType: 'My Shop',
      claims: [],
      properties: [],
    });
    const header = `.AspNet.My%20Shop=chunks:2; .AspNet.My%20ShopC1=${text.slice(0, 9)}; .AspNet.My%20ShopC2=${text.slice(9)}`;
    expect(await open(header, configOf())).toMatchObject({ format: 'owin-cookie', authenticationType: 'My Shop' });
  });

  it('explains garbage, and never crashes on it', async () => {
    const [sources, store] = [configOf(), { dataDir: tempFolder() }];
    const piece = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.base64String(),
      fc.constantFrom('=', ';', '.', '%', '"', 'eyJ', 'CfDJ8', 'Bearer ', 'chunks-1'),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece), (pieces) =>
        expect(open(pieces.join(''), sources, store))
          .rejects.toMatchObject({ code: 'invalid_input' })
          .then(() => true),
      ),
    );
  });
});

it('says which check failed, and what to try', async () => {
  const keyRing = folderWith({ 'key.xml': keyXml() });
  const core = coreTickets({ keyRing, applicationName: '/app/' }, 'Cookies').write({
    scheme: 'Cookies',
    identities: [],
    properties: [],
  });
  const modern = { compatibilityMode: 'Framework45' };
  const custom = machineKeyProtector({ machineKey }, ['mine']).protect(Buffer.of(1)).toString('hex');
  for (const [value, sources, message] of [
    [FORMS, {}, '--web-config'],
    [FORMS, configOf({}), 'would with machineKey compatibilityMode="Framework45"'],
    [FORMS, configOf({ ...modern, validation: 'SHA1' }), 'would with machineKey validation="HMACSHA256"'],
    [FORMS, configOf({ ...modern, validationKey: 'AB'.repeat(64) }), 'MAC does not match'],
    [FORMS, configOf({ validationKey: 'AutoGenerate' }), 'is AutoGenerate'],
    [custom, configOf(), '--purpose'],
    [core, {}, '--key-ring'],
    [core, { keyRing, applicationName: '/app' }, "would open with --app-name '/app/'"],
    [core, { keyRing, applicationName: 'shop' }, 'Check --app-name'],
    [core, { keyRing: folderWith({ 'key.xml': keyXml() }) }, 'is not in the key ring'],
    [chunkCookie('a', 'b'.repeat(5000), 'core')[0].join('='), {}, 'a piece is missing'],
    ['a'.repeat(43), {}, 'refresh token. There is no store'],
    ['eyJhbGciOiJub25lIn0.abc', {}, 'starts like a JWT'],
    [jwt({ alg: 'none' }, { a: JSON.parse('['.repeat(40) + ']'.repeat(40)) }), {}, 'nested'],
  ]) {
    await expect(open(value, sources)).rejects.toThrow(message);
  }
});

it("says that a stranger's JWT was not checked, and keeps its text from the terminal", async () => {
  const name = 'a\u001b[2J\u009b\u202e\nsignature: valid';
  const finding = await open(jwt({ alg: 'HS256' }, { name, [name]: [name], exp: 1 }));
  expect(finding).toMatchObject({ format: 'jwt', signatureChecked: false, expired: true });
  expect(toText(finding).match(/^signature.*/gm)).toEqual([expect.stringContaining('NOT CHECKED')]);
  expect(toText(finding) + toJson(finding)).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(toJson(finding)).name).toBe(name);
});

describeEachStore("Hatcheck's own values", (store) => {
  it('looks them up without spending them, and tells when they have ended', async () => {
    const routes = (app) =>
      app.post('/cart', (req, res) => {
        req.session.set('cart', 1);
        res.end();
      });
    const app = await startApp({ store, routes });
    const { id } = await app.addUser('ada@example.com');
    const [browser, tokens] = [await app.signIn(), await app.tokens()];
    await browser.post('/cart');
    const [cookie, session] = [browser.cookie('sign-in').value, browser.cookie('session').value];
    const look = (value, changes) => open(value, {}, { ...app.options, ...changes });
    const live = { expired: false, revoked: undefined };
    expect(await look(cookie)).toMatchObject({ format: 'hatcheck-sign-in', id, email: 'ada@example.com', ...live });
    expect(await look(session)).toMatchObject({ format: 'hatcheck-session', userId: id, keys: ['cart'], ...live });
    expect(await look(tokens.refresh_token)).toMatchObject({
      format: 'hatcheck-refresh-token',
      clientId: 'mobile',
      used: undefined,
      ...live,
    });
    expect(await look(tokens.access_token)).toMatchObject({
      format: 'hatcheck-access-token',
      signatureChecked: true,
      id,
      ...live,
    });
    await app.hatcheck.clients.update('mobile', { accessTokenFormat: 'opaque' });
    const reference = (await app.tokens()).access_token;
    expect(await look(reference)).toMatchObject({ format: 'hatcheck-access-token', id, ...live });
    expect(await look(tokens.access_token, { secret: 'x'.repeat(32) })).toMatchObject({
      format: 'jwt',
      signatureChecked: false,
    });
    await expect(look(tokens.access_token.replace(/[^.]+$/, 'A'.repeat(86)))).rejects.toThrow('signature is wrong');
    await expect(look(cookie.replace(/[^.]+$/, 'A'.repeat(43)))).rejects.toThrow('does not have it');

    expect((await app.refresh(tokens.refresh_token)).status).toBe(200);
    expect((await look(tokens.refresh_token)).used).toBeInstanceOf(Date);
    await app.agent().post('/auth/sign-out', { token: tokens.access_token });
    expect((await look(tokens.access_token)).revoked).toContain('has ended');
    await browser.post('/auth/sign-out');
    await expect(look(cookie)).rejects.toThrow('does not have it');
  });
});

describe('the command', () => {
  it('exits 0 for an expired ticket on standard input', async () => {
    const input = Buffer.from(`\ufeff.ASPXAUTH=${FORMS}\r\n`, 'utf16le');
    const { code, stdout } = await runCommand(['inspect', '-', '--web-config', configOf().webConfig], { input });
    expect(code).toBe(0);
    expect(stdout).toMatch(/^format: forms\n.*name: ada\n.*expires: 2020-01-01T00:30:00.000Z \(EXPIRED\)/s);
  });

  it('prints JSON for a key ring under a certificate', async () => {
    const { secret, privateKey } = certificateSecret();
    const keyRing = folderWith({ 'key.xml': keyXml({ secret }), 'key.pem': privateKey });
    const identities = [{ authenticationType: 'a', nameClaimType: 'n', claims: [{ type: 'n', value: 'ada' }] }];
    const text = coreTickets({ keyRing, privateKey, applicationName: 'shop' }, 'Cookies').write({
      scheme: 'Cookies',
      identities,
      properties: [],
    });
    const flags = ['--key-ring', keyRing, '--app-name', 'shop', '--private-key', join(keyRing, 'key.pem')];
    expect(await commandJson(['inspect', 'Bearer', text, ...flags])).toMatchObject({
      format: 'core-cookie',
      name: 'ada',
    });
  });

  it.each([
    [[`-${'a'.repeat(42)}`], 'There is no store'],
    [['value', '--webconfig=secret'], "unknown option '--webconfig'\n"],
  ])('exits 1 for %j, and creates no store', async (args, message) => {
    const cwd = tempFolder();
    expect(await runCommand(['inspect', ...args], { cwd })).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
    expect(readdirSync(cwd)).toEqual([]);
  });
});
