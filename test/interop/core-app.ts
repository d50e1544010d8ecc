import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect } from 'vitest';
import { authorize } from '../../src/adapters/node/index.js';
import { Agent } from '../support/agent.js';
import { PASSWORD, startApp } from '../support/app.js';
import { describeWith, findProgram } from '../support/needs.js';
import { start } from '../support/processes.js';
import { tempFolder } from '../support/stores.js';

export const COOKIE = '.AspNetCore.Identity.Application';
export const ADA = 'ada@example.com';

const dotnet = findProgram('dotnet');
const env = {
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
  DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: 'true',
  DOTNET_GENERATE_ASPNET_CERTIFICATE: 'false',
  DOTNET_NOLOGO: '1',
  // Or a killed process leaves its pipes in the temporary folder.
  DOTNET_EnableDiagnostics: '0',
};
let output = '';

async function build() {
  output = mkdtempSync(join(tmpdir(), 'hatcheck-interop-'));
  const project = join(import.meta.dirname, 'core-app');
  // An empty folder is the only package source, so nothing is fetched.
  const args = ['build', project, '--artifacts-path', output, '--source', output, '--disable-build-servers'];
  await promisify(execFile)(dotnet, args, { env: { ...process.env, ...env } }).catch((error) => {
    throw new Error(`${error.message}${error.stdout}`);
  });
}

/** A `describe` that builds the C# app once for its tests. */
export function describeWithCoreApp(title, body) {
  describeWith(dotnet, 'put the .NET SDK on PATH')(title, () => {
    beforeAll(build, 180_000);
    afterAll(() => rmSync(output, { recursive: true, force: true }));
    body();
  });
}

/** Runs the C# app on a new key ring. `settings` are those that Program.cs reads. */
export async function startCore(settings = {}) {
  const [keyRing, contentRoot] = [tempFolder(), tempFolder()];
  const given = Object.entries({ keyRing, sharedName: 'shop', ...settings }).filter(([, value]) => value);
  const args = [join(output, 'bin/CoreApp/debug/CoreApp.dll'), ...given.map(([name, value]) => `--${name}=${value}`)];
  const [, base] = await start(dotnet, args, { env, cwd: contentRoot }).printed(/listening on (\S+)\n/);
  const call = async (path, json) => {
    const response = await new Agent(base).post(path, { json });
    expect(response.status, response.text).toBe(200);
    return response.body;
  };
  return {
    base,
    keyRing,
    contentRoot,
    call,
    addUser: (more) =>
      call('/users', { name: ADA, password: PASSWORD, hasher: 'IdentityV3', roles: [], claims: {}, ...more }),
    /** A browser that has signed in on the ASP.NET side. */
    async signIn(name = ADA, more = {}) {
      const browser = new Agent(base);
      expect((await browser.post('/sign-in', { json: { name, password: PASSWORD, ...more } })).status).toBe(200);
      return browser;
    },
  };
}

function routes(app) {
  app.get('/me', authorize(), (req, res) => res.json(req.user));
  app.get('/admin', authorize({ roles: ['Admin'] }), (_req, res) => res.send('ok'));
}

/** Hatcheck beside the C# app. Cookies know no ports, so a browser sends the same ones to both. */
export async function startBeside(core, { aspnet, ...options } = {}) {
  const node = await startApp({
    routes,
    ...options,
    aspnet: { keyRing: core.keyRing, applicationName: 'shop', coreCookie: { issue: true }, ...aspnet },
  });
  const onNode = (browser, path = '/me') => browser.via(node.base).get(path);
  const onCore = (browser, path = '/me') => browser.via(core.base).get(path);
  return {
    node,
    onNode,
    onCore,
    statuses: async (browser, path) => ({
      node: (await onNode(browser, path)).status,
      core: (await onCore(browser, path)).status,
    }),
    async advance(seconds) {
      node.clock.advance(seconds);
      await core.call(`/clock/${seconds}`);
    },
  };
}

export function ticketCookies(browser) {
  return browser.jar.getCookiesSync(browser.site).filter(({ key }) => key.startsWith(COOKIE));
}

/** Somebody who has copied the browser's ASP.NET cookies, and not Hatcheck's own. */
export function ticketOnly(browser) {
  const copy = new Agent(browser.base);
  for (const cookie of ticketCookies(browser)) copy.jar.setCookieSync(cookie.toString(), copy.site);
  return copy;
}
