import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Audit, NewEvent, Origin } from '../../audit/audit.js';
import { hashPassword } from '../../auth/passwords/hasher.js';
import { scopeSchema } from '../../auth/policy.js';
import { HatcheckError } from '../../base/errors.js';
import { digest, randomId, randomSecret } from '../../base/secrets.js';
import { line, parseInput, seconds } from '../../base/validate.js';
import { originOption } from '../../http/options.js';
import { MAX_TOKEN_SECONDS, signingAlgorithms } from '../../keys/key-ring.js';
import type { Store, Transaction } from '../../store/store.js';
import type { ClientRow, Db } from '../../store/tables.js';
import { builtInGrants, grantTypeSchema } from '../options.js';
import { resourceSchema } from '../resources.js';
import { EXCHANGE_GRANT } from '../scopes.js';
import { jwksSchema } from './assertions.js';
import type { Client, ClientSettings, Clients, NewClient } from './client.js';
import { redirectUriSchema, webUriSchema } from './redirect-uris.js';

export const CLIENTS_TOPIC = 'clients';
export const clientTopic = (id: string): string => `client:${id}`;

export const clientIdSchema = z
  .string()
  .regex(/^[\w.~@:/-]{1,128}$/, 'must be 1 to 128 letters, digits or any of _ . ~ @ : / -')
  // A browser takes these out of a path.
  .refine((id) => id !== '.' && id !== '..', 'must not be . or ..');

function setOf<S extends z.ZodType<string>>(item: S): z.ZodType<string[]> {
  return z
    .array(item)
    .max(100)
    .transform((items) => [...new Set(items)]);
}

export const settingsSchema = z
  .strictObject({
    grants: setOf(grantTypeSchema),
    scopes: setOf(scopeSchema).refine((scopes) => scopes.join(' ').length <= 2048, 'must be at most 2048 characters'),
    origins: setOf(originOption),
    name: line(100),
    redirectUris: setOf(redirectUriSchema),
    postLogoutRedirectUris: setOf(redirectUriSchema),
    backChannelLogoutUri: webUriSchema,
    consent: z.boolean(),
    requirePkce: z.boolean(),
    idTokenAlgorithm: z.enum(signingAlgorithms),
    resources: setOf(resourceSchema),
    accessTokenFormat: z.enum(['jwt', 'opaque']),
    jwks: jwksSchema,
    accessTokenSeconds: seconds(MAX_TOKEN_SECONDS),
    refreshIdleSeconds: seconds(),
    refreshAbsoluteSeconds: seconds(),
  })
  .partial();

export const newClientSchema = settingsSchema.extend({
  id: clientIdSchema,
  public: z.boolean().default(false),
  secret: line(256).min(8, 'must be at least 8 characters').optional(),
});

const DEFAULTS: Omit<ClientSettings, 'grants'> = {
  scopes: [],
  origins: [],
  redirectUris: [],
  postLogoutRedirectUris: [],
  consent: true,
  requirePkce: true,
  idTokenAlgorithm: 'RS256',
  resources: [],
  accessTokenFormat: 'jwt',
};

/** Who makes a change. It fails if the client's version is no longer `ifVersion`. */
type Editor = Origin & { ifVersion?: number | undefined };

export function toClient(row: ClientRow): Client {
  const settings: ClientSettings = JSON.parse(row.settings);
  return { id: row.id, public: row.secret_hash === null, ...settings, createdAt: new Date(row.created_at) };
}

export async function clientRow(db: Db, id: string): Promise<ClientRow | undefined> {
  if (!clientIdSchema.safeParse(id).success) return undefined;
  return db.selectFrom('hatcheck_clients').selectAll().where('id', '=', id).executeTakeFirst();
}

function invalid(field: string, fault: string): HatcheckError {
  return new HatcheckError('invalid_input', `${field} ${fault}.`, { fields: { [field]: [fault] } });
}

/** A key is dropped, or keys take the secret's place. Either may have been stolen, so what it got must end. */
function losesCredential(before: ClientSettings, after: ClientSettings): boolean {
  if (!before.jwks) return after.jwks !== undefined;
  return !before.jwks.keys.every((key) => after.jwks?.keys.some((kept) => isDeepStrictEqual(kept, key)));
}

export class ClientStore implements Clients {
  constructor(
    private readonly store: Store,
    private readonly audit: Audit,
    private readonly customGrants: readonly string[],
  ) {}

