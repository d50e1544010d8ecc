import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { openPostgres } from '../../src/store/postgres.js';
import { openSqlite } from '../../src/store/sqlite.js';
import { openStore } from '../../src/store/store.js';
import { capturedLog, testClock } from '../support/app.js';
import { freshStore } from '../support/stores.js';

export const DAY = 86_400;

/** A store that polls and cleans up only when told to. `another()` opens the same database again. */
export async function startStore(kind, settings) {
  const shared = { clock: testClock(), ...(settings ?? (await freshStore(kind))) };
  const log = capturedLog();
  const store = await openStore({ ...shared, log });
  onTestFinished(() => store.close());
  return { store, clock: shared.clock, logs: log.lines, settings: shared, another: () => startStore(kind, shared) };
}

/** The database alone, with no migration run. */
export async function openDatabase({ dataDir, database }) {
  const opened = database ? await openPostgres(database, capturedLog()) : openSqlite(join(dataDir, 'hatcheck.db'));
  onTestFinished(() => opened.close());
  return opened;
}

export const addRole = (db, name) => db.insertInto('hatcheck_roles').values({ name }).execute();

export async function roles(db) {
  return (await db.selectFrom('hatcheck_roles').select('name').orderBy('name').execute()).map(({ name }) => name);
}

export async function countRows(db, table) {
  return (await db.selectFrom(table).select(db.fn.countAll().as('rows')).executeTakeFirstOrThrow()).rows;
}

export const publish = (store, ...topics) => store.transaction(async (tx) => tx.publish(...topics));

export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It should have failed.')),
    (error) => error,
  );

/** A link to PostgreSQL that a test can cut and mend. */
export async function proxyTo(database) {
  const url = new URL(database);
  const target = { host: url.hostname, port: Number(url.port || 5432) };
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return near.destroy();
    const far = connect(target);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => to.destroy());
      from.setNoDelay().pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    server.close();
  });
  url.host = `127.0.0.1:${server.address().port}`;
  const mend = () => {
    isCut = false;
  };
  return { database: url.href, cut, mend };
}

/** Stops the monotonic clock, so that a slow machine cannot make the feed stale. Gives the way to move it. */
export function holdMonotonicClock() {
  let now = Math.ceil(performance.now());
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => spy.mockRestore());
  return (ms) => {
    now += ms;
  };
}
