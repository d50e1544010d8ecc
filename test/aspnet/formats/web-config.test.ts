import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { AspNetConfigError, formsTickets, readWebConfig } from '../../../src/aspnet/index.js';
import { machineKey, machineKeyXml, webConfigXml } from './keys.js';
import { folderWith } from './vectors.js';

const KEY = machineKeyXml();
const read = (xml, options) => readWebConfig(folderWith({ 'Web.config': xml }), options);
const runtime = (version) => `<httpRuntime targetFramework="${version}" />`;
const forms = (attributes) => `<authentication mode="Forms"><forms ${attributes} /></authentication>`;
const at = (path, xml) => `<location path="${path}"><system.web>${xml}</system.web></location>`;
const withKey = (attributes) => webConfigXml(machineKeyXml(attributes));

it.each([
  [KEY, 'Framework20SP1'],
  [KEY + runtime('4.0'), 'Framework20SP1'],
  [`${KEY}<compilation targetFramework="4.8" />`, 'Framework20SP1'],
  [KEY + runtime('4.5'), 'Framework45'],
  [KEY + runtime('4.7.2'), 'Framework45'],
  [machineKeyXml({ compatibilityMode: 'Framework20SP2' }) + runtime('4.8'), 'Framework20SP2'],
  [machineKeyXml({ compatibilityMode: 'Framework45' }), 'Framework45'],
])('works out the mode as ASP.NET does (%#)', (xml, mode) => {
  expect(read(webConfigXml(xml)).machineKey.compatibilityMode).toBe(mode);
});

it('reads the Forms settings, with their defaults', () => {
  expect(read(webConfigXml(KEY)).forms).toEqual({
    name: '.ASPXAUTH',
    path: '/',
    timeoutMinutes: 30,
    slidingExpiration: true,
    protection: 'All',
  });
  expect(
    read(webConfigXml(KEY + forms('name="shop" timeout="5" slidingExpiration="False" domain="example.com"'))).forms,
  ).toMatchObject({ name: 'shop', timeoutMinutes: 5, slidingExpiration: false, domain: 'example.com' });
});

it('follows configSource as Windows would', () => {
  const folder = folderWith({ 'web.config': webConfigXml('<machineKey configSource="config\\KEYS.config" />') });
  mkdirSync(join(folder, 'Config'));
  writeFileSync(join(folder, 'Config/keys.config'), KEY);
  expect(readWebConfig(join(folder, 'web.config')).machineKey).toMatchObject(machineKey);
});

it('applies the locations that hold for a path, the innermost last', () => {
  const xml = webConfigXml(
    '',
    at('shop/admin', machineKeyXml({ validation: 'SHA1' })) +
      at('.', KEY) +
      at('shop', machineKeyXml({ validation: 'HMACSHA512' })),
  );
  const validations = [undefined, 'Shop', '/shop/admin/'].map(
    (location) => read(xml, { location }).machineKey.validation,
  );
  expect(validations).toEqual(['HMACSHA256', 'HMACSHA512', 'SHA1']);
  expect(() => read(xml, { location: 'shopping' })).toThrow('no <location>');
});

it.each([
  ['a byte-order mark', (xml) => `\ufeff${xml}`],
  ['UTF-16', (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le')],
  ['big-endian UTF-16', (xml) => Buffer.from(xml, 'utf16le').swap16()],
  ['Windows-1252', (xml) => Buffer.from(xml, 'latin1')],
  ['a namespace', (xml) => xml.replace('<configuration', '<configuration xmlns="urn:example"')],
])('reads a file with %s', (_, save) => {
  expect(read(save(webConfigXml(`<!-- café <!DOCTYPE ${machineKeyXml({ validation: 'MD5' })} -->${KEY}`)))).toEqual(
    read(webConfigXml(KEY)),
  );
});

it.each([
  [/no <machineKey>.*AutoGenerate.*set validationKey/, webConfigXml('')],
  [/decryptionKey is AutoGenerate.*In the ASP.NET app, set/, withKey({ decryptionKey: 'AutoGenerate,IsolateApps' })],
  [/IsolateApps.*remove the suffix/, withKey({ validationKey: `${machineKey.validationKey},IsolateApps` })],
  [/hex digits/, withKey({ validationKey: `${machineKey.validationKey}G` })],
  [/at least 20 bytes/, withKey({ validationKey: 'AABB' })],
  [/validation must be one of/, withKey({ validation: 'MD5' })],
  [/decryption must be/, withKey({ decryption: 'DES' })],
  [/compatibilityMode must be/, withKey({ compatibilityMode: 'Framework40' })],
  [/dataProtectorType/, withKey({ dataProtectorType: 'Custom' })],
  [/with None, anybody.*protection="All"/, webConfigXml(KEY + forms('protection="None"'))],
  [/with None/, webConfigXml(KEY + runtime('4.8') + forms('protection="none"'))],
  [/targetFramework.*version/, webConfigXml(KEY + runtime('4,8'))],
  [/true or false/, webConfigXml(KEY + forms('slidingExpiration="0"'))],
  [/number of minutes/, webConfigXml(KEY + forms('timeout="soon"'))],
  [
    /is encrypted.*aspnet_regiis/,
    webConfigXml('<machineKey configProtectionProvider="Rsa"><EncryptedData /></machineKey>'),
  ],
  [
    /UseLegacyEncryption/,
    webConfigXml(KEY, '<appSettings><add key="aspnet:UseLegacyEncryption" value="true" /></appSettings>'),
  ],
  [/only for these locations: shop/, webConfigXml('', at('shop', KEY))],
  [/below its folder/, webConfigXml('<machineKey configSource="..\\keys.config" />')],
  [/keys.config cannot be read \(ENOENT/, webConfigXml('<machineKey configSource="keys.config" />')],
  [/cannot be read \(ENOTDIR/, webConfigXml('<machineKey configSource="Web.config/keys.config" />')],
  [/has a DTD/, '<!DOCTYPE configuration [<!ENTITY a "b">]><configuration>&a;</configuration>'],
  [/has a DTD/, '<?note <!-- ?><!DOCTYPE configuration><configuration><!-- --></configuration>'],
  [/not well-formed/, webConfigXml(KEY.replace('" />', ' />'))],
  [/is empty/, ''],
  [/is over 4194304 bytes/, webConfigXml(KEY + ' '.repeat(4 * 1024 * 1024))],
  [/no <configuration>/, KEY],
])('says %s, and quotes no key', (message, xml) => {
  const use = () => formsTickets(read(xml));
  expect(use).toThrow(AspNetConfigError);
  expect(use).toThrow(message);
  expect(use).not.toThrow(/[\dA-F]{16}/);
});
