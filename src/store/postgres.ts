import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryResult,
  sql,
} from 'kysely';
import type { Pool, PoolClient } from 'pg';
import { describeError, type Logger } from '../base/log.js';
import { loadPeer } from '../base/optional-peer.js';
import { type Database, refuseStreaming, storeUnavailable } from './database.js';
import type { Tables } from './tables.js';

const POOL_SIZE = 10;
const CONNECT_LIMIT_MS = 5_000;
const QUERY_LIMIT_MS = 10_000;
const INT8 = 20;

// Settings are local to the transaction, which keeps them right behind a pooler. The timeout frees the locks of a
// process that was paused; the last line keeps a sign-out durable on a server that was tuned not to wait for the disk.
const BEGIN = `begin isolation level read committed;
  set local idle_in_transaction_session_timeout = '5s';
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'`;

class Connection implements DatabaseConnection {
  readonly streamQuery = refuseStreaming;
  /** After a timeout or a lost link nobody knows the state of the connection, so it is not used again. */
  #lost: unknown;
  readonly #onError = (error: unknown): void => {
    this.#lost = error;
  };

  constructor(private readonly client: PoolClient) {
    client.on('error', this.#onError);
  }

  async executeQuery<R>(query: Pick<CompiledQuery, 'sql' | 'parameters'>): Promise<QueryResult<R>> {
    if (this.#lost) throw storeUnavailable(this.#lost);
    try {
      const result = await this.client.query(query.sql, [...query.parameters]);
      return { rows: result.rows ?? [], numAffectedRows: BigInt(result.rowCount ?? 0) };
    } catch (error) {
      if ((error as { severity?: string }).severity !== 'ERROR') this.#lost = error;
      throw storeUnavailable(error);
    }
  }

  release(): void {
    if (!this.#lost) this.client.off('error', this.#onError);
    this.client.release(Boolean(this.#lost));
  }
}

function driverFor(pool: Pool): Driver {
  const run = async (connection: DatabaseConnection, statement: string): Promise<void> => {
    await (connection as Connection).executeQuery({ sql: statement, parameters: [] });
  };
  return {
    init: async () => {},
    async acquireConnection() {
      try {
        return new Connection(await pool.connect());
      } catch (error) {
        throw storeUnavailable(error);
      }
    },
    beginTransaction: (connection) => run(connection, BEGIN),
    commitTransaction: (connection) => run(connection, 'commit'),
    rollbackTransaction: (connection) => run(connection, 'rollback'),
    releaseConnection: async (connection) => (connection as Connection).release(),
    destroy: async () => {},
  };
}

export async function openPostgres(url: string, log: Logger): Promise<Database> {
  const { default: pg } = await loadPeer('pg', 'A PostgreSQL database', () => import('pg'));
  const pool = new pg.Pool({
    connectionString: url,
    max: POOL_SIZE,
    connectionTimeoutMillis: CONNECT_LIMIT_MS,
    query_timeout: QUERY_LIMIT_MS,
    keepAlive: true,
    // For this pool only: the app's own use of pg keeps its parsers.
    types: { getTypeParser: (oid: number) => (oid === INT8 ? Number : pg.types.getTypeParser(oid)) },
  });
  pool.on('error', (error) => log.warn(describeError(error), 'an idle database connection was lost'));
  const driver = driverFor(pool);
  const db = new Kysely<Tables>({
    dialect: {
      createDriver: () => driver,
      createAdapter: () => new PostgresAdapter(),
      createQueryCompiler: () => new PostgresQueryCompiler(),
      createIntrospector: (database) => new PostgresIntrospector(database),
    },
  });
  return {
    kind: 'postgres',
    db,
    relaxed: db,
    adopt: async () => {},
    async lock(tx, name) {
      await sql`select pg_advisory_xact_lock(hashtextextended(${`hatcheck:${name}`}, 0))`.execute(tx);
    },
    close: () => pool.end(),
  };
}
