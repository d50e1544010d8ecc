import type { KnownCredential } from '../../auth/sign-ins/known.js';
import { HatcheckError } from '../../base/errors.js';
import { digest } from '../../base/secrets.js';
import { FORM_TYPE, mediaTypeOf, readForm } from '../../http/body.js';
import { reply } from '../../http/reply.js';
import type { Handler } from '../../request/routes.js';
import type { Store } from '../../store/store.js';
import type { ClientAuthenticator } from '../clients/authenticate.js';
import { clientTopic } from '../clients/store.js';
import { OAuthError } from '../errors.js';

const BEAT_MS = 100;
/** Short enough that the two ends' clocks cannot drift apart. */
const LIFETIME_MS = 5 * 60_000;
const MAX_STREAMS = 1000;
const MAX_STREAMS_PER_CLIENT = 100;
const MAX_UNSENT_TOPICS = 10_000;
/** For what no change announces. */
const RECHECK_MS = 60_000;

/** `no-transform` keeps compression, which holds lines back, out of the way. The last is for nginx. */
const HEADERS = {
  'content-type': 'application/x-ndjson',
  'cache-control': 'no-store, no-transform',
  'x-accel-buffering': 'no',
};

interface Stream {
  readonly clientId: string;
  readonly openedAt: number;
  readonly unsent: Set<string>;
  isRead: boolean;
  isEnded: boolean;
  wake: () => void;
}

/** For an introspection answer: which topics of the stream would make it untrue, and how long it holds without them. */
export function watchOf({ topics, until, lease }: KnownCredential, now: number): { topics: string[]; seconds: number } {
  const ends = [now + RECHECK_MS, until, ...(lease ? [lease.expiresAt, lease.lastSeenAt + lease.idleMs] : [])];
  return { topics: topics.map(digest), seconds: (Math.min(...ends) - now) / 1000 };
}

/**
 * Passes the change feed on to other services, as lines of `{ topics, until }`. Topics are hashed. `until` is how long
 * the reader may rely on having heard everything, in milliseconds from the start of the stream. A stream that would
 * miss a change is ended instead.
 */
export class RevocationStreams {
  readonly #streams = new Set<Stream>();
  #isClosed = false;

  constructor(
    private readonly store: Store,
    private readonly authenticator: ClientAuthenticator,
  ) {
    store.feed.subscribe((topics) => this.#onChange(topics));
    store.background.every(BEAT_MS, 'revocation streams', async () => this.#beat());
    store.background.atStop('revocation streams', async () => this.close());
  }

  readonly endpoint: Handler = async (visit) => {
    const form = mediaTypeOf(visit) === FORM_TYPE ? await readForm(visit.host) : {};
    const { client } = await this.authenticator.authenticate(visit, form);
    if (client.public) throw new OAuthError('invalid_client', 'A public client may not follow revocations.');
    const ofClient = [...this.#streams].filter(({ clientId }) => clientId === client.id).length;
    if (this.#isClosed || this.#streams.size >= MAX_STREAMS || ofClient >= MAX_STREAMS_PER_CLIENT) {
      const message = this.#isClosed ? 'The server is stopping.' : 'Too many revocation streams are open.';
      throw new HatcheckError('overloaded', message, { retryAfterSeconds: 1 });
    }
    const stream: Stream = {
      clientId: client.id,
      openedAt: performance.now(),
      unsent: new Set(),
      isRead: false,
      isEnded: false,
      wake: () => {},
    };
    this.#streams.add(stream);
    return { ...reply(200, HEADERS), stream: this.#lines(stream) };
  };

  /** Before an answer that will be kept: another node's stream may have passed on a change that this has yet to hear. */
  catchUp(): Promise<void> {
    return this.store.feed.poll();
  }

  /** An HTTP server waits for open responses, so this comes before its close. */
  close(): void {
    this.#isClosed = true;
    for (const stream of this.#streams) this.#end(stream);
  }

  async *#lines(stream: Stream): AsyncIterable<string> {
    const { feed, clock } = this.store;
    stream.isRead = true;
    try {
      while (!stream.isEnded) {
        const until = Math.floor(performance.now() - stream.openedAt + feed.trustLeftMs(clock.now()));
        const topics = [...stream.unsent];
        stream.unsent.clear();
        yield `${JSON.stringify({ topics, until })}\n`;
        if (stream.isEnded || stream.unsent.size > 0) continue;
        await new Promise<void>((resolve) => {
          stream.wake = resolve;
        });
      }
    } finally {
      this.#streams.delete(stream);
    }
  }

  #onChange(changed: readonly string[] | 'everything'): void {
    if (this.#streams.size === 0) return;
    const topics = new Set(changed === 'everything' ? [] : changed);
    const hashed = [...topics].map(digest);
    for (const stream of this.#streams) {
      const wouldMiss = changed === 'everything' || stream.unsent.size + hashed.length > MAX_UNSENT_TOPICS;
      // A client that has changed must authenticate again.
      if (wouldMiss || stream.isEnded || topics.has(clientTopic(stream.clientId))) this.#end(stream);
      else for (const topic of hashed) stream.unsent.add(topic);
      stream.wake();
    }
  }

  #beat(): void {
    for (const stream of this.#streams) {
      if (performance.now() - stream.openedAt >= LIFETIME_MS) this.#end(stream);
      stream.wake();
    }
  }

  /** A reader that has stalled keeps its place until its connection goes, so that stalling gains it no more of them. */
  #end(stream: Stream): void {
    stream.isEnded = true;
    stream.unsent.clear();
    stream.wake();
    if (!stream.isRead) this.#streams.delete(stream);
  }
}
