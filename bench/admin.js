// node bench/admin.js [USERS] [POSTGRES_URL]: the admin's lists, search and export on a large store.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { sql } from 'kysely';
import { middleware } from '../dist/adapters/node/index.js';
import { createHatcheck, internalsOf } from '../dist/hatcheck.js';

const USERS = Number(process.argv[2] ?? 1_000_000);
const POSTGRES_URL = process.argv[3];
const TARGET_MS = 100;
const TARGET_GROWTH_MB = 10;
const RUNS = 9;
const BATCH = 50_000;
const ADMIN = { email: 'admin@example.com', password: randomBytes(16).toString('hex'), roles: ['Admin'] };

if (!Number.isInteger(USERS) || USERS < 1000) throw new Error('USERS must be a whole number of at least 1000.');
setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/** Every user has a random id, a name, an address and the role Member. One in a hundred is disabled. */
async function seed(db, isPostgres) {
  const run = (statement) => sql.raw(statement).execute(db);
  const id = isPostgres ? 'gen_random_uuid()::text' : 'lower(hex(randomblob(18)))';
  if (!isPostgres) await run('pragma cache_size = -600000');
  await run("insert into hatcheck_roles values ('Member')");
  for (let start = 1; start <= USERS; start += BATCH) {
    const end = Math.min(start + BATCH - 1, USERS);
    const batch = `from hatcheck_users where created_at between ${start} and ${end}`;
    await db.transaction().execute(async (tx) => {
      for (const statement of [
        `with recursive n(i) as (select ${start} union all select i + 1 from n where i < ${end})
          insert into hatcheck_users (id, name, email, email_confirmed, password_hash, stamp, disabled, claims, origin,
            two_factor, version, created_at)
          select ${id}, 'user' || i, 'user' || i || '@example.com', 1, '${'x'.repeat(97)}', 'stamp',
            case when i % 100 = 0 then 1 else 0 end, '{}', 'added', 0, 1, i from n`,
        `insert into hatcheck_logins select name, id ${batch} union all select email, id ${batch}`,
        `insert into hatcheck_user_roles select id, 'Member' ${batch}`,
      ])
        await sql.raw(statement).execute(tx);
    });
  }
  if (!isPostgres) return run('pragma wal_checkpoint(truncate)');
  for (const table of ['users', 'logins', 'user_roles']) await run(`vacuum analyze hatcheck_${table}`);
}

async function timeLists(get) {
  const pages = Math.ceil(USERS / 25);
  const cases = {
    'first page': '/admin/api/users',
    'middle page': `/admin/api/users?page=${Math.ceil(pages / 2)}`,
    'last page': `/admin/api/users?page=${pages + 1}`,
    'middle page, console': `/admin/users?page=${Math.ceil(pages / 2)}`,
    'search, one match': `/admin/api/users?q=user${USERS - 1}@`,
    'search, no match': '/admin/api/users?q=nobody',
    'search, all match': '/admin/api/users?q=user',
    'search, all match, last page': `/admin/api/users?q=user&page=${pages}`,
    'role of all, last page': `/admin/api/users?role=Member&page=${pages}`,
    'disabled users': '/admin/api/users?status=disabled',
    'overview, console': '/admin',
  };
  for (const [name, path] of Object.entries(cases)) {
    const times = [];
    const cpuBefore = process.cpuUsage();
    for (let run = 0; run < RUNS; run++) {
      const start = performance.now();
      await (await get(path)).text();
      times.push(performance.now() - start);
    }
    const { user, system } = process.cpuUsage(cpuBefore);
    const cpu = `CPU ${((user + system) / RUNS / 1000).toFixed(1)} ms`;
    times.sort((a, b) => a - b);
    const [median, slowest] = [times[RUNS >> 1], times.at(-1)];
    report(
      `${name.padEnd(30)} median ${median.toFixed(1)} ms, slowest ${slowest.toFixed(1)} ms, ${cpu}`,
      median < TARGET_MS,
    );
  }
}

async function watchExport(get) {
  const start = performance.now();
  const heaps = [];
  const residents = [];
  let lines = 0;
  for await (const chunk of (await get('/admin/api/users.csv')).body) {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
    if (lines < (heaps.length + 1) * (USERS / 10)) continue;
    collectGarbage();
    heaps.push(process.memoryUsage().heapUsed / 1e6);
    residents.push(process.memoryUsage().rss / 1e6);
  }
  const list = (values) => values.map(Math.round).join(' ');
  report(`export: ${lines - 1} users in ${((performance.now() - start) / 1000).toFixed(1)} s`, lines === USERS + 2);
  report(`heap at each tenth, MB: ${list(heaps)}`, Math.max(...heaps) - heaps[0] < TARGET_GROWTH_MB);
  console.log(`     resident, MB: ${list(residents)}`);
}

function report(text, isMet) {
  console.log(`${isMet ? 'ok  ' : 'MISS'} ${text}`);
  if (!isMet) process.exitCode = 1;
}

async function measure(database) {
  console.log(`${database ? 'PostgreSQL' : 'SQLite'}, ${USERS} users`);
  const dataDir = mkdtempSync(join(tmpdir(), 'hatcheck-bench-'));
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const open = () => createHatcheck({ url, dataDir, database, accounts: true, admin: true, log: 'error' });
  let hatcheck;
  try {
    hatcheck = await open();
    await seed(internalsOf(hatcheck).store.db, Boolean(database));
    // Opened anew, so that nothing is measured with the seeding's large cache.
    await hatcheck.close();
    hatcheck = await open();
    await hatcheck.users.add(ADMIN);
    const attach = middleware(hatcheck);
    server.on('request', (req, res) => attach(req, res, () => res.writeHead(404).end()));
    const body = JSON.stringify({ login: ADMIN.email, password: ADMIN.password });
    const signIn = await fetch(`${url}/auth/sign-in`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    });
    const cookie = signIn.headers
      .getSetCookie()
      .map((line) => line.split(';')[0])
      .join('; ');
    const get = async (path) => {
      const response = await fetch(url + path, { headers: { cookie }, redirect: 'manual' });
      if (response.status !== 200) throw new Error(`${path} answered ${response.status}`);
      return response;
    };
    await timeLists(get);
    await watchExport(get);
  } finally {
    server.close().closeAllConnections();
    await hatcheck?.close();
    rmSync(dataDir, { recursive: true });
  }
}

async function inOwnSchema(url, work) {
  const client = new (await import('pg')).default.Client(url);
  const schema = `bench_${randomBytes(8).toString('hex')}`;
  await client.connect();
  await client.query(`create schema ${schema}`);
  const scoped = new URL(url);
  scoped.searchParams.set('options', `-c search_path=${schema}`);
  try {
    await work(scoped.href);
  } finally {
    await client.query(`drop schema ${schema} cascade`);
    await client.end();
  }
}

await measure(undefined);
if (POSTGRES_URL) await inOwnSchema(POSTGRES_URL, measure);
