import { HOUR_SECONDS } from '../../base/clock.js';
import type { Visit } from '../../request/visit.js';
import type { Transaction } from '../../store/store.js';
import type { Db, UserRow } from '../../store/tables.js';
import { Links, linkExpired } from '../links.js';
import { rowById } from '../user-rows.js';
import type { FlowParts } from './parts.js';

interface Reset {
  userId: string;
  stamp: string;
  email: string;
}

/** The links with which whoever reads an account's mail chooses its password. */
export class ResetLinks {
  readonly #links: Links<Reset>;

  constructor(private readonly parts: FlowParts) {
    this.#links = new Links(parts.store, 'password reset', HOUR_SECONDS);
  }

  async send(tx: Transaction, visit: Visit, reset: Reset): Promise<void> {
    const path = `/account/reset?token=${await this.#links.create(tx, reset.userId, reset)}`;
    await this.parts.mailer.send(tx, visit, { kind: 'reset', to: reset.email, path, seconds: HOUR_SECONDS });
  }

  async peek(token: string): Promise<UserRow> {
    return accountOf(this.parts.store.db, await this.#links.find(token));
  }

  async spend(tx: Transaction, token: string): Promise<UserRow> {
    return accountOf(tx.db, await this.#links.spend(tx, token));
  }
}

/** A link dies with the password or the address under which it was asked for. */
async function accountOf(db: Db, reset: Reset | undefined): Promise<UserRow> {
  const row = reset && (await rowById(db, reset.userId));
  if (!row || row.stamp !== reset?.stamp || row.email !== reset.email) throw linkExpired();
  return row;
}
