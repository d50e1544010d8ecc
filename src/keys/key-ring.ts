import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject, randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import type { Audit, Origin } from '../audit/audit.js';
import { DAY_SECONDS } from '../base/clock.js';
import { HatcheckError } from '../base/errors.js';
import { Turns } from '../base/turns.js';
import type { Store, Transaction } from '../store/store.js';
import type { KeyRow } from '../store/tables.js';
import { seal, unseal } from './seal.js';
import { findSecret, type SecretSettings } from './secret.js';

/** No signed token lives longer, so a signing key is dropped this long after its successor took over. */
export const MAX_TOKEN_SECONDS = 30 * DAY_SECONDS;

const TOPIC = 'keys';
const SCHEDULED_NOTICE_MS = 2 * DAY_SECONDS * 1000;
/** Time for every process, and for verifiers that cache the JWKS briefly, to learn a key before it is used. */
const MANUAL_NOTICE_MS = 60_000;
const RELOAD_CHECK_MS = 500;

export const signingAlgorithms = ['RS256', 'ES256'] as const;
export type SigningAlgorithm = (typeof signingAlgorithms)[number];
type Kind = 'protection' | SigningAlgorithm;

interface RingKey {
  readonly id: string;
  readonly activatesAt: number;
}

export interface ProtectionKey extends RingKey {
  readonly material: Buffer;
}

export interface SigningKey extends RingKey {
  readonly privateKey: KeyObject;
  readonly publicKey: KeyObject;
}

async function generate(kind: Kind): Promise<Buffer> {
  if (kind === 'protection') return randomBytes(32);
  const pair = promisify(generateKeyPair);
  const { privateKey } = await (kind === 'RS256'
    ? pair('rsa', { modulusLength: 2048 })
    : pair('ec', { namedCurve: 'P-256' }));
  return privateKey.export({ type: 'pkcs8', format: 'der' });
}

/** `keys` is oldest first. The oldest also serves a process whose clock is behind that of the one that made it. */
function activeAmong<K extends RingKey>(keys: readonly K[], now: number): K {
  return keys.findLast((key) => key.activatesAt <= now) ?? (keys[0] as K);
}

/** The keys that all processes share, stored encrypted under the secret. */
export class KeyRing {
  readonly #wrappingKey: Buffer;
  readonly #reloads = new Turns();
  #protection: ProtectionKey[] = [];
  #signing: Record<SigningAlgorithm, SigningKey[]> = { ES256: [], RS256: [] };
  #changesHeard = 0;
  #changesLoaded = -1;

  private constructor(
    private readonly store: Store,
    private readonly audit: Audit,
    wrappingKey: Buffer,
    private readonly secretSource: string,
  ) {
    this.#wrappingKey = wrappingKey;
  }

  static async open(store: Store, audit: Audit, settings: SecretSettings & { rotationDays: number }): Promise<KeyRing> {
    const hasKeys = Boolean(await store.db.selectFrom('hatcheck_keys').select('id').limit(1).executeTakeFirst());
    const secret = await findSecret(settings, hasKeys);
    // Stretched, because a secret that a person chose may be guessable by someone who holds a copy of the database.
    const wrappingKey = (await promisify(scrypt)(secret.value, 'hatcheck key ring 1', 32)) as Buffer;
    const ring = new KeyRing(store, audit, wrappingKey, secret.source);
    store.feed.subscribe((topics) => {
      if (topics === 'everything' || topics.includes(TOPIC)) ring.#changesHeard++;
    });
    await ring.reload();
    const rotationMs = settings.rotationDays * DAY_SECONDS * 1000;
    await ring.#maintain(rotationMs);
    store.addSweep(() => ring.#maintain(rotationMs).then(() => 0));
    store.background.every(RELOAD_CHECK_MS, 'key ring', async () => {
      if (ring.#changesLoaded !== ring.#changesHeard) await ring.reload();
    });
    return ring;
  }

  get protectionKey(): ProtectionKey {
    return activeAmong(this.#protection, this.store.clock.now());
  }

  /** Protection keys are never dropped: whatever was protected must go on opening. */
  findProtectionKey(id: string): ProtectionKey | undefined {
    return this.#protection.find((key) => key.id === id);
  }

  get signingKey(): SigningKey {
    return activeAmong(this.#signing.ES256, this.store.clock.now());
  }

  /** The first RSA key is slow to make and most apps need none, so it is made when it is first asked for. */
  async signingKeyFor(algorithm: SigningAlgorithm): Promise<SigningKey> {
    const isMissing = (): boolean => this.#signing[algorithm].length === 0;
    if (isMissing()) {
      await this.#reloads.take(algorithm, async () => {
        if (!isMissing()) return;
        const material = await generate(algorithm);
        await this.#change(async (tx) => {
          if (isMissing()) await this.#add(tx, algorithm, this.store.clock.now(), {}, material);
        });
      });
    }
    return activeAmong(this.#signing[algorithm], this.store.clock.now());
  }

  findSigningKey(id: string | undefined, algorithm: SigningAlgorithm = 'ES256'): SigningKey | undefined {
    return this.#signing[algorithm].find((key) => key.id === id);
  }

  get activeKeyIds(): string[] {
    return this.#kinds().map((kind) => activeAmong(this.#keysOf(kind), this.store.clock.now()).id);
  }

  /** The public signing keys (RFC 7517): those in use, the next, and those whose tokens may still be alive. */
  jwks(): { keys: object[] } {
    const describe = ([alg, keys]: [string, SigningKey[]]): object[] =>
      keys.map((key) => ({ ...key.publicKey.export({ format: 'jwk' }), kid: key.id, alg, use: 'sig' })).reverse();
    return { keys: Object.entries(this.#signing).flatMap(describe) };
  }

  async rotate(origin: Origin = {}): Promise<void> {
    await this.#change(async (tx) => {
      const activatesAt = this.store.clock.now() + MANUAL_NOTICE_MS;
      // A key that is still waiting for its turn may have leaked with the rest, so it must not follow the new one.
      await tx.db
        .updateTable('hatcheck_keys')
        .set({ activates_at: activatesAt - 1 })
        .where('activates_at', '>=', activatesAt)
        .execute();
      for (const kind of this.#kinds()) await this.#add(tx, kind, activatesAt, origin);
    });
  }

  /** Reloads take turns, so that a late answer never takes a new key away again. */
  reload(): Promise<void> {
    return this.#reloads.take('', async () => {
      const heard = this.#changesHeard;
      this.#adopt(await this.#read(this.store.db));
      this.#changesLoaded = heard;
    });
  }

