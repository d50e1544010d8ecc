import { createPrivateKey, createPublicKey, type KeyObject, scryptSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode, messageOf } from '../../base/errors.js';
import { createLogger } from '../../base/log.js';
import { unseal } from '../../keys/seal.js';
import { findSecret, type SecretSettings } from '../../keys/secret.js';
import type { Database } from '../../store/database.js';
import type { Db } from '../../store/tables.js';
import { Unopened } from './finding.js';

/** A store that is already there. `openStore` would create and migrate it, so this connects by itself and only reads. */
export class ExistingStore {
  #database: Promise<Database | undefined> | undefined;

  constructor(private readonly settings: SecretSettings) {}

  async read<T>(query: (db: Db) => Promise<T>): Promise<T> {
    try {
      this.#database ??= this.#connect();
      const database = await this.#database;
      if (database) return await query(database.db);
    } catch (error) {
      if (!hasCode(error, 'store_unavailable')) throw error;
      throw new Unopened(`The store cannot be read (${messageOf(error.cause)}). Check --data or --database.`);
    }
    throw new Unopened("There is no store here to look in. Give the server's --data or --database.");
  }

  /** The public half of one of this store's signing keys. The store has it only under the secret. */
  async signingKey(id: string): Promise<KeyObject> {
    const row = await this.read((db) =>
      db.selectFrom('hatcheck_keys').selectAll().where('id', '=', id).where('kind', '=', 'ES256').executeTakeFirst(),
    );
    if (!row) throw new Unopened("Its key is not one of this store's.");
    const secret = await findSecret(this.settings, true).catch((error) => {
      throw new Unopened(messageOf(error));
    });
    const wrappingKey = scryptSync(secret.value, 'hatcheck key ring 1', 32);
    const key = unseal(wrappingKey, `${row.kind} ${row.id}`, Buffer.from(row.sealed, 'base64url'));
    if (!key) throw new Unopened(`The secret from ${secret.source} does not open this store's keys.`);
    return createPublicKey(createPrivateKey({ key, type: 'pkcs8', format: 'der' }));
  }

  async close(): Promise<void> {
    await (await this.#database?.catch(() => undefined))?.close();
  }

  async #connect(): Promise<Database | undefined> {
    const { dataDir, database = `sqlite:${join(dataDir, 'hatcheck.db')}` } = this.settings;
    if (/^postgres(ql)?:\/\//.test(database))
      return (await import('../../store/postgres.js')).openPostgres(database, createLogger('silent'));
    const path = /^sqlite:(?:\/\/)?(.+)$/.exec(database)?.[1];
    return path && existsSync(path) ? (await import('../../store/sqlite.js')).openSqlite(path) : undefined;
  }
}
