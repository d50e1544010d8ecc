import { verifyPassword } from '../../auth/passwords/hasher.js';
import { digest, equalSecrets } from '../../base/secrets.js';
import { type Fact, FeedCache } from '../../store/feed-cache.js';
import type { Store } from '../../store/store.js';
import type { Client } from './client.js';
import { CLIENTS_TOPIC, clientRow, clientTopic, toClient } from './store.js';

const REMEMBERED = 10_000;
const MAX_ORIGIN_LENGTH = 256;

/** A client as the token routes need it. */
export class KnownClient implements Fact {
  readonly topics: readonly string[];
  readonly #secretHash: string | null;
  /** Of a generated secret from the start; of an imported one once it has passed its slow hash. */
  #secretDigest: string | undefined;

  constructor(
    readonly client: Client,
    readonly stamp: string,
    secretHash: string | null,
  ) {
    this.topics = [clientTopic(client.id)];
    this.#secretHash = secretHash;
    this.#secretDigest = secretHash && !secretHash.startsWith('$') ? secretHash : undefined;
  }

  /** The secret came from elsewhere, so it may be weak enough to guess. */
  get isImported(): boolean {
    return this.#secretHash?.startsWith('$') ?? false;
  }

  async accepts(secret: string): Promise<boolean> {
    const presented = digest(secret);
    if (this.#secretDigest !== undefined) return equalSecrets(this.#secretDigest, presented);
    if (this.#secretHash === null || !(await verifyPassword(this.#secretHash, presented))) return false;
    this.#secretDigest = presented;
    return true;
  }
}

/** Clients and their origins, cached. */
export class ClientDirectory {
  readonly #clients: FeedCache<KnownClient>;
  readonly #origins: FeedCache<Fact & { allowed: boolean }>;

  constructor(private readonly store: Store) {
    this.#clients = new FeedCache(store.feed, REMEMBERED);
    this.#origins = new FeedCache(store.feed, REMEMBERED);
  }

  async find(id: string): Promise<KnownClient | undefined> {
    const found =
      this.#clients.get(id, this.store.clock.now()) ??
      (await this.#clients.fill(id, async (): Promise<KnownClient | { topics?: undefined }> => {
        const row = await clientRow(this.store.db, id);
        if (!row) return {};
        // Frozen, since hooks are handed the cached object.
        const client = toClient(row);
        for (const setting of Object.values(client)) if (Array.isArray(setting)) Object.freeze(setting);
        return new KnownClient(Object.freeze(client), row.stamp, row.secret_hash);
      }));
    return found instanceof KnownClient ? found : undefined;
  }

  /** A preflight does not say which client it is for, so any client's origin passes. */
  async hasOrigin(origin: string): Promise<boolean> {
    if (origin.length > MAX_ORIGIN_LENGTH) return false;
    const known =
      this.#origins.get(origin, this.store.clock.now()) ??
      (await this.#origins.fill(origin, async () => {
        const select = this.store.db.selectFrom('hatcheck_client_origins').select('origin');
        const row = await select.where('origin', '=', origin).limit(1).executeTakeFirst();
        return { allowed: row !== undefined, topics: [CLIENTS_TOPIC] };
      }));
    return known.allowed;
  }
}
