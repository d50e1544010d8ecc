// The signed-in share of bare node:http. docs/performance.md describes the method.
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { seed } from './seed.js';

const TARGET = 0.7;
const HEADERS = { cookie: 'cookie', bearer: 'authorization' };

const { values } = parseArgs({
  options: {
    users: { type: 'string', default: '10000' },
    seconds: { type: 'string', default: '2' },
    rounds: { type: 'string', default: '11' },
  },
});
const [userCount, seconds, rounds] = [values.users, values.seconds, values.rounds].map(Number);

if (spawnSync('wrk', ['--version']).error) {
  console.error('The benchmark needs wrk. On Debian: apt-get install wrk');
  process.exit(1);
}
const canPin = availableParallelism() > 1 && spawnSync('taskset', ['-c', '1', 'true']).status === 0;
const onCore = (core, command) => (canPin ? ['taskset', '-c', String(core), ...command] : command);
const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

async function startServer(...args) {
  const [program, ...rest] = onCore(0, [process.execPath, join(import.meta.dirname, 'server.js'), ...args]);
  const child = spawn(program, rest, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const [port] = await once(child, 'message');
  return { child, url: `http://127.0.0.1:${port}/` };
}

async function load(url, header, file) {
  const script = join(import.meta.dirname, 'rotate.lua');
  const [program, ...rest] = onCore(1, ['wrk', '-t1', '-c32', `-d${seconds}s`, '-s', script, url, '--', header, file]);
  const { stdout } = await promisify(execFile)(program, rest);
  const result = JSON.parse(/RESULT (.*)/.exec(stdout)[1]);
  if (result.failed > 0) throw new Error(`${result.failed} requests failed.`);
  return result;
}

/** Shows that the route is really guarded, and fills the cache. */
async function checkAnswers(url, header, users) {
  if ((await fetch(url)).status !== 401) throw new Error('The route is open to anybody.');
  for (const user of users) {
    const { id } = await (await fetch(url, { headers: { [header]: user[header] } })).json();
    if (id !== user.id) throw new Error('A credential was answered as another user.');
  }
}

async function compare(bare, hatcheck, header, file) {
  const pairs = [];
  // The first round only warms both servers up.
  for (let round = 0; round <= rounds; round++) {
    pairs.push({ bare: await load(bare.url, header, file), ours: await load(hatcheck.url, header, file) });
  }
  const measured = pairs.slice(1);
  const shares = measured.map((pair) => pair.ours.rate / pair.bare.rate);
  return {
    'bare req/s': Math.round(median(measured.map((pair) => pair.bare.rate))),
    'Hatcheck req/s': Math.round(median(measured.map((pair) => pair.ours.rate))),
    share: Number(median(shares).toFixed(2)),
    range: `${Math.min(...shares).toFixed(2)}-${Math.max(...shares).toFixed(2)}`,
    'p99 ms': Number(median(measured.map((pair) => pair.ours.p99Ms)).toFixed(1)),
    [`target ${TARGET.toFixed(2)}`]: median(shares) >= TARGET ? 'met' : 'MISSED',
  };
}

const folder = mkdtempSync(join(tmpdir(), 'hatcheck-bench-'));
const servers = [];
try {
  console.log(
    `Node ${process.version}, ${cpus()[0].model}, ${canPin ? 'server and wrk on a core each' : 'not pinned'}`,
  );
  console.log(`Storing ${userCount} users, each with a cookie and a token…`);
  const users = await seed(folder, userCount);
  servers.push(await startServer('bare'), await startServer('hatcheck', folder));
  const results = {};
  for (const [name, header] of Object.entries(HEADERS)) {
    const file = join(folder, `${name}.txt`);
    writeFileSync(file, users.map((user) => user[header]).join('\n'));
    await checkAnswers(servers[1].url, header, users);
    results[name] = await compare(...servers, header, file);
  }
  console.table(results);
} finally {
  for (const { child } of servers) child.kill();
  rmSync(folder, { recursive: true, force: true });
}
