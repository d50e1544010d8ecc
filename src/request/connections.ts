import type { Principal } from '../auth/principal.js';
import { signInTopic, userTopic } from '../auth/sign-ins/topics.js';
import type { Store } from '../store/store.js';

const TICK_MS = 250;
/** For what no change announces: an expiry, a replaced cookie, a policy's own function. */
const RECHECK_MS = 5_000;
/** How long a check may take when something may have changed, and when nothing has. */
const URGENT_LIMIT_MS = 1_000;
const CHECK_LIMIT_MS = 10_000;

export interface LongLived {
  readonly user: Principal;
  /** Authorizes the connection's credentials again, as for a new request. */
  stillAllowed(): Promise<boolean>;
  end(): void;
}

interface Watch {
  checkedAt: number;
  checkingSince: number | undefined;
  changedMeanwhile: boolean;
}

function concerns(user: Principal, topics: ReadonlySet<string>, aboutTokens: boolean): boolean {
  if (topics.has(userTopic(user.id)) || topics.has(signInTopic(user.signInId ?? ''))) return true;
  return user.clientId !== null && aboutTokens;
}

/** Ends connections, such as WebSockets, that would no longer be let in. */
export class Connections {
  readonly #watches = new Map<LongLived, Watch>();

  constructor(private readonly store: Store) {
    store.feed.subscribe((topics) => this.#onChange(topics));
    store.background.every(TICK_MS, 'connections', async () => this.#tick());
    // Nothing would watch them any more.
    store.background.atStop('connections', async () => {
      for (const connection of this.#watches.keys()) this.#end(connection);
    });
  }

  /** Gives the function that stops the watch. It checks at once, in case of a change since the connection was let in. */
  watch(connection: LongLived): () => void {
    const watch: Watch = { checkedAt: 0, checkingSince: undefined, changedMeanwhile: false };
    this.#watches.set(connection, watch);
    void this.#check(connection, watch);
    return () => this.#watches.delete(connection);
  }

  #onChange(changed: readonly string[] | 'everything'): void {
    if (this.#watches.size === 0) return;
    const topics = changed === 'everything' ? undefined : new Set(changed);
    const aboutTokens = [...(topics ?? [])].some((topic) => /^(client|token):/.test(topic));
    for (const [connection, watch] of this.#watches) {
      if (!topics || concerns(connection.user, topics, aboutTokens)) void this.#check(connection, watch);
    }
  }

  #tick(): void {
    const now = this.store.clock.now();
    const isCurrent = this.store.feed.isCurrent(now);
    for (const [connection, watch] of this.#watches) {
      if (watch.checkingSince === undefined) {
        if (!isCurrent || now - watch.checkedAt >= RECHECK_MS) void this.#check(connection, watch);
        continue;
      }
      const limitMs = !isCurrent || watch.changedMeanwhile ? URGENT_LIMIT_MS : CHECK_LIMIT_MS;
      if (performance.now() - watch.checkingSince >= limitMs) this.#end(connection);
    }
  }

  async #check(connection: LongLived, watch: Watch): Promise<void> {
    watch.changedMeanwhile = true;
    if (watch.checkingSince !== undefined) return;
    while (watch.changedMeanwhile && this.#watches.has(connection)) {
      Object.assign(watch, {
        changedMeanwhile: false,
        checkingSince: performance.now(),
        checkedAt: this.store.clock.now(),
      });
      if (!(await connection.stillAllowed().catch(() => false))) this.#end(connection);
    }
    watch.checkingSince = undefined;
  }

  #end(connection: LongLived): void {
    if (this.#watches.delete(connection)) connection.end();
  }
}
