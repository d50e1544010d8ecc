import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Agent } from '../support/agent.js';
import { PASSWORD } from '../support/app.js';
import { describeWith } from '../support/needs.js';
import { freePort, outputOf, ROOT, run, start } from '../support/processes.js';

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const TOOLS = ['express', '@types/express', '@types/node', 'typescript'].map(
  (name) => `${name}@${devDependencies[name]}`,
);
const SLOW = { timeout: 300_000 };

// What `npm test` tells its children about this checkout must not reach a user's folder.
const inherited = Object.keys(process.env).filter((name) => /^npm_(package|lifecycle|config_local_prefix)/.test(name));
const env = {
  ...Object.fromEntries(inherited.map((name) => [name, undefined])),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

const TYPED_KEYS = `
import type { Session } from 'hatcheck';
declare module 'hatcheck' { interface SessionData { cart: string[] } }
export async function use(session: Session): Promise<string[] | undefined> {
  // @ts-expect-error: the wrong type
  session.set('cart', 1);
  // @ts-expect-error: not a declared key
  await session.get('basket');
  return session.get('cart');
}`;

async function expectToServe(program, args, cwd) {
  const server = start(program, args, { cwd, env: { ...env, HATCHECK_PORT: '0' } });
  const [link] = await server.printed(/http:\S+\/account\/setup\S+(?=\n)/);
  expect(await (await fetch(link)).text()).toContain('Create the first admin');
  await server.stop();
}

async function expectExampleToRun(cwd) {
  const port = await freePort();
  const example = start(process.execPath, ['express.js'], { cwd, env: { PORT: String(port) } });
  const browser = new Agent(`http://127.0.0.1:${port}`);
  const reports = async () => (await browser.get('/reports')).status;
  await expect.poll(() => reports().catch(() => example.output.stderr), { timeout: 30_000 }).toBe(401);
  await browser.post('/cart', { json: { sku: 'a' } });
  await browser.post('/auth/register', { json: { email: 'ada@example.com', password: PASSWORD } });
  expect((await browser.post('/cart', { json: { sku: 'b' } })).body).toEqual(['a', 'b']);
  expect(await reports()).toBe(403);
  await outputOf('npx', ['--no', 'hatcheck', 'users', 'add-role', 'ada@example.com', 'Auditor'], { cwd, env });
  await expect.poll(reports).toBe(200);
}

describeWith(process.env.TEST_INSTALL || process.env.CI, 'set TEST_INSTALL=1; it needs git and the npm registry')(
  'the package',
  () => {
    let [folder, repository, clone] = ['', '', ''];

    // A repository of the tracked files as they are now, so that nothing here is rebuilt under other tests.
    beforeAll(() => {
      folder = mkdtempSync(join(tmpdir(), 'hatcheck-install-'));
      [repository, clone] = [join(folder, 'repository'), join(folder, 'clone')];
      const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
      for (const file of git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')) {
        if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
      }
      git(repository, 'init', '-q');
      git(repository, 'add', '.');
      git(
        repository,
        '-c',
        'user.name=Test',
        '-c',
        'user.email=test@example.com',
        'commit',
        '--no-gpg-sign',
        '-qm',
        'Copy',
      );
      git(folder, 'clone', '-q', repository, clone);
    });
    afterAll(() => rmSync(folder, { recursive: true, force: true }));

    async function pack() {
      const [{ filename }] = JSON.parse(await outputOf('npm', ['pack', '--json'], { cwd: clone, env }));
      return join(clone, filename);
    }

    it('serves after npm start in a fresh clone', SLOW, () => expectToServe('npm', ['start'], clone));

    it('passes publint', SLOW, async () => {
      const result = await run(join(ROOT, 'node_modules/.bin/publint'), ['run', '--strict', await pack()]);
      expect(result.code, result.stdout + result.stderr).toBe(0);
    });

    it.for([
      ['npm pack', pack],
      ['a git URL', () => `git+${pathToFileURL(repository)}`],
    ])('runs as a command and as a library with types, installed from %s', SLOW, async ([name, source]) => {
      const cwd = join(folder, `app from ${name}`);
      mkdirSync(cwd);
      writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }');
      await outputOf('npm', ['install', await source(), ...TOOLS], { cwd, env });
      await expectToServe('npx', ['--no', 'hatcheck', 'serve'], cwd);

      cpSync(join(ROOT, 'examples/express.ts'), join(cwd, 'express.ts'));
      writeFileSync(join(cwd, 'keys.ts'), TYPED_KEYS);
      const strict = [
        '--strict',
        '--skipLibCheck',
        'false',
        '--module',
        'nodenext',
        '--target',
        'es2023',
        '--types',
        'node',
      ];
      for (const file of ['keys.ts', 'express.ts'])
        await outputOf(join(cwd, 'node_modules/.bin/tsc'), [...strict, file], { cwd });
      await expectExampleToRun(cwd);

      const withoutPg = await run(
        'npx',
        ['--no', 'hatcheck', 'users', 'list', '--database', `postgres://127.0.0.1:${await freePort()}/app`],
        { cwd, env },
      );
      expect(withoutPg).toMatchObject({ code: 1, stderr: expect.stringContaining('Run: npm install pg') });
    });
  },
);
