import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { sql } from 'kysely';
import { describe, expect, it } from 'vitest';
import { migrate, migrations } from '../../src/store/migrate.js';
import { listen } from '../support/app.js';
import { describeEachStore, freshStore, tempFolder } from '../support/stores.js';
import { addRole, countRows, failureOf, openDatabase, roles, startStore } from './support.js';

const KNOWN = migrations.length;
const withStep = (readableFrom, ...statements) => [...migrations, { readableFrom, statements: () => statements }];
const ADD_TABLE = 'create table later (id integer)';
const versions = (db) => db.selectFrom('hatcheck_schema').selectAll().execute();
const open = (database, dataDir = tempFolder()) => startStore('sqlite', { dataDir, database });

async function tables({ db, kind }) {
  const query =
    kind === 'sqlite'
      ? sql`select name from sqlite_master where type = 'table'`
      : sql`select tablename as name from pg_tables where schemaname = current_schema()`;
  return (await query.execute(db)).rows.map(({ name }) => name);
}

describeEachStore('migrations', (kind) => {
  it('run once when several open an empty database together', async () => {
    const settings = await freshStore(kind);
    const [{ store }] = await Promise.all(Array.from({ length: 5 }, () => startStore(kind, settings)));
    expect(await versions(store.db)).toMatchObject([{ version: KNOWN }]);
    expect(await countRows(store.db, 'hatcheck_feed_head')).toBe(1);
  });

  it('leave an empty database empty when a step fails', async () => {
    const database = await openDatabase(await freshStore(kind));
    await expect(migrate(database, withStep(1, ADD_TABLE, 'not sql'))).rejects.toThrow();
    expect(await tables(database)).toEqual([]);
  });

  it('apply a later step wholly or not at all, once, and keep the data', async () => {
    const { store, settings } = await startStore(kind);
    await addRole(store.db, 'kept');
    const database = await openDatabase(settings);
    await expect(migrate(database, withStep(1, ADD_TABLE, 'not sql'))).rejects.toThrow();
    expect(await tables(database)).not.toContain('later');
    expect(await versions(store.db)).toMatchObject([{ version: KNOWN }]);

    await Promise.all([1, 2].map(() => migrate(database, withStep(1, ADD_TABLE))));
    expect(await tables(database)).toContain('later');
    expect(await versions(store.db)).toEqual([{ version: KNOWN + 1, readable_from: 1 }]);
    expect(await roles(store.db)).toEqual(['kept']);
  });

  it('refuse a database that is too new, and leave it as it is', async () => {
    const settings = await freshStore(kind);
    const database = await openDatabase(settings);
    await migrate(database, withStep(KNOWN + 1, 'drop table hatcheck_links'));
    const before = await tables(database);
    await expect(startStore(kind, settings)).rejects.toMatchObject({
      code: 'database_too_new',
      message: expect.stringContaining(`version ${KNOWN + 1}, and this Hatcheck understands up to ${KNOWN}`),
    });
    expect(await tables(database)).toEqual(before);
    expect(await versions(database.db)).toEqual([{ version: KNOWN + 1, readable_from: KNOWN + 1 }]);
  });

  it('open a newer database that is still compatible, and keep its version', async () => {
    const settings = await freshStore(kind);
    await migrate(await openDatabase(settings), withStep(KNOWN, ADD_TABLE));
    const { store } = await startStore(kind, settings);
    expect(await versions(store.db)).toEqual([{ version: KNOWN + 1, readable_from: KNOWN }]);
  });
});

describe('SQLite files', () => {
  it.each(['wal', 'delete'])('stay the same byte for byte when too new (journal mode %s)', async (mode) => {
    const { dataDir } = await freshStore();
    const database = await openDatabase({ dataDir });
    await migrate({ ...database, adopt: mode === 'wal' ? database.adopt : async () => {} }, withStep(KNOWN + 1));
    await database.close();
    // The -shm file holds no data, and every reader marks its place there. An empty log is the same as none.
    const files = () =>
      readdirSync(dataDir)
        .filter((name) => !name.endsWith('-shm') && statSync(join(dataDir, name)).size > 0)
        .map((name) => [name, readFileSync(join(dataDir, name), 'base64')]);
    const before = files();
    await expect(open(undefined, dataDir)).rejects.toMatchObject({ code: 'database_too_new' });
    expect(files()).toEqual(before);
  });

  it('hold everything in the main file once closed', async () => {
    const { store, settings } = await startStore('sqlite');
    await addRole(store.relaxed, 'kept');
    await store.close();
    const copy = join(tempFolder(), 'copy.db');
    copyFileSync(join(settings.dataDir, 'hatcheck.db'), copy);
    expect(await roles((await open(`sqlite:${copy}`)).store.db)).toEqual(['kept']);
  });

  it.skipIf(process.platform === 'win32')('are for their owner alone', async () => {
    const dataDir = join(tempFolder(), 'new', 'data');
    await open(undefined, dataDir);
    const modes = ['.', ...readdirSync(dataDir)].map((name) => [name, statSync(join(dataDir, name)).mode & 0o777]);
    expect(Object.fromEntries(modes)).toEqual({
      '.': 0o700,
      'hatcheck.db': 0o600,
      'hatcheck.db-shm': 0o600,
      'hatcheck.db-wal': 0o600,
    });
  });

  it.each(['sqlite:', 'sqlite://'])('go where %sPATH says', async (prefix) => {
    const folder = tempFolder();
    await open(prefix + join(folder, 'my data.db'));
    expect(readdirSync(folder)).toContain('my data.db');
  });

  it('are refused, and left alone, when they are not a database', async () => {
    const path = join(tempFolder(), 'notes.txt');
    const text = 'Not a database.\n'.repeat(100);
    writeFileSync(path, text);
    await expect(open(`sqlite:${path}`)).rejects.toThrow(/could not be opened: .*not a database/);
    expect(readFileSync(path, 'utf8')).toBe(text);
  });
});

describe('a database that cannot be opened', () => {
  async function freedPort() {
    const { server } = await listen();
    const { port } = server.address();
    await once(server.close(), 'close');
    return port;
  }

  it.each([
    ['mysql://ada:hunter2@127.0.0.1:PORT/app', 'invalid_options', 'must be postgres://'],
    ['Host=127.0.0.1;Password=hunter2', 'invalid_options', 'must be postgres://'],
    ['data.db', 'invalid_options', 'sqlite:PATH'],
    ['sqlite:', 'invalid_options', 'sqlite:PATH'],
    ['postgres://ada:x/hunter2=@127.0.0.1:PORT/app', 'invalid_options', 'Percent-encode'],
    ['postgres://ada:x?hunter2@127.0.0.1:PORT/app', 'invalid_options', 'Percent-encode'],
    ['postgres://ada:x#hunter2@127.0.0.1:PORT/app', 'invalid_options', 'Percent-encode'],
    ['postgres://ada:hunter2@127.0.0.1:port/app', 'store_unavailable', 'Invalid URL'],
    ['postgres://ada:hunter2@127.0.0.1:PORT/app', 'store_unavailable', 'ECONNREFUSED 127.0.0.1'],
    ['postgresql://127.0.0.1:PORT/app?user=ada@x&password=hunter2', 'store_unavailable', 'ECONNREFUSED 127.0.0.1'],
  ])('%s is refused with its cause and without its password', async (database, code, cause) => {
    const error = await failureOf(open(database.replace('PORT', await freedPort())));
    expect(error).toMatchObject({ code, message: expect.stringContaining(cause) });
    expect(inspect(error, { depth: null })).not.toContain('hunter2');
  });
});
