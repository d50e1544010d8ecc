import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { Agent } from './agent.js';
import { PASSWORD } from './app.js';
import { freshStore, tempFolder } from './stores.js';

export const ROOT = join(import.meta.dirname, '../..');
const MAIN = join(ROOT, 'dist/cli/main.js');

/**
 * Starts a program, which is killed after the test.
 * `env` adds to the environment, `input` is its standard input, and `cwd` defaults to an empty folder.
 */
export function start(program, args, { env, input = '', cwd = tempFolder() } = {}) {
  // npm's children must end with it, so it gets a process group. Scripts stay in ours, where Ctrl+C reaches them.
  const detached = program !== process.execPath;
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, detached });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // It may exit without reading its input.
  child.stdin.on('error', () => {}).end(input);
  let running = true;
  const exited = once(child, 'close').then(([code, signal]) => {
    running = false;
    return { code, signal, ...output };
  });
  const stop = (signal = 'SIGTERM') => {
    try {
      if (running) process.kill(detached ? -child.pid : child.pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
    return exited;
  };
  onTestFinished(() => stop('SIGKILL').then(() => {}));

  /** The match, once standard output has one. It fails if the program ends first. */
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => pattern.test(output.stdout) && resolve(pattern.exec(output.stdout));
      child.stdout.on('data', look);
      look();
      exited.then(({ code, stderr }) => reject(new Error(`${program} ended with ${code}: ${stderr}`)), reject);
    });
  return { output, exited, stop, printed };
}

/** Runs a program to its end, and gives `code`, `stdout` and `stderr`. */
export function run(program, args, options) {
  return start(program, args, options).exited;
}

/** Runs a program that must succeed, and gives its standard output. */
export async function outputOf(program, args, options) {
  const { code, stdout, stderr } = await run(program, args, options);
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** Starts the built `hatcheck` command. */
export function startCommand(args, options) {
  return start(process.execPath, [MAIN, ...args], options);
}

export function runCommand(args, options) {
  return startCommand(args, options).exited;
}

/** Runs a `hatcheck` command that must succeed, and gives what it prints under `--json`. */
export async function commandJson(args, options) {
  return JSON.parse(await outputOf(process.execPath, [MAIN, ...args, '--json'], options));
}

/** Starts a script that prints one line of JSON with its `port` and `url` when it is ready. */
export async function startScript(script, args = [], options = {}) {
  const child = start(process.execPath, [script, ...args], options);
  const ready = JSON.parse((await child.printed(/^.*\n/))[0]);
  const base = `http://127.0.0.1:${ready.port}`;
  return { ...child, ...ready, base, agent: (headers) => new Agent(base, { site: ready.url, headers }) };
}

/** Runs `hatcheck serve` on a free port. */
export function startServer(args = [], options = {}) {
  return startScript(MAIN, ['serve', '--port', '0', '--json', ...args], options);
}

/** An empty store, and the commands that work on it. */
export async function freshInstallation(kind) {
  const store = await freshStore(kind);
  const flags = ['--data', store.dataDir, ...(store.database ? ['--database', store.database] : [])];
  const json = (args, options) => commandJson([...args, ...flags], options);
  return {
    store,
    json,
    run: (args, options) => runCommand([...args, ...flags], options),
    serve: (args = [], options = {}) => startServer([...args, ...flags], options),
    addUser: (email = 'ada@example.com', ...more) =>
      json(['users', 'add', email, '--password-stdin', ...more], { input: PASSWORD }),
    addMobileClient: () =>
      json(['clients', 'add', 'mobile', '--public', '--grant', 'password', '--grant', 'refresh_token']),
  };
}

/** For a program that cannot be given port 0. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
