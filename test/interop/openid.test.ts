import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { formOn } from '../oauth/browser-flow.js';
import { Agent } from '../support/agent.js';
import { PASSWORD, startApp } from '../support/app.js';
import { describeWith, findProgram } from '../support/needs.js';
import { outputOf, ROOT, start } from '../support/processes.js';
import { tempFolder } from '../support/stores.js';

const PROJECT = join(import.meta.dirname, 'openid-app');
const dotnet = findProgram('dotnet');
const env = {
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
  DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: 'true',
  DOTNET_GENERATE_ASPNET_CERTIFICATE: 'false',
  DOTNET_EnableDiagnostics: '0',
};

async function buildAndStart(settings) {
  const output = tempFolder();
  await outputOf(dotnet, ['build', PROJECT, '--artifacts-path', output, '--disable-build-servers'], { env });
  const args = Object.entries(settings).map(([name, value]) => `--Hatcheck:${name}=${value}`);
  const program = join(output, 'bin/OpenIdApp/debug/OpenIdApp.dll');
  const child = start(dotnet, [program, '--environment=Development', ...args], { env });
  return { base: (await child.printed(/listening on (\S+)\n/))[1], output: child.output };
}

/** A browser that follows redirects between the two sites. It posts each form, and types Ada's password where asked. */
function browserFor(site) {
  const agent = new Agent(site);
  const forms = [];
  async function go(url, form) {
    const { origin, pathname, search } = new URL(url);
    const response = await agent.via(origin).send(form ? 'POST' : 'GET', pathname + search, { form });
    if (response.headers.location) return go(new URL(response.headers.location, url));
    if (response.status !== 200 || !response.text.includes('<form')) return { ...response, at: origin + pathname };
    const { action, fields } = formOn(response);
    const target = new URL(action, url);
    forms.push(target.pathname);
    expect(forms.length, forms.join()).toBeLessThan(10);
    const typed = target.origin === site ? {} : { login: 'ada@example.com', password: PASSWORD, decision: 'allow' };
    return go(target, { ...fields, ...typed });
  }
  return { agent, forms, go: (path, form) => go(site + path, form) };
}

it('quotes the tested settings in docs/openid-aspnet.md', () => {
  const [, quoted] = /```csharp\n(.+?)```/s.exec(readFileSync(join(ROOT, 'docs/openid-aspnet.md'), 'utf8'));
  expect(readFileSync(join(PROJECT, 'Program.cs'), 'utf8')).toContain(quoted);
});

describeWith(dotnet, 'put the .NET SDK on PATH')('ASP.NET Core with AddOpenIdConnect and AddJwtBearer', () => {
  it('signs in, checks roles by cookie and by bearer, refreshes and signs out', { timeout: 180_000 }, async () => {
    const node = await startApp();
    const ada = await node.addUser('ada@example.com', { emailConfirmed: true, roles: ['Auditor', 'Editor'] });
    const { secret } = await node.hatcheck.clients.add({
      id: 'shop',
      redirectUris: ['http://127.0.0.1/signin-oidc'],
      postLogoutRedirectUris: ['http://127.0.0.1/signout-callback-oidc'],
    });
    const { base, output } = await buildAndStart({ Url: node.hatcheck.url, ClientId: 'shop', ClientSecret: secret });
    const { agent, forms, go } = browserFor(base);
    const api = (path, token) => new Agent(base).get(`/api${path}`, { token });
    const user = { id: ada.id, name: ada.name };

    expect((await go('/me')).body, output.stdout).toEqual(user);
    expect(forms.splice(0)).toEqual(['/account/sign-in', '/oauth/consent', '/signin-oidc']);
    expect((await go('/audit')).text).toBe('ok');
    expect((await go('/admin')).at).toBe(`${base}/Account/AccessDenied`);

    const first = (await go('/tokens')).body;
    expect((await api('/me', first.access_token)).body).toEqual(user);
    expect((await api('/audit', first.access_token)).status).toBe(200);
    expect((await api('/admin', first.access_token)).status).toBe(403);
    for (const token of [undefined, first.id_token, first.access_token.replace(/[^.]+$/, 'A'.repeat(86))]) {
      expect((await api('/me', token)).status).toBe(401);
    }

    await node.hatcheck.users.update(ada.id, { roles: ['Admin'] });
    expect((await go('/refresh', {})).status).toBe(200);
    const second = (await go('/tokens')).body;
    expect(second.refresh_token).not.toBe(first.refresh_token);
    expect((await api('/admin', second.access_token)).status).toBe(200);
    expect((await api('/audit', second.access_token)).status).toBe(403);
    expect((await go('/audit')).text).toBe('ok');

    const stolen = agent.copy();
    expect((await go('/sign-out', {})).at).toBe(`${base}/`);
    expect(forms).toEqual([]);
    expect(await node.hatcheck.signIns.list(ada.id)).toEqual([]);
    expect((await stolen.post('/refresh')).status).toBe(401);
    // What the docs warn of: AddJwtBearer asks nobody.
    expect((await api('/me', second.access_token)).status).toBe(200);

    expect((await go('/admin')).text).toBe('ok');
    expect(forms).toEqual(['/account/sign-in', '/signin-oidc']);
  });
});
