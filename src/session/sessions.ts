import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../base/clock.js';
import { HatcheckError } from '../base/errors.js';
import { randomId } from '../base/secrets.js';
import { Turns } from '../base/turns.js';
import type { Protector } from '../keys/protector.js';
import { CLEAN_UP_BATCH } from '../store/clean-up.js';
import type { Store } from '../store/store.js';
import type { Draft } from './draft.js';
import { KeepAlive } from './keep-alive.js';
import type { SessionSettings } from './options.js';
import { type Owner, type SessionRecord, type SessionStore, timesOutAt } from './record.js';
import { issueTicket, type Ticket } from './ticket.js';

const MAX_ATTEMPTS = 500;
const EAGER_ATTEMPTS = 3;
/** How long an ended session is remembered: longer than any request that began before it ended. */
const TOMBSTONE_MS = 10 * 60_000;
/** Clean-up stays this far behind, in case a use is still on its way from another process. */
const SWEEP_LAG_MS = 5_000;

/** Creates, changes and ends the records of one application's sessions. */
export class Sessions {
  readonly clock: Clock;
  readonly keepAlive: KeepAlive;
  readonly #turns = new Turns();

  constructor(
    store: Store,
    readonly records: SessionStore,
    readonly protector: Protector,
    readonly settings: SessionSettings,
  ) {
    this.clock = store.clock;
    this.keepAlive = new KeepAlive(store.background, records, protector, settings.idleSeconds);
    store.addSweep((now) => this.#sweep(now - SWEEP_LAG_MS));
  }

  async create(draft: Draft, owner: Owner | undefined): Promise<{ record: SessionRecord; ticket: Ticket }> {
    const { idleSeconds, absoluteSeconds, maxBytes } = this.settings;
    const now = this.clock.now();
    const ticket = issueTicket(randomId(), this.protector);
    const record: SessionRecord = {
      id: ticket.id,
      version: 1,
      secretHash: ticket.secretHash,
      lastSeenAt: now,
      idleMs: idleSeconds * 1000,
      dueAt: now + Math.min(idleSeconds, absoluteSeconds) * 1000,
      state: { createdAt: now, expiresAt: now + absoluteSeconds * 1000, owner, ...draft.finish(maxBytes) },
    };
    await this.records.create(record);
    return { record, ticket };
  }

  /**
   * Stores `edit(record)` if nobody else has written since `known` was read, and otherwise edits what they wrote.
   * Gives nothing if the session has ended. Writers in one process go in turn, which only saves them retries.
   */
  change(known: SessionRecord, edit: (record: SessionRecord) => SessionRecord): Promise<SessionRecord | undefined> {
    return this.#turns.take(known.id, async () => {
      let record: SessionRecord | undefined = known;
      for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        if (!record || record.state.endedAt !== undefined) return undefined;
        const next = await this.#attempt(record, edit, attempt === 0);
        if (next) return next;
        if (attempt >= EAGER_ATTEMPTS) await sleep(Math.random() * 8);
        record = await this.records.read(known.id);
      }
      const message = 'The session is being written too often at once. Try again.';
      throw new HatcheckError('overloaded', message, { retryAfterSeconds: 1 });
    });
  }

  async end(known: SessionRecord): Promise<void> {
    await this.change(known, (record) => {
      const endedAt = this.clock.now();
      return { ...record, dueAt: endedAt + TOMBSTONE_MS, state: { ...record.state, entries: [], endedAt } };
    });
  }

  async #attempt(
    record: SessionRecord,
    edit: (record: SessionRecord) => SessionRecord,
    mayBeStale: boolean,
  ): Promise<SessionRecord | undefined> {
    let next: SessionRecord;
    try {
      next = { ...edit(record), version: record.version + 1 };
    } catch (error) {
      // A refusal, such as "too large", counts only if it was about the stored version.
      if (mayBeStale && (await this.records.read(record.id))?.version !== record.version) return undefined;
      throw error;
    }
    return (await this.records.replace(record, next)) ? next : undefined;
  }

  async #sweep(cutoff: number): Promise<number> {
    await this.keepAlive.flush();
    const due = await this.records.due(cutoff, CLEAN_UP_BATCH);
    for (const record of due) {
      const dueAt = timesOutAt(record);
      if (record.state.endedAt !== undefined || dueAt <= cutoff) await this.records.remove(record);
      else await this.records.replace(record, { ...record, dueAt, version: record.version + 1 });
    }
    return due.length;
  }
}
