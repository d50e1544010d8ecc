import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import type { ChangeListener } from '../../store/feed.js';

const MAX_LINE_LENGTH = 1024 * 1024;
/** A stream that has vouched for nothing this long is replaced. */
const SILENCE_LIMIT_MS = 3000;
const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 10_000;

const messageSchema = z.object({ topics: z.array(z.string()), until: z.number() });

export async function* linesOf(chunks: AsyncIterable<string> | Iterable<string>): AsyncIterable<string> {
  let rest = '';
  for await (const chunk of chunks) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    if (rest.length > MAX_LINE_LENGTH) throw new Error(`a line is over ${MAX_LINE_LENGTH} characters`);
    yield* lines;
  }
}

/** Follows a Hatcheck's revocation stream, and stands in for its change feed. It never keeps the process alive. */
export class RevocationFollower {
  readonly #listeners: ChangeListener[] = [];
  readonly #closing = new AbortController();
  #isStarted = false;
  #isFailing = false;
  #retryMs = FIRST_RETRY_MS;
  #trustedUntil = 0;
  #trustedUntilMonotonic = 0;

  constructor(private readonly log: Logger) {}

  /** Both clocks must agree: the wall clock can be set back, and the monotonic one stops while a machine sleeps. */
  isCurrent(): boolean {
    return performance.now() < this.#trustedUntilMonotonic && Date.now() < this.#trustedUntil;
  }

  subscribe(listener: ChangeListener): void {
    this.#listeners.push(listener);
  }

  start(url: string, authorization: string): void {
    if (this.#isStarted) return;
    this.#isStarted = true;
    void this.#keepFollowing(url, authorization);
  }

  close(): void {
    this.#closing.abort();
  }

  async #keepFollowing(url: string, authorization: string): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      try {
        await this.#follow(url, authorization);
      } catch (error) {
        if (!this.#isFailing && !signal.aborted) {
          this.log.warn({ url, error: messageOf(error) }, 'the revocation stream is down, so tokens are introspected');
        }
        this.#isFailing = true;
      }
      this.#trustedUntilMonotonic = 0;
      await sleep(this.#retryMs * (0.5 + Math.random() / 2), undefined, { ref: false });
      this.#retryMs = Math.min(this.#retryMs * 2, LAST_RETRY_MS);
    }
  }

  async #follow(url: string, authorization: string): Promise<void> {
    // The issuer counts from a later moment than this, so a line that was held up on its way gains no trust by it.
    const askedAt = Date.now();
    const askedAtMonotonic = performance.now();
    // Not fetch, whose socket cannot be kept from holding the process.
    const send = new URL(url).protocol === 'https:' ? httpsRequest : httpRequest;
    const request = send(url, {
      method: 'POST',
      headers: { authorization },
      agent: false,
      signal: this.#closing.signal,
    });
    request.on('socket', (socket) => socket.unref()).on('error', () => {});
    const watchdog = setTimeout(() => request.destroy(new Error('it is silent')), SILENCE_LIMIT_MS).unref();
    try {
      const [response] = (await once(request.end(), 'response')) as [IncomingMessage];
      if (response.statusCode !== 200) throw new Error(`status ${response.statusCode}`);
      // Whatever changed before this stream began is not on it.
      this.#announce('everything');
      for await (const line of linesOf(response.setEncoding('utf8'))) {
        const { topics, until } = messageSchema.parse(JSON.parse(line));
        this.#announce(topics);
        this.#trustedUntil = askedAt + until;
        this.#trustedUntilMonotonic = askedAtMonotonic + until;
        if (!this.isCurrent()) continue;
        watchdog.refresh();
        if (this.#isFailing) this.log.info({ url }, 'the revocation stream is back');
        this.#isFailing = false;
        this.#retryMs = FIRST_RETRY_MS;
      }
    } finally {
      clearTimeout(watchdog);
      request.destroy();
    }
  }

  #announce(topics: readonly string[] | 'everything'): void {
    for (const listener of this.#listeners) listener(topics);
  }
}
