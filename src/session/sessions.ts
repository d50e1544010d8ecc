import { createHmac } from 'node:crypto';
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
import type { Visitor } from './lookup.js';
import type { SessionSettings } from './options.js';
import { type BrowserSignIn, type SessionRecord, type SessionState, type SessionStore, timesOutAt } from './record.js';
import { issueTicket, type Ticket } from './ticket.js';

const MAX_ATTEMPTS = 500;
const EAGER_ATTEMPTS = 3;
/** How long an ended session is remembered: longer than any request that began before it ended. */
const TOMBSTONE_MS = 10 * 60_000;
/** Clean-up stays this far behind, in case a use is still on its way from another process. */
const SWEEP_LAG_MS = 5_000;

/** A request that began this soon after a session was created may not have had its cookie yet. */
const PARALLEL_MS = 10_000;
const MAX_TAKEN_IDS = 8;
const ID_LENGTH = 28;

interface Started {
  record: SessionRecord;
  ticket: Ticket;
  joined: boolean;
}

function derive(secret: string, label: string): string {
  return createHmac('sha256', secret).update(`hatcheck session ${label}`).digest('base64url');
}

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

  /**
   * Stores a new session that holds `draft`. Parallel requests of a signed-in browser agree on the id, so all but one
   * of them find it taken, and get that session to write to instead: `joined` says so.
   */
  async create(
    draft: Draft,
    signIn: BrowserSignIn | undefined,
    visitor: Pick<Visitor, 'tickets' | 'startedAt'>,
  ): Promise<Started> {
    const content = draft.finish(this.settings.maxBytes);
    let id = visitor.tickets().join();
    for (let hop = 0; signIn && hop < MAX_TAKEN_IDS; hop++) {
      id = derive(signIn.secret, `id after ${id}`).slice(0, ID_LENGTH);
      const salt = randomId();
      const started = await this.#insert(this.#firstTicket(id, signIn, salt), {
        ...content,
        owner: signIn.owner,
        salt,
      });
      if (started) return started;
      const record = await this.records.read(id);
      if (!record?.state.salt || record.state.endedAt !== undefined) continue;
      const ticket = this.#firstTicket(id, signIn, record.state.salt);
      const isParallel = visitor.startedAt < Math.min(record.state.createdAt + PARALLEL_MS, timesOutAt(record));
      if (isParallel && ticket.secretHash === record.secretHash) return { record, ticket, joined: true };
    }
    const started = await this.#insert(issueTicket(randomId(), this.protector), { ...content, owner: signIn?.owner });
    if (!started) throw new Error('A random session id was taken.');
    return started;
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

  /** Does nothing if the ticket is outdated by now: it must not end the session that its successor holds. */
  async end(known: SessionRecord, ticket: Ticket): Promise<void> {
    await this.change(known, (record) => {
      if (record.secretHash !== ticket.secretHash) return record;
      const endedAt = this.clock.now();
      return { ...record, dueAt: endedAt + TOMBSTONE_MS, state: { ...record.state, entries: [], endedAt } };
    });
  }

  #firstTicket(id: string, signIn: BrowserSignIn, salt: string): Ticket {
    return issueTicket(id, this.protector, derive(signIn.secret, `secret ${salt}`));
  }

  async #insert(ticket: Ticket, content: Omit<SessionState, 'createdAt' | 'expiresAt'>): Promise<Started | undefined> {
    const { idleSeconds, absoluteSeconds } = this.settings;
    const now = this.clock.now();
    const record: SessionRecord = {
      id: ticket.id,
      version: 1,
      secretHash: ticket.secretHash,
      lastSeenAt: now,
      idleMs: idleSeconds * 1000,
      dueAt: now + Math.min(idleSeconds, absoluteSeconds) * 1000,
      state: { createdAt: now, expiresAt: now + absoluteSeconds * 1000, ...content },
    };
    return (await this.records.create(record)) ? { record, ticket, joined: false } : undefined;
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
