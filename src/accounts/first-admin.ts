import { DAY_SECONDS } from '../base/clock.js';
import type { Store, Transaction } from '../store/store.js';
import type { Db } from '../store/tables.js';
import { hasAdmin } from './admins.js';
import { Links, linkExpired } from './links.js';

const PURPOSE = 'first admin';

/** One-time tokens that create the first admin. They work for a day, and only while there is no admin. */
export class FirstAdmin {
  readonly #links: Links<true>;

  constructor(private readonly store: Store) {
    this.#links = new Links(store, PURPOSE, DAY_SECONDS);
  }

  async createToken(): Promise<string | undefined> {
    if (await hasAdmin(this.store.db)) return undefined;
    return this.store.transaction((tx) => this.#links.create(tx, PURPOSE, true));
  }

  async isUsable(token: string, db: Db = this.store.db): Promise<boolean> {
    return (await this.#links.find(token, db)) === true && !(await hasAdmin(db));
  }

  /** Spends every such token, in the transaction that creates the admin. */
  async spend(tx: Transaction, token: string): Promise<void> {
    await tx.lock(PURPOSE);
    if (!(await this.isUsable(token, tx.db))) throw linkExpired();
    await this.#links.spend(tx, token);
  }
}
