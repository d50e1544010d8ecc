import { messageOf } from '../../base/errors.js';
import { randomId } from '../../base/secrets.js';
import type { Protector } from '../../keys/protector.js';
import type { Store, Transaction } from '../../store/store.js';
import type { Tables } from '../../store/tables.js';
import type { Message, Transport } from './transport.js';

const POLL_MS = 2_000;
const AT_ONCE = 10;
/** A process that took a message has this long before another may take it. */
const LEASE_MS = 60_000;
const FIRST_RETRY_MS = 2_000;
const LAST_RETRY_MS = 5 * 60_000;

type Row = Tables['hatcheck_outbox'];

/** Mail is stored with the change that causes it, and sent afterwards, so an outage of the mail server loses nothing. */
export class Outbox {
  #sending: Promise<void> = Promise.resolve();
  #isWaiting = false;

  constructor(
    private readonly store: Store,
    private readonly protector: Protector,
    private readonly transport: Transport,
  ) {
    store.background.every(POLL_MS, 'mail', () => this.send());
    store.background.atStop('mail', () => this.#sending);
  }

  /** It is tried until `expiresAt`, when its link or code is of no more use. */
  async add(tx: Transaction, message: Omit<Message, 'id'>, expiresAt: number): Promise<void> {
    const sealed = this.protector.encrypt(JSON.stringify(message));
    const row = { id: randomId(), sealed, attempts: 0, due_at: this.store.clock.now(), expires_at: expiresAt };
    await tx.db.insertInto('hatcheck_outbox').values(row).execute();
    // The next poll tries again, and reports a store that is down.
    tx.afterCommit(() => void this.send().catch(() => {}));
  }

  /** Sends what is due. */
  send(): Promise<void> {
    if (this.#isWaiting) return this.#sending;
    this.#isWaiting = true;
    const run = async (): Promise<void> => {
      this.#isWaiting = false;
      while (!this.store.background.stopped && (await this.#sendSome()) === AT_ONCE);
    };
    this.#sending = this.#sending.then(run, run);
    return this.#sending;
  }

  async #sendSome(): Promise<number> {
    const select = this.store.db
      .selectFrom('hatcheck_outbox')
      .selectAll()
      .where('due_at', '<=', this.store.clock.now());
    const due = await select.orderBy('due_at').limit(AT_ONCE).execute();
    await Promise.all(due.map((row) => this.#attempt(row)));
    return due.length;
  }

  async #attempt({ id, sealed, attempts, expires_at }: Row): Promise<void> {
    const { relaxed, clock, log } = this.store;
    const update = relaxed.updateTable('hatcheck_outbox').where('id', '=', id);
    const lease = update
      .set({ attempts: attempts + 1, due_at: clock.now() + LEASE_MS })
      .where('attempts', '=', attempts);
    if (!(await lease.executeTakeFirstOrThrow()).numUpdatedRows) return;
    try {
      if (clock.now() < expires_at) await this.transport({ id, ...JSON.parse(this.protector.decrypt(sealed) ?? '') });
      else log.error({ mailId: id, attempts }, 'mail could not be sent in time, and is dropped');
    } catch (error) {
      if (!isRefusedForGood(error)) {
        log.warn(
          { mailId: id, attempts: attempts + 1, error: reasonOf(error) },
          'mail could not be sent, and will be tried again',
        );
        await update.set({ due_at: clock.now() + Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** attempts) }).execute();
        return;
      }
      log.warn({ mailId: id, error: reasonOf(error) }, 'the mail server refused the recipient');
    }
    await relaxed.deleteFrom('hatcheck_outbox').where('id', '=', id).execute();
  }
}

/** A mail filter may quote the link that it objects to. */
function reasonOf(error: unknown): string {
  return messageOf(error).replace(/token=\S+/g, 'token=…');
}

/** Only "no such mailbox". Any other refusal may be a mistake in the settings, which somebody can put right. */
function isRefusedForGood(error: unknown): boolean {
  const { command, response } = error as { command?: string; response?: string };
  return command === 'RCPT TO' && /^5\d\d[ -]5\.1\.[136]\b/.test(response ?? '');
}
