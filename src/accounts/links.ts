import { HatcheckError } from '../base/errors.js';
import { digest, randomSecret } from '../base/secrets.js';
import { deleteExpired } from '../store/clean-up.js';
import type { Store, Transaction } from '../store/store.js';
import type { Db } from '../store/tables.js';

export function linkExpired(): HatcheckError {
  return new HatcheckError('link_expired', 'This link has expired or was already used.');
}

/** One-time tokens of one purpose, stored as hashes. Looking one up spends nothing, so a mail scanner may open it. */
export class Links<Data> {
  constructor(
    private readonly store: Store,
    private readonly purpose: string,
    readonly seconds: number,
  ) {}

  static sweep(store: Store): void {
    store.addSweep(deleteExpired(store.relaxed, { table: 'hatcheck_links', key: 'hash', time: 'expires_at' }));
  }

  /** `subject` is whom it is about, by which all their links can be spent together. */
  async create(tx: Transaction, subject: string, data: Data, token: string = randomSecret()): Promise<string> {
    const expires_at = this.store.clock.now() + this.seconds * 1000;
    const link = {
      hash: digest(token),
      purpose: this.purpose,
      subject: digest(subject),
      data: JSON.stringify(data),
      expires_at,
    };
    await tx.db.insertInto('hatcheck_links').values(link).execute();
    return token;
  }

  async find(token: string, db: Db = this.store.db): Promise<Data | undefined> {
    const link = await this.#live(db).where('hash', '=', digest(token)).executeTakeFirst();
    return link && JSON.parse(link.data ?? 'null');
  }

  /** The newest first. */
  async findAllOf(subject: string, db: Db = this.store.db): Promise<Data[]> {
    const links = await this.#live(db).where('subject', '=', digest(subject)).orderBy('expires_at', 'desc').execute();
    return links.map(({ data }) => JSON.parse(data ?? 'null'));
  }

  /** Spends the token and its subject's others. Of parallel uses, one gets the data. */
  async spend(tx: Transaction, token: string): Promise<Data | undefined> {
    const { db } = tx;
    const select = db.selectFrom('hatcheck_links').select('subject').where('hash', '=', digest(token));
    const spent = await db
      .deleteFrom('hatcheck_links')
      .where('purpose', '=', this.purpose)
      .where(
        'subject',
        '=',
        select.where('purpose', '=', this.purpose).where('expires_at', '>', this.store.clock.now()),
      )
      .returning(['hash', 'data'])
      .execute();
    const link = spent.find(({ hash }) => hash === digest(token));
    return link && JSON.parse(link.data ?? 'null');
  }

  /** Says whether there were any. */
  async dropAllOf(tx: Transaction, subject: string): Promise<boolean> {
    const drop = tx.db
      .deleteFrom('hatcheck_links')
      .where('purpose', '=', this.purpose)
      .where('subject', '=', digest(subject));
    return (await drop.executeTakeFirstOrThrow()).numDeletedRows > 0;
  }

  #live(db: Db) {
    return db
      .selectFrom('hatcheck_links')
      .select('data')
      .where('purpose', '=', this.purpose)
      .where('expires_at', '>', this.store.clock.now());
  }
}