  async add(client: NewClient, editor: Editor = {}): Promise<{ client: Client; secret: string | undefined }> {
    const { id, public: isPublic, secret: imported, ...given } = parseInput(newClientSchema, client);
    if (isPublic && imported !== undefined) throw invalid('secret', 'cannot be given for a public client');
    if (given.jwks && imported !== undefined) throw invalid('secret', 'cannot be given together with jwks');
    const usual = given.redirectUris?.length ? ['authorization_code', 'refresh_token'] : undefined;
    const settings = this.#merge(
      { ...DEFAULTS, grants: usual ?? (isPublic ? [] : ['client_credentials']) },
      given,
      isPublic,
    );
    const secret = isPublic ? undefined : (imported ?? randomSecret());
    // A secret from elsewhere may be guessable, so it is stored like a password.
    const hash = secret === undefined ? null : imported ? await hashPassword(digest(secret)) : digest(secret);
    const row = {
      id,
      secret_hash: hash,
      stamp: randomId(),
      settings: JSON.stringify(settings),
      version: 1,
      created_at: this.store.clock.now(),
    };
    await this.store.transaction(async (tx) => {
      const insert = tx.db
        .insertInto('hatcheck_clients')
        .values(row)
        .onConflict((conflict) => conflict.doNothing());
      if (!(await insert.executeTakeFirstOrThrow()).numInsertedOrUpdatedRows) {
        throw new HatcheckError('already_exists', `There is already a client "${id}".`);
      }
      await this.#writeOrigins(tx, id, settings.origins);
      await this.#record(tx, editor, { type: 'client.created', clientId: id, detail: { ...settings } });
    });
    return { client: toClient(row), secret: settings.jwks ? undefined : secret };
  }

  async get(id: string): Promise<Client | undefined> {
    const row = await clientRow(this.store.db, id);
    return row && toClient(row);
  }

  async list(): Promise<Client[]> {
    return (await this.store.db.selectFrom('hatcheck_clients').selectAll().orderBy('id').execute()).map(toClient);
  }

  async update(id: string, changes: Partial<ClientSettings>, editor: Editor = {}): Promise<Client> {
    const given = parseInput(settingsSchema, changes);
    return this.#change(id, editor, async (tx, row) => {
      const merged = this.#merge(JSON.parse(row.settings), given, row.secret_hash === null);
      const settings = JSON.stringify(merged);
      const stamp = losesCredential(toClient(row), merged) ? randomId() : row.stamp;
      await tx.db.updateTable('hatcheck_clients').set({ settings, stamp }).where('id', '=', id).execute();
      await this.#writeOrigins(tx, id, merged.origins);
      await this.#record(tx, editor, { type: 'client.updated', clientId: id, detail: given });
      return toClient({ ...row, settings });
    });
  }

  rotateSecret(id: string, editor: Editor = {}): Promise<string> {
    return this.#change(id, editor, async (tx, row) => {
      if (row.secret_hash === null) throw invalid('id', 'names a public client, which has no secret');
      const secret = randomSecret();
      const fresh = { secret_hash: digest(secret), stamp: randomId() };
      await tx.db.updateTable('hatcheck_clients').set(fresh).where('id', '=', id).execute();
      await this.#record(tx, editor, { type: 'client.secret_rotated', clientId: id });
      return secret;
    });
  }

  remove(id: string, editor: Editor = {}): Promise<void> {
    return this.#change(id, editor, async (tx) => {
      await tx.db.deleteFrom('hatcheck_clients').where('id', '=', id).execute();
      await this.#record(tx, editor, { type: 'client.removed', clientId: id });
    });
  }

  #change<T>(id: string, { ifVersion }: Editor, work: (tx: Transaction, row: ClientRow) => Promise<T>): Promise<T> {
    return this.store.transaction(async (tx) => {
      await tx.lock(CLIENTS_TOPIC);
      const row = await clientRow(tx.db, id);
      if (!row) throw new HatcheckError('not_found', 'No client has that id.');
      if ((ifVersion ?? row.version) !== row.version) {
        throw new HatcheckError('edit_conflict', 'Somebody else has changed this client. Load it again.');
      }
      await tx.db
        .updateTable('hatcheck_clients')
        .set({ version: row.version + 1 })
        .where('id', '=', id)
        .execute();
      return work(tx, row);
    });
  }

  #merge(base: ClientSettings, changes: Partial<ClientSettings>, isPublic: boolean): ClientSettings {
    // Undefined takes an optional setting away, and leaves any other as it is.
    const given = Object.entries(changes).filter(([name, value]) => value !== undefined || !(name in DEFAULTS));
    const merged: ClientSettings = { ...base, ...Object.fromEntries(given), grants: changes.grants ?? base.grants };
    const { grants } = merged;
    const known: string[] = [...builtInGrants, ...this.customGrants];
    // An extension grant is named by a URI (RFC 6749 section 4.5), and may be served by another process.
    const unknown = changes.grants?.find((grant) => !known.includes(grant) && !grant.includes(':'));
    if (unknown) throw invalid('grants', `has the unknown grant "${unknown}"; choose from ${known.join(', ')}`);
    if (grants.length === 0) throw invalid('grants', 'must name at least one grant, such as password');
    const confidential = grants.find((grant) => grant === 'client_credentials' || grant === EXCHANGE_GRANT);
    if (isPublic && confidential) throw invalid('grants', `cannot include ${confidential} for a public client`);
    if (isPublic && merged.jwks) throw invalid('jwks', 'cannot be given for a public client');
    if (grants.includes('authorization_code') && merged.redirectUris.length === 0) {
      throw invalid('redirectUris', 'must name at least one, for the grant authorization_code');
    }
    if (isPublic && !merged.requirePkce) throw invalid('requirePkce', 'cannot be turned off for a public client');
    return merged;
  }

  async #writeOrigins(tx: Transaction, id: string, origins: readonly string[]): Promise<void> {
    await tx.db.deleteFrom('hatcheck_client_origins').where('client_id', '=', id).execute();
    const rows = origins.map((origin) => ({ origin, client_id: id }));
    if (rows.length > 0) await tx.db.insertInto('hatcheck_client_origins').values(rows).execute();
  }

  async #record(tx: Transaction, { address, by }: Editor, event: NewEvent & { clientId: string }): Promise<void> {
    await this.audit.record(tx, { ...event, address, by });
    tx.publish(CLIENTS_TOPIC, clientTopic(event.clientId));
  }
}
