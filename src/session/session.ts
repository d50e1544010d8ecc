import { HatcheckError } from '../base/errors.js';
import { checkKey, decodeValue, encodeValue } from './codec.js';
import { Draft, sessionReplaced, type Write } from './draft.js';
import { type Found, findSession, NONE, OUTDATED_MS, type Visitor } from './lookup.js';
import type { Owner, SessionRecord } from './record.js';
import type { Sessions } from './sessions.js';
import { issueTicket, type Ticket } from './ticket.js';
import type { Session, SessionStatus } from './types.js';

/** The request and response that a session is used in. */
export interface SessionLink extends Visitor {
  /** Whether the response can still wait for a write, and take a cookie. */
  readonly isOpen: boolean;
  /** With no ticket, tells the browser to forget its own. */
  sendTicket(ticket: Ticket | undefined): void;
}

function headersSent(what: string): HatcheckError {
  return new HatcheckError(
    'headers_sent',
    `${what} after the response has begun. Do it earlier, or use "await session.update()" on a session that exists.`,
  );
}

/** One request's view of its session. Its operations take effect in the order in which they were called. */
export class RequestSession implements Session {
  readonly #sessions: Sessions;
  readonly #link: SessionLink;
  #found: Found | undefined;
  #firstStatus: SessionStatus = 'new';
  #unsaved: Write[] = [];
  #lastOperation: Promise<unknown> | undefined;
  #isDirty = false;
  /** The browser has not seen the current secret yet, so there is no need for another. */
  #isRegenerated = false;

  constructor(sessions: Sessions, link: SessionLink) {
    this.#sessions = sessions;
    this.#link = link;
  }

