import { externalLoginOf, type Incoming, type Snapshot } from '../../accounts/imports/incoming.js';
import { merge } from '../../accounts/imports/merge.js';
import { removalKeys, userExists } from '../../accounts/user-rows.js';
import { normalizeLogin } from '../../auth/passwords/source.js';
import type { Db, UserRow } from '../../store/tables.js';
import { RowFault } from './report.js';
import { type SnapshotContext, toIncoming } from './snapshots.js';
import type { StagedUser } from './stage.js';

/** Well within the hashing queue, for passwords that come in clear. */
const AT_ONCE = 16;

export interface Plan {
  added: Incoming[];
  changed: Incoming[];
  unchanged: number;
  skipped: number;
  /** How many of the users an earlier import brought. */
  known: number;
}

/** What the store has on a batch of users. */
interface Present {
  rows: Map<string, UserRow>;
  removed: Set<string>;
  /** By login, and by the JSON of an external login. */
  holders: Map<string, string>;
  externalHolders: Map<string, string>;
}

/** Lists of a few lengths make for few statements to prepare. */
function padded(values: string[]): string[] {
  const length = 2 ** Math.ceil(Math.log2(values.length || 1));
  return Array.from({ length }, (_, index) => values[index] ?? '');
}

async function findPresent(db: Db, users: StagedUser[]): Promise<Present> {
  const ids = padded(users.map(({ id }) => id));
  const logins = padded(users.flatMap(({ name, email }) => [name, email ?? name].map(normalizeLogin)));
  const rows = await db.selectFrom('hatcheck_users').selectAll().where('id', 'in', ids).where(userExists).execute();
  const keys = padded(users.map((user) => removalKeys(user)[0]));
  const removed = await db.selectFrom('hatcheck_cutoffs').select('id').where('id', 'in', keys).execute();
  const held = await db
    .selectFrom('hatcheck_logins')
    .innerJoin('hatcheck_users', 'id', 'user_id')
    .select(['login', 'user_id'])
    .where('login', 'in', logins)
    .where(userExists)
    .execute();
  const externalHolders = new Map<string, string>();
  const external = users.flatMap(({ details }) =>
    details.filter(([kind]) => kind === 'login').map(([, text]) => externalLoginOf(text)),
  );
  for (let start = 0; start < external.length; start += users.length) {
    const some = external.slice(start, start + users.length);
    const found = await db
      .selectFrom('hatcheck_external_logins')
      .innerJoin('hatcheck_users', 'id', 'user_id')
      .select(['provider', 'subject', 'user_id'])
      .where('provider', 'in', [...new Set(some.map(({ provider }) => provider))])
      .where('subject', 'in', padded(some.map(({ subject }) => subject)))
      .where(userExists)
      .execute();
    for (const { provider, subject, user_id } of found)
      externalHolders.set(JSON.stringify([provider, subject]), user_id);
  }
  return {
    rows: new Map(rows.map((row) => [row.id, row])),
    removed: new Set(removed.map(({ id }) => id)),
    holders: new Map(held.map(({ login, user_id }) => [login, user_id])),
    externalHolders,
  };
}

async function planUser(user: StagedUser, present: Present, plan: Plan, context: SnapshotContext): Promise<void> {
  const { report, usersPlace } = context.reader;
  const notice = (kind: string, text: string): void => report.notice(kind, `${usersPlace} row ${user.row}`, text);
  const other = (holder: string | undefined): string | undefined => (holder === user.id ? undefined : holder);
  const row = present.rows.get(user.id);
  if (row && !row.imported_as) throw new RowFault('its id is that of an account that was not imported');
  const base: Snapshot | undefined = row?.imported_as ? JSON.parse(row.imported_as) : undefined;
  if (base) plan.known++;
  if (!row && present.removed.has(removalKeys(user)[0])) {
    plan.skipped++;
    return notice('removed_here', 'the user was removed here, and stays removed');
  }
  if (
    row &&
    user.securityStamp !== row.aspnet_stamp &&
    JSON.parse(row.retired_stamps ?? '[]').includes(user.securityStamp)
  ) {
    plan.skipped++;
    return notice('older_export', 'an earlier import had newer credentials for this user, so the row is left out');
  }

  const nameHolder = other(present.holders.get(normalizeLogin(user.name)));
  if (nameHolder && user.name !== base?.name) {
    throw new RowFault(
      `its user name signs in the account ${nameHolder} here. Accounts are never merged: rename or remove one`,
    );
  }
  const address = user.email === null ? undefined : normalizeLogin(user.email);
  const addressHolder = address && other(present.holders.get(address));
  const sharer = user.sharesAddressWith
    ? `row ${user.sharesAddressWith}`
    : addressHolder && `the account ${addressHolder} here`;
  if (sharer && user.email !== base?.email && address !== normalizeLogin(user.name)) {
    notice('shared_address', `its address collides with ${sharer}, so this user signs in by name only`);
  }

  const incoming = await toIncoming(user, base, !sharer, context);
  for (const login of incoming.snapshot.externalLogins) {
    const holder = !base?.externalLogins.includes(login) && other(present.externalHolders.get(login));
    if (holder) throw new RowFault(`one of its external logins belongs to the account ${holder} here`);
  }
  if (!row || !base) plan.added.push(incoming);
  else if (JSON.stringify(incoming.snapshot) === row.imported_as) plan.unchanged++;
  else {
    const { conflicts } = merge(row, base, incoming);
    if (conflicts.length > 0) notice('changed_on_both_sides', `what was set here stays for: ${conflicts.join(', ')}`);
    plan.changed.push(incoming);
  }
}

/** Decides what becomes of each user, and writes nothing. */
export async function planBatch(db: Db, users: StagedUser[], context: SnapshotContext): Promise<Plan> {
  const { report, usersPlace } = context.reader;
  const present = await findPresent(db, users);
  const plan: Plan = { added: [], changed: [], unchanged: 0, skipped: 0, known: 0 };
  const planOne = (user: StagedUser): Promise<void> =>
    planUser(user, present, plan, context).catch((error) => report.caught(`${usersPlace} row ${user.row}`, error));
  for (let start = 0; start < users.length; start += AT_ONCE) {
    await Promise.all(users.slice(start, start + AT_ONCE).map(planOne));
  }
  return plan;
}
