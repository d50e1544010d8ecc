import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Agent, NAVIGATION } from '../support/agent.js';
import { listen, PASSWORD, startApp } from '../support/app.js';
import { describeWith, findProgram } from '../support/needs.js';

const nginx = findProgram('nginx') ?? ['/usr/sbin/nginx'].find((path) => existsSync(path));
const page = readFileSync(join(import.meta.dirname, '../../docs/apis.md'), 'utf8');

async function startNginx(url, upstream) {
  const folder = mkdtempSync(join(tmpdir(), 'hatcheck-nginx-'));
  mkdirSync(join(folder, 'reports'));
  writeFileSync(join(folder, 'reports/q1.txt'), 'the figures');
  const documented = /^```nginx\n(.*?)^```/ms.exec(page)[1];
  const echo = await listen((req, res) =>
    res.setHeader('content-type', 'application/json').end(JSON.stringify(req.headers)),
  );
  const locations = documented
    .replace(/http:\/\/127\.0\.0\.1:(3000|4000)/g, (_, port) => (port === '3000' ? upstream : echo.base))
    .replace('/srv/www', folder);
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log error.log; events {}
    http { access_log off; ${paths.join(' ')} server { listen ${new URL(url).host}; ${locations} } }`,
  );
  const child = spawn(nginx, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: ['ignore', 'ignore', 2] });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
    rmSync(folder, { recursive: true });
  });
  await expect.poll(() => existsSync(join(folder, 'nginx.pid')), { timeout: 10_000 }).toBe(true);
}

describeWith(nginx, 'install nginx')('nginx with the configuration of the docs', () => {
  it('serves a static folder and an app to one role, and passes on no identity that a caller made up', async () => {
    const { server, base: url } = await listen();
    const app = await startApp({ url, trustedProxies: ['127.0.0.1'] });
    await once(server.close(), 'close');
    await startNginx(url, app.base);
    const ada = await app.addUser('ada@example.com', { name: '艾达' });
    const browser = new Agent(url);
    const path = '/reports/q1.txt?year=2026&role=Nobody';
    const get = (options) => browser.get(path, options);

    expect(await get()).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': expect.stringMatching(/Bearer/) },
    });
    const sent = await get({ headers: NAVIGATION });
    const signInPage = new URL(sent.headers.location);
    expect([sent.status, signInPage.origin, signInPage.searchParams.get('returnTo')]).toEqual([302, url, path]);
    expect((await browser.get(signInPage.pathname + signInPage.search)).status).toBe(200);

    await browser.post('/auth/sign-in', { json: { login: ada.email, password: PASSWORD } });
    expect((await get({ headers: { 'x-auth-roles': 'Staff' } })).status).toBe(403);
    await app.hatcheck.users.update(ada.id, { roles: ['Staff'] });
    expect(await get()).toMatchObject({
      status: 200,
      text: 'the figures',
      headers: { 'cache-control': 'private, no-cache' },
    });
    const names = ['kind', 'id', 'name', 'email', 'roles'].flatMap((name) => [`x-auth-${name}`, `x_auth_${name}`]);
    const headers = Object.fromEntries(names.map((name) => [name, 'Admin']));
    expect((await new Agent(url).get('/app/', { headers })).status).toBe(401);
    const seen = Object.entries((await browser.get('/app/', { headers })).body);
    expect(Object.fromEntries(seen.filter(([name]) => names.includes(name)))).toEqual({
      'x-auth-kind': 'user',
      'x-auth-id': ada.id,
      'x-auth-name': encodeURIComponent('艾达'),
      'x-auth-email': ada.email,
      'x-auth-roles': 'Staff',
    });
    expect((await new Agent(url).get(path, { token: (await app.tokens()).access_token })).text).toBe('the figures');
    expect((await browser.get('/_check-staff')).status).toBe(404);

    // 405 is the folder's own answer to a POST that was let through.
    const post = (origin) => browser.post(path, { form: { a: 'b' }, headers: { origin, 'x-forwarded-method': 'GET' } });
    expect([(await post(url)).status, (await post('https://other.example.com')).status]).toEqual([405, 403]);

    const thief = browser.copy();
    await browser.post('/auth/sign-out');
    expect((await thief.get(path)).status).toBe(401);

    app.server.close().closeAllConnections();
    expect((await thief.get(path)).status).toBe(500);
  });
});
