// Hatcheck's cookies and refresh tokens are random, so all that can be said of them is in the store.
import { rowById, toUser } from '../../accounts/user-rows.js';
import { acceptedUntil } from '../../auth/schemes/cookie.js';
import { digest, equalSecrets } from '../../base/secrets.js';
import type { SessionState } from '../../session/record.js';
import { parseTicket, type Ticket } from '../../session/ticket.js';
import type { Db, SignInRow } from '../../store/tables.js';
import { type Finding, Unopened } from './finding.js';
import type { ExistingStore } from './stored.js';

const GONE = 'This store does not have it: it has ended, was replaced, or belongs to another server.';

export function signInRow(db: Db, id: string): Promise<SignInRow | undefined> {
  return db.selectFrom('hatcheck_sign_ins').selectAll().where('id', '=', id).executeTakeFirst();
}

/** `revoked` says why the sign-in no longer counts, if it does not. */
export async function describeSignIn(db: Db, row: SignInRow): Promise<Omit<Finding, 'format'>> {
  const account = row.identity === null ? await rowById(db, row.user_id) : undefined;
  const { name, email, roles, claims } = account ? await toUser(db, account) : JSON.parse(row.identity ?? '{}');
  let revoked: string | undefined;
  if (row.identity === null && (!account || account.disabled)) revoked = 'the account is disabled or removed';
  else if (account && account.stamp !== row.user_stamp) revoked = "the account's credentials have changed";
  return {
    id: row.user_id,
    name,
    email,
    roles,
    claims,
    signInId: row.id,
    clientId: row.client_id,
    scopes: JSON.parse(row.scopes),
    methods: JSON.parse(row.methods),
    lastSeen: new Date(row.last_seen_at),
    revoked,
  };
}

async function findSignIn(db: Db, id: string, secret: string): Promise<Finding> {
  const row = await signInRow(db, id);
  const until = row ? acceptedUntil(row, digest(secret)) : 0;
  if (!row || until === 0) throw new Unopened(GONE);
  return {
    format: 'hatcheck-sign-in',
    ...(await describeSignIn(db, row)),
    expires: new Date(Math.min(until, row.ends_at)),
  };
}

async function findSession(db: Db, { id, secretHash }: Ticket): Promise<Finding> {
  const row = await db.selectFrom('hatcheck_sessions').selectAll().where('id', '=', id).executeTakeFirst();
  if (!row || !equalSecrets(row.secret_hash, secretHash))
    throw new Unopened(`${GONE} Sessions in Redis are not looked up.`);
  const state: SessionState = JSON.parse(row.state);
  return {
    format: 'hatcheck-session',
    userId: state.owner?.userId,
    keys: state.entries.map(([key]) => key),
    issued: new Date(state.createdAt),
    lastSeen: new Date(row.last_seen_at),
    expires: new Date(Math.min(state.expiresAt, row.last_seen_at + row.idle_ms)),
    revoked:
      state.ended?.reason ??
      (state.owner && !(await signInRow(db, state.owner.signInId)) ? 'its sign-in has ended' : undefined),
  };
}

async function findRefreshToken(db: Db, token: string): Promise<Finding> {
  const row = await db
    .selectFrom('hatcheck_refresh_tokens')
    .selectAll()
    .where('hash', '=', digest(token))
    .executeTakeFirst();
  if (!row) throw new Unopened(GONE);
  const signIn = await signInRow(db, row.sign_in_id);
  return {
    format: 'hatcheck-refresh-token',
    ...(signIn ? await describeSignIn(db, signIn) : { revoked: 'its sign-in has ended' }),
    used: row.first_used_at === null ? undefined : new Date(row.first_used_at),
    expires: new Date(Math.min(row.expires_at, signIn?.ends_at ?? row.expires_at)),
  };
}

/** Gives nothing for a value of another shape. */
export function openOwn(value: string, store: ExistingStore): Promise<Finding> | undefined {
  const lookUp = (kind: string, find: (db: Db) => Promise<Finding>): Promise<Finding> =>
    store.read(find).catch((error) => {
      throw error instanceof Unopened ? new Unopened(`It looks like a Hatcheck ${kind}. ${error.message}`) : error;
    });
  const session = parseTicket(value);
  if (session) return lookUp('session id', (db) => findSession(db, session));
  const [, id, secret] = /^(?:([\w-]{28})\.)?([\w-]{43})$/.exec(value) ?? [];
  if (id && secret) return lookUp('sign-in cookie', (db) => findSignIn(db, id, secret));
  return secret ? lookUp('refresh token', (db) => findRefreshToken(db, secret)) : undefined;
}