  // biome-ignore lint/suspicious/noExplicitAny: typed by the Session interface
  async get(key: string): Promise<any> {
    checkKey(key);
    return this.#inOrder(async () => {
      const own = this.#unsaved.findLast((write) => write.key === key || write.key === undefined);
      if (own) return decodeValue(own.encoded);
      const found = await this.#find();
      return found.kind === 'live' ? decodeValue(this.#draftOf(found.record, found.ticket).get(key)) : undefined;
    });
  }

  set(key: string, value: unknown): void {
    checkKey(key);
    this.#defer({ key, encoded: encodeValue(key, value) });
  }

  delete(key: string): void {
    this.set(key, undefined);
  }

  clear(): void {
    this.#defer({});
  }

  // biome-ignore lint/suspicious/noExplicitAny: typed by the Session interface
  async update(key: string, change: (current: any) => unknown): Promise<any> {
    checkKey(key);
    const inTime = this.#hold();
    return this.#inOrder(async () => {
      if (!inTime && (await this.#find()).kind === 'none') throw headersSent('A session cannot be started');
      let result: unknown;
      await this.#save(inTime, (draft) => {
        result = change(decodeValue(draft.get(key)));
        draft.apply({ key, encoded: encodeValue(key, result) });
      });
      return result;
    });
  }

  async regenerate(): Promise<void> {
    if (!this.#hold()) throw headersSent('The session cannot be regenerated');
    await this.#inOrder(() => this.#rotate(undefined));
  }

  async abandon(): Promise<void> {
    const inTime = this.#hold();
    await this.#inOrder(async () => {
      const found = await this.#find();
      if (found.kind === 'live') await this.#sessions.end(found.record, found.ticket);
      this.#found = NONE;
      this.#unsaved = [];
      if (inTime && (found.kind === 'live' || this.#link.tickets().length > 0)) this.#link.sendTicket(undefined);
    });
  }

  status(): Promise<SessionStatus> {
    return this.#inOrder(() => this.#find().then(() => this.#firstStatus));
  }

  /** After a sign-in: the session gets a new id and ends with that sign-in. One that was another user's ends now. */
  followSignIn(): Promise<void> {
    this.#isDirty = true;
    return this.#inOrder(async () => {
      const found = await this.#find();
      const owner = (await this.#link.signIn())?.owner;
      if (!owner || found.kind === 'none' || found.kind === 'gone') {
        this.#found = NONE;
        return;
      }
      const isCurrent = found.record.secretHash === found.ticket.secretHash;
      const previousUser = found.record.state.owner?.userId;
      // An outdated secret goes on only for the user who replaced it: their sign-in form was submitted twice.
      if (previousUser === owner.userId || (isCurrent && previousUser === undefined)) {
        this.#found = { ...found, kind: 'live' };
        return this.#rotate(owner);
      }
      await this.#sessions.end(found.record, found.ticket);
      this.#found = NONE;
      this.#link.sendTicket(undefined);
    });
  }

  /** Saves what is unsaved. Gives nothing to wait for if nothing was written. */
  commit(): Promise<void> | undefined {
    if (!this.#isDirty) return undefined;
    return this.#inOrder(async () => {
      if (this.#unsaved.length > 0) await this.#save(true, () => {});
    });
  }

  #hold(): boolean {
    this.#isDirty = true;
    return this.#link.isOpen;
  }

  #defer(write: Write): void {
    if (!this.#hold()) throw headersSent('The session cannot be written');
    if (this.#lastOperation) void this.#inOrder(async () => this.#unsaved.push(write));
    else this.#unsaved.push(write);
  }

  #inOrder<T>(operation: () => Promise<T>): Promise<T> {
    const result = this.#lastOperation ? this.#lastOperation.then(operation) : operation();
    this.#lastOperation = result.catch(() => {});
    return result;
  }

  async #find(): Promise<Found> {
    if (this.#found) return this.#found;
    const found = await findSession(this.#sessions, this.#link);
    if (found.kind === 'live') this.#firstStatus = 'resumed';
    else if (found.kind === 'none' && found.expired) this.#firstStatus = 'expired';
    this.#found = found;
    return found;
  }

  #draftOf(record: SessionRecord, ticket: Ticket): Draft {
    const { previous, entries } = record.state;
    const recent = previous && this.#sessions.clock.now() < previous.replacedAt + OUTDATED_MS ? previous : undefined;
    if (record.secretHash === ticket.secretHash) return new Draft({ entries, previous: recent });
    return new Draft({ entries, previous: recent?.hash === ticket.secretHash ? recent : undefined }, true);
  }

  async #save(canSendTicket: boolean, edit: (draft: Draft) => void): Promise<void> {
    let found = await this.#find();
    if (found.kind === 'replaced') throw sessionReplaced();
    const signIn = await this.#link.signIn();
    // An anonymous session in a browser that is signed in may have been planted since the sign-in.
    if (signIn && canSendTicket && found.kind === 'live' && !found.record.state.owner) {
      await this.#rotate(signIn.owner);
      found = await this.#find();
    }
    const write = (draft: Draft): Draft => {
      for (const unsaved of this.#unsaved) draft.apply(unsaved);
      edit(draft);
      return draft;
    };
    if (found.kind === 'live') {
      const { ticket } = found;
      const record = await this.#sessions.change(found.record, (current) => {
        const content = write(this.#draftOf(current, ticket)).finish(this.#sessions.settings.maxBytes);
        return { ...current, lastSeenAt: this.#sessions.clock.now(), state: { ...current.state, ...content } };
      });
      this.#found = record ? { ...found, record } : { kind: 'gone' };
      if (!record) write(new Draft({ entries: [] }));
    } else {
      const draft = write(new Draft({ entries: [] }));
      if (found.kind === 'none' && !draft.isEmpty) {
        const { record, ticket, joined } = await this.#sessions.create(draft, signIn, this.#link);
        this.#found = { kind: 'live', record, ticket };
        this.#isRegenerated = false;
        this.#link.sendTicket(ticket);
        if (joined) return this.#save(canSendTicket, edit);
      }
    }
    this.#unsaved = [];
  }

  async #rotate(owner: Owner | undefined): Promise<void> {
    const found = await this.#find();
    if (found.kind === 'replaced') throw sessionReplaced();
    if (found.kind !== 'live') return;
    const ticket = this.#isRegenerated ? found.ticket : issueTicket(found.record.id, this.#sessions.protector);
    let lostRace = false;
    const record = await this.#sessions.change(found.record, (current) => {
      const holder = current.state.owner?.userId;
      const isCurrent = current.secretHash === found.ticket.secretHash;
      lostRace = !isCurrent && (!owner || holder !== owner.userId);
      if (lostRace) return current;
      const now = this.#sessions.clock.now();
      const claimed = isCurrent ? [] : ('all' as const);
      const replaced = { hash: found.ticket.secretHash, replacedAt: now, claimed };
      const previous = ticket === found.ticket ? current.state.previous : replaced;
      const state = { ...current.state, previous, owner: owner ?? current.state.owner };
      return { ...current, secretHash: ticket.secretHash, lastSeenAt: now, state };
    });
    if (lostRace && !owner) throw sessionReplaced();
    if (!record || lostRace) {
      this.#found = owner ? NONE : { kind: 'gone' };
      return;
    }
    this.#found = { ...found, record, ticket };
    this.#isRegenerated = true;
    this.#link.sendTicket(ticket);
  }
}
