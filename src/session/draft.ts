import { HatcheckError } from '../base/errors.js';
import type { PreviousSecret, SessionState } from './record.js';

const MAX_CLAIMED_KEYS = 100;

/** One write of a request. With no key it removes everything; with no value it removes the key. */
export interface Write {
  key?: string;
  encoded?: string | undefined;
}

export function sessionReplaced(): HatcheckError {
  return new HatcheckError(
    'session_replaced',
    'The session got a new id while this request was on its way, so the write was not saved. Send the request again.',
  );
}

function sizeOf(entries: Iterable<[string, string]>): number {
  let bytes = 0;
  for (const [key, encoded] of entries) bytes += Buffer.byteLength(key) + Buffer.byteLength(encoded);
  return bytes;
}

/**
 * A session's entries as one request sees and changes them.
 *
 * A request that was under way when the session got a new secret is `outdated`. Its writes still merge, but it
 * cannot touch what was written since, because the old secret may be in the hands of someone who planted it.
 */
export class Draft {
  readonly #entries: Map<string, string>;
  #previous: PreviousSecret | undefined;

  constructor(
    private readonly base: Pick<SessionState, 'entries' | 'previous'>,
    private readonly outdated = false,
  ) {
    this.#entries = new Map(base.entries);
    this.#previous = base.previous;
  }

  get isEmpty(): boolean {
    return this.#entries.size === 0;
  }

  keys(): string[] {
    return [...this.#entries.keys()].filter((key) => this.get(key) !== undefined);
  }

  get(key: string): string | undefined {
    return this.outdated && this.#isClaimed(key) ? undefined : this.#entries.get(key);
  }

  apply({ key, encoded }: Write): void {
    if (!this.outdated) this.#claim(key);
    else if (key === undefined || this.#isClaimed(key)) throw sessionReplaced();
    if (key === undefined) this.#entries.clear();
    else if (encoded === undefined) this.#entries.delete(key);
    else this.#entries.set(key, encoded);
  }

  /** A session that is over a limit that was lowered may still shrink. */
  finish(maxBytes: number): Pick<SessionState, 'entries' | 'previous'> {
    const bytes = sizeOf(this.#entries);
    if (bytes > maxBytes && bytes > sizeOf(this.base.entries)) {
      const message = `The session would take ${bytes} bytes, over the limit of ${maxBytes}. It was left as it was.`;
      throw new HatcheckError('session_too_large', message);
    }
    return { entries: [...this.#entries], previous: this.#previous };
  }

  #isClaimed(key: string): boolean {
    const claimed = this.#previous?.claimed ?? 'all';
    return claimed === 'all' || claimed.includes(key);
  }

  #claim(key: string | undefined): void {
    const previous = this.#previous;
    if (!previous || previous.claimed === 'all' || (key !== undefined && previous.claimed.includes(key))) return;
    const closes = key === undefined || previous.claimed.length >= MAX_CLAIMED_KEYS;
    this.#previous = { ...previous, claimed: closes ? 'all' : [...previous.claimed, key] };
  }
}