  #kinds(): Kind[] {
    return this.#signing.RS256.length > 0 ? ['protection', 'ES256', 'RS256'] : ['protection', 'ES256'];
  }

  #keysOf(kind: Kind): readonly RingKey[] {
    return kind === 'protection' ? this.#protection : this.#signing[kind];
  }

  async #maintain(rotationMs: number): Promise<void> {
    const plan = (): { add: [Kind, number][]; drop: string[] } => {
      const now = this.store.clock.now();
      const add = this.#kinds().flatMap((kind): [Kind, number][] => {
        const newest = this.#keysOf(kind).at(-1);
        if (!newest) return [[kind, now]];
        return newest.activatesAt + rotationMs - SCHEDULED_NOTICE_MS <= now ? [[kind, now + SCHEDULED_NOTICE_MS]] : [];
      });
      const outlived = (successor?: SigningKey): boolean =>
        successor !== undefined && successor.activatesAt + (MAX_TOKEN_SECONDS + DAY_SECONDS) * 1000 <= now;
      const dropped = Object.values(this.#signing).flatMap((keys) => keys.filter((_, at) => outlived(keys[at + 1])));
      return { add, drop: dropped.map((key) => key.id) };
    };
    const due = plan();
    if (due.add.length + due.drop.length === 0) return;
    await this.#change(async (tx) => {
      // Planned again under the lock, since another process may have done it all.
      const { add, drop } = plan();
      for (const [kind, activatesAt] of add) await this.#add(tx, kind, activatesAt);
      for (const id of drop) {
        await tx.db.deleteFrom('hatcheck_keys').where('id', '=', id).execute();
        await this.audit.record(tx, { type: 'key.removed', detail: { keyId: id } });
      }
    });
  }

  async #change(work: (tx: Transaction) => Promise<void>): Promise<void> {
    await this.store.transaction(async (tx) => {
      await tx.lock(TOPIC);
      this.#adopt(await this.#read(tx.db));
      await work(tx);
      tx.publish(TOPIC);
    });
    await this.reload();
  }

  async #add(tx: Transaction, kind: Kind, activatesAt: number, origin: Origin = {}, made?: Buffer): Promise<void> {
    const id = randomBytes(6).toString('base64url');
    const sealed = seal(this.#wrappingKey, `${kind} ${id}`, made ?? (await generate(kind))).toString('base64url');
    const row = { id, kind, sealed, created_at: this.store.clock.now(), activates_at: activatesAt };
    await tx.db.insertInto('hatcheck_keys').values(row).execute();
    await this.audit.record(tx, { type: 'key.created', ...origin, detail: { keyId: id, kind } });
  }

  #read(db: Store['db']): Promise<KeyRow[]> {
    return db.selectFrom('hatcheck_keys').selectAll().orderBy('activates_at').orderBy('id').execute();
  }

  #adopt(rows: KeyRow[]): void {
    const opened = (kind: Kind): ProtectionKey[] =>
      rows
        .filter((row) => row.kind === kind)
        .map((row) => ({ id: row.id, activatesAt: row.activates_at, material: this.#unwrap(row) }));
    this.#protection = opened('protection');
    const pairs = (algorithm: SigningAlgorithm): SigningKey[] =>
      opened(algorithm).map(({ material, ...key }) => {
        const privateKey = createPrivateKey({ key: material, type: 'pkcs8', format: 'der' });
        return { ...key, privateKey, publicKey: createPublicKey(privateKey) };
      });
    this.#signing = { ES256: pairs('ES256'), RS256: pairs('RS256') };
  }

  #unwrap(row: KeyRow): Buffer {
    const material = unseal(this.#wrappingKey, `${row.kind} ${row.id}`, Buffer.from(row.sealed, 'base64url'));
    if (material) return material;
    throw new HatcheckError(
      'wrong_secret',
      `The secret from ${this.secretSource} does not open the database's keys. ` +
        'Supply the secret that the database was created with.',
    );
  }
}
