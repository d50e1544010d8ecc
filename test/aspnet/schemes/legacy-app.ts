import { randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { authorize } from '../../../src/adapters/node/index.js';
import {
  chunkCookie,
  claimTypes,
  coreTickets,
  formsTickets,
  owinTickets,
  readChunkedCookie,
  readWebConfig,
} from '../../../src/aspnet/index.js';
import { startApp } from '../../support/app.js';
import { tempFolder } from '../../support/stores.js';

export const MINUTE = 60;

/** The configuration of an ASP.NET app: a web.config and a key ring, in one folder. */
function configure() {
  const folder = tempFolder();
  const hex = (bytes) => randomBytes(bytes).toString('hex');
  writeFileSync(
    join(folder, 'Web.config'),
    `<configuration><system.web><httpRuntime targetFramework="4.8"/>
      <machineKey validationKey="${hex(64)}" decryptionKey="${hex(32)}"/></system.web></configuration>`,
  );
  const keyId = randomUUID();
  const dates = Object.entries({ creation: 2020, activation: 2020, expiration: 2200 });
  writeFileSync(
    join(folder, 'key.xml'),
    `<key id="${keyId}" version="1">${dates.map(([name, year]) => `<${name}Date>${year}-01-01T00:00:00Z</${name}Date>`).join('')}
      <descriptor><descriptor><encryption algorithm="AES_256_CBC"/><validation algorithm="HMACSHA256"/>
      <masterKey><value>${randomBytes(64).toString('base64')}</value></masterKey></descriptor></descriptor></key>`,
  );
  return { folder, keyId };
}

function claimsFormat(format, wrap, unwrap) {
  return {
    write({ id, name, roles = [], claims = [], issued, expires, isPersistent, properties = [] }) {
      const pairs = [
        [claimTypes.id, id],
        [claimTypes.name, name],
        ...roles.map((role) => [claimTypes.role, role]),
        ...claims,
      ];
      const dates = [
        ['.issued', issued],
        ['.expires', expires],
      ].flatMap(([key, date]) => (date ? [[key, date.toUTCString()]] : []));
      const identity = {
        authenticationType: 'Legacy',
        claims: pairs.filter(([, value]) => value).map(([type, value]) => ({ type, value })),
      };
      return format.write({
        ...wrap(identity),
        properties: [...dates, ...(isPersistent ? [['.persistent', '']] : []), ...properties],
      });
    },
    read(text) {
      const ticket = format.read(text);
      const { claims } = unwrap(ticket);
      const properties = Object.fromEntries(ticket.properties);
      const name = claims.find(({ type }) => type === claimTypes.name).value;
      return { name, claims, issued: new Date(properties['.issued']), expires: new Date(properties['.expires']) };
    },
  };
}

function formatsIn(folder) {
  const config = readWebConfig(folder);
  const forms = formsTickets(config);
  const owin = (use) =>
    claimsFormat(
      owinTickets(config, use),
      (identity) => identity,
      (ticket) => ticket,
    );
  const scheme = 'Identity.Application';
  const core = coreTickets({ keyRing: folder, applicationName: 'shop' }, scheme);
  return {
    forms: {
      read: forms.read,
      write: (ticket) => forms.write({ version: 2, userData: '', cookiePath: '/', isPersistent: false, ...ticket }),
    },
    owinCookie: owin({ cookie: 'ApplicationCookie' }),
    owinBearer: owin('access-token'),
    owinRefresh: owin('refresh-token'),
    coreCookie: claimsFormat(
      core,
      (identity) => ({ scheme, identities: [identity] }),
      (ticket) => ticket.identities[0],
    ),
  };
}

export const cookieNames = {
  forms: '.ASPXAUTH',
  owinCookie: '.AspNet.ApplicationCookie',
  coreCookie: '.AspNetCore.Identity.Application',
};
export const cookieKinds = Object.keys(cookieNames);

function routes(app) {
  app.all('/me', authorize(), (req, res) => res.json(req.user));
  app.get('/recent', authorize({ maxAgeSeconds: 3600 }), (_req, res) => res.json('ok'));
  app.post('/enter', async (req, res) => res.json(await req.hatcheck.signIn(req.body)));
}

/** Hatcheck beside an ASP.NET app, whose part the test plays with the ticket formats. `kind` is the key in `aspnet`. */
export async function startBeside(kind, settings = true, options = {}) {
  const { folder, keyId } = configure();
  const source = kind === 'coreCookie' ? { keyRing: folder, applicationName: 'shop' } : { webConfig: folder };
  const app = await startApp({ routes, ...options, aspnet: { ...source, [kind]: settings, ...options.aspnet } });
  const formats = formatsIn(folder);
  const name = cookieNames[kind];
  const ticket = (fields = {}, format = kind) => {
    const issued = new Date(app.clock.now());
    const expires = new Date(issued.getTime() + 30 * MINUTE * 1000);
    return formats[format].write({ id: 'id-7', name: 'ada@example.com', issued, expires, ...fields });
  };
  return {
    ...app,
    folder,
    keyId,
    ticket,
    /** A browser that has signed in on the ASP.NET side. */
    holding(text = ticket(), browser = app.agent()) {
      for (const pair of chunkCookie(name, text, kind === 'coreCookie' ? 'core' : 'katana')) {
        browser.jar.setCookieSync(`${pair.join('=')}; Path=/`, app.base);
      }
      return browser;
    },
    /** What ASP.NET would read from this browser. */
    seenByAspNet(browser) {
      const text = readChunkedCookie(browser.jar.getCookieStringSync(app.base), name);
      return text && formats[kind].read(text);
    },
    signOutInAspNet: (browser) => browser.jar.setCookieSync(`${name}=; Path=/; Max-Age=0`, app.base),
    statusOf: async (browser, options) => (await browser.get('/me', options)).status,
  };
}
