import { DatabaseSync } from '@photostructure/sqlite';
import { messageOf } from '../../base/errors.js';
import { loadPeer } from '../../base/optional-peer.js';
import { refuseSplitPassword } from '../../store/postgres.js';
import { refusal } from './report.js';
import { type Cell, Columns, findAmong, Row, type Source } from './source.js';

const FETCH = 2000;
const CONNECT_LIMIT_MS = 10_000;

function cellOf(value: unknown): Cell {
  // Early releases of EF Core stored a GUID in SQLite as .NET's 16 bytes.
  if (value instanceof Uint8Array && value.length === 16) {
    const bytes = Buffer.from(value);
    bytes.subarray(0, 4).swap32();
    bytes.subarray(4, 8).swap16();
    return bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  }
  return value === null ? null : String(value);
}

/** Each of these reads all its tables as they were at one moment. */
export function openSqliteSource(path: string): Source {
  const db = new DatabaseSync(path, { readOnly: true, timeout: CONNECT_LIMIT_MS });
  let names: string[];
  try {
    db.exec('begin');
    names = db
      .prepare("select name from sqlite_master where type in ('table', 'view')")
      .all()
      .map(({ name }) => name);
  } catch (error) {
    db.close();
    throw refusal(`${path} could not be read as SQLite (${messageOf(error)}). For CSV files, give their folder.`);
  }
  const find = (table: string): string | undefined => findAmong(names, table, (name) => name);
  return {
    find,
    async *rows(table) {
      const name = find(table.name) ?? '';
      const select = db.prepare(`select * from "${name.replaceAll('"', '""')}"`);
      select.setReturnArrays(true);
      select.setReadBigInts(true);
      const columns = new Columns(select.columns().map((column) => column.name)).require(name, table);
      let number = 0;
      for (const values of select.iterate()) yield new Row(++number, columns, values.map(cellOf));
    },
    close: async () => db.close(),
  };
}

export async function openPostgresSource(url: string): Promise<Source> {
  refuseSplitPassword(url, 'SOURCE');
  const { default: pg } = await loadPeer('pg', 'A PostgreSQL source', () => import('pg'));
  const types = { getTypeParser: () => (text: string) => text };
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: CONNECT_LIMIT_MS, types });
  // A lost connection also fails the next query.
  client.on('error', () => {});
  let names: string[];
  try {
    await client.connect();
    await client.query(
      "begin isolation level repeatable read read only; set local datestyle = 'ISO'; set local timezone = 'UTC'",
    );
    const { rows } = await client.query(`select format('%I.%I', table_schema, table_name) as name
      from information_schema.tables where table_schema = any(current_schemas(false))`);
    names = rows.map(({ name }) => name);
  } catch (error) {
    await client.end();
    throw refusal(`The source database could not be read: ${messageOf(error)}.`);
  }
  const find = (table: string): string | undefined => findAmong(names, table, (name) => name.replace(/^.*\./, ''));
  return {
    find,
    async *rows(table) {
      const name = find(table.name) ?? '';
      await client.query(`declare source no scroll cursor for select * from ${name}`);
      for (let number = 0, isLast = false; !isLast; ) {
        const { rows, fields } = await client.query({ text: `fetch ${FETCH} from source`, rowMode: 'array' });
        const columns = new Columns(fields.map((field) => field.name)).require(name, table);
        for (const values of rows) yield new Row(++number, columns, values);
        isLast = rows.length < FETCH;
      }
      await client.query('close source');
    },
    close: () => client.end(),
  };
}
