import { setTimeout as sleep } from 'node:timers/promises';
import { HatcheckError } from '../base/errors.js';
import { digest, randomId } from '../base/secrets.js';
import { Turns } from '../base/turns.js';
import { deleteExpired } from '../store/clean-up.js';
import type { Store } from '../store/store.js';
import type { Db } from '../store/tables.js';
import { decodeValue, encodeValue } from './codec.js';

const MAX_VALUE_BYTES = 1024 * 1024;
const MAX_ATTEMPTS = 500;
const NEVER = Number.MAX_SAFE_INTEGER;

export interface ValueOptions {
  /** From this write. Without it the value stays. */
  seconds?: number | undefined;
  /** The write must survive a power cut. */
  durable?: boolean;
}

interface Stored {
  value: string;
  mark: string;
  expires_at: number;
}

/** The application scope: values that all of an application's processes share. `undefined` stands for no value. */
export class SharedValues {
  readonly #turns = new Turns();

  constructor(
    private readonly store: Store,
    private readonly application: string,
  ) {
    store.addSweep(deleteExpired(store.relaxed, { table: 'hatcheck_values', key: 'id', time: 'expires_at' }));
  }

  async get(key: string): Promise<unknown> {
    return this.#valueOf(await this.#read(this.#idOf(key)));
  }

  async set(key: string, value: unknown, options: ValueOptions = {}): Promise<void> {
    await this.update(key, () => value, options);
  }

  /** Atomic. `change` may run again. With `keepIfSame`, giving back the same value writes nothing. */
  update<T>(
    key: string,
    change: (current: unknown) => T,
    options: ValueOptions & { keepIfSame?: boolean } = {},
  ): Promise<T> {
    const id = this.#idOf(key);
    return this.#turns.take(id, async () => {
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        if (attempt > 0) await sleep(Math.random() * 8);
        const stored = await this.#read(id);
        const current = this.#valueOf(stored);
        const next = change(current);
        if (options.keepIfSame && next === current) return next;
        const write = (db: Db): Promise<boolean> => this.#replace(db, id, stored, encode(key, next), options.seconds);
        if (await (options.durable ? this.store.transaction((tx) => write(tx.db)) : write(this.store.relaxed)))
          return next;
      }
      const message = 'The value is being written too often at once. Try again.';
      throw new HatcheckError('overloaded', message, { retryAfterSeconds: 1 });
    });
  }

  /** Stores the value unless there is one, and gives whichever is stored. */
  addIfAbsent(key: string, value: unknown, options: ValueOptions): Promise<unknown> {
    return this.update(key, (current) => (current === undefined ? value : current), { ...options, keepIfSame: true });
  }

  #idOf(key: string): string {
    return digest(JSON.stringify([this.application, key]));
  }

  #valueOf(stored: Stored | undefined): unknown {
    return stored && this.store.clock.now() < stored.expires_at ? decodeValue(stored.value) : undefined;
  }

  #read(id: string): Promise<Stored | undefined> {
    return this.store.db.selectFrom('hatcheck_values').selectAll().where('id', '=', id).executeTakeFirst();
  }

  // A random mark and not a counter, which would start again when a value is deleted and made anew.
  async #replace(
    db: Db,
    id: string,
    stored: Stored | undefined,
    value: string | undefined,
    seconds: number | undefined,
  ): Promise<boolean> {
    const expires_at =
      value === undefined ? 0 : seconds === undefined ? NEVER : this.store.clock.now() + seconds * 1000;
    const next = { value: value ?? '', mark: randomId(), expires_at };
    if (stored) {
      const update = db.updateTable('hatcheck_values').set(next).where('id', '=', id).where('mark', '=', stored.mark);
      return (await update.executeTakeFirstOrThrow()).numUpdatedRows > 0;
    }
    const insert = db.insertInto('hatcheck_values').values({ id, ...next });
    const result = await insert.onConflict((conflict) => conflict.doNothing()).executeTakeFirstOrThrow();
    return Boolean(result.numInsertedOrUpdatedRows);
  }
}

function encode(key: string, value: unknown): string | undefined {
  const encoded = encodeValue(key, value);
  if (Buffer.byteLength(encoded ?? '') <= MAX_VALUE_BYTES) return encoded;
  throw new HatcheckError(
    'value_too_large',
    `A shared value may take ${MAX_VALUE_BYTES} bytes. It was left as it was.`,
  );
}
