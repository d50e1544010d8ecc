import { identityPassword, membershipPassword } from './passwords.js';
import { idIn, lineIn, type Reader } from './reader.js';
import { RowFault, refusal } from './report.js';
import type { Row } from './source.js';
import type { DetailKind, SourcePassword } from './stage.js';
import { identity, membership, simpleMembership } from './tables.js';
import { FOREVER, parseId, parseLockoutEnd } from './values.js';

const MAX_RECOVERY_CODES = 100;

const claimIn = (row: Row): string => JSON.stringify([lineIn(row, 'ClaimType'), row.text('ClaimValue') ?? '']);
const emailIn = (row: Row): string | null => row.text('Email')?.trim() || null;

/** The other tokens are those of external providers, which Hatcheck has no use for. */
function secondFactorIn(row: Row): [DetailKind, string] | undefined {
  if (row.text('LoginProvider') !== '[AspNetUserStore]') return undefined;
  const [name, value] = [row.text('Name'), row.text('Value')];
  if (value === null) return undefined;
  if (name === 'RecoveryCodes') {
    if (value.split(';').length > MAX_RECOVERY_CODES)
      throw new RowFault(`it has over ${MAX_RECOVERY_CODES} recovery codes`);
    return ['codes', value];
  }
  if (name !== 'AuthenticatorKey') return undefined;
  if (!/^[A-Z2-7]{16,256}=*$/i.test(value))
    throw new RowFault('the authenticator key is not base32. If the app encrypts it, export it decrypted');
  return ['key', value.toUpperCase().replace(/=+$/, '')];
}

/** The normalised columns are never read: Hatcheck computes its own. */
async function readIdentity(reader: Reader): Promise<void> {
  await reader.each(identity.users, (row) => {
    const end = row.flag('LockoutEnabled', true) ? (row.text('LockoutEnd') ?? row.text('LockoutEndDateUtc')) : null;
    reader.addUser({
      id: idIn(row, 'Id'),
      name: row.required('UserName'),
      email: emailIn(row),
      emailConfirmed: row.flag('EmailConfirmed'),
      password: identityPassword(row.text('PasswordHash'), reader.passwords),
      securityStamp: row.text('SecurityStamp'),
      disabled: false,
      twoFactor: row.flag('TwoFactorEnabled'),
      lockedUntil: end === null ? null : parseLockoutEnd(end, reader.now, reader.options.dateOrder),
    });
  });
  await reader.roles(identity.roles, identity.userRoles);
  await reader.each(identity.roleClaims, (row) => {
    const role = reader.roleOf(row, identity.roles);
    reader.roleClaims.set(role, [...(reader.roleClaims.get(role) ?? []), claimIn(row)]);
    reader.kinds.add('claim');
  });
  await reader.details(identity.userClaims, ['claim'], (row) => ['claim', claimIn(row)]);
  await reader.logins(identity.logins);
  await reader.details(identity.tokens, ['key', 'codes'], secondFactorIn);
}

async function readMembership(reader: Reader): Promise<void> {
  const { stage, options } = reader;
  const applicationNames = new Map<string, string>();
  await reader.each(membership.applications, (row) =>
    applicationNames.set(idIn(row, 'ApplicationId'), lineIn(row, 'ApplicationName')),
  );
  const applications = new Set<string>();
  const isWanted = (row: Row): boolean => {
    const id = row.has('ApplicationId') ? idIn(row, 'ApplicationId') : '';
    const name = applicationNames.get(id) ?? id;
    applications.add(name);
    const wanted = options.application;
    // Without a choice the others are passed over, so that their names raise no collisions before the refusal.
    if (wanted === undefined) return applications.size === 1;
    return name.toLowerCase() === wanted.toLowerCase() || id === parseId(wanted);
  };
  await reader.eachOfRequired(membership.users, 'It holds the user names.', (row) => {
    if (!stage.remember(`name ${idIn(row, 'UserId')}`, lineIn(row, 'UserName')))
      throw new RowFault('an earlier row has its UserId');
  });
  await reader.each(membership.members, (row) => {
    const id = idIn(row, 'UserId');
    if (!isWanted(row)) return void stage.remember(`left out ${id}`, true);
    const name = stage.recall<string>(`name ${id}`);
    if (name === undefined) throw new RowFault('its UserId is not in aspnet_Users');
    const salt = row.text('PasswordSalt') ?? '';
    reader.addUser({
      id,
      name,
      email: emailIn(row),
      emailConfirmed: false,
      password: membershipPassword(row.text('Password'), row.required('PasswordFormat'), salt, reader.passwords),
      securityStamp: null,
      disabled: !row.flag('IsApproved'),
      twoFactor: false,
      lockedUntil: row.flag('IsLockedOut') ? FOREVER : null,
    });
  });
  if (options.application === undefined ? applications.size > 1 : stage.count === 0) {
    throw refusal(
      `Give --application with one of the source's applications: ${[...applications].slice(0, 20).join(', ')}.`,
    );
  }
  await reader.roles(membership.roles, membership.userRoles);
}

async function readSimpleMembership(reader: Reader): Promise<void> {
  type Member = [password: SourcePassword, isConfirmed: boolean];
  await reader.each(simpleMembership.members, (row) => {
    const member: Member = [identityPassword(row.text('Password'), reader.passwords), row.flag('IsConfirmed')];
    if (!reader.stage.remember(`member ${idIn(row, 'UserId')}`, member))
      throw new RowFault('an earlier row has its UserId');
  });
  const name = reader.options.usersTable ?? simpleMembership.users.name;
  const users = { ...simpleMembership.users, name };
  await reader.eachOfRequired(users, 'Give --users-table with the one that holds the user names.', (row) => {
    const id = idIn(row, 'UserId');
    // A user who only ever signed in elsewhere has no membership row.
    const [password, isConfirmed] = reader.stage.recall<Member>(`member ${id}`) ?? [null, true];
    reader.addUser({
      id,
      name: row.required(row.has('UserName') || !row.has('Email') ? 'UserName' : 'Email'),
      email: emailIn(row),
      emailConfirmed: false,
      password,
      securityStamp: null,
      disabled: !isConfirmed,
      twoFactor: false,
      lockedUntil: null,
    });
  });
  await reader.roles(simpleMembership.roles, simpleMembership.userRoles);
  await reader.logins(simpleMembership.logins);
}

/** Newest first, since an app that moved on often left its old tables behind. */
const SYSTEMS = [
  { name: 'Identity', table: identity.users.name, read: readIdentity },
  { name: 'SimpleMembership', table: simpleMembership.members.name, read: readSimpleMembership },
  { name: 'SqlMembership', table: membership.members.name, read: readMembership },
];

/** Puts the source on the stage, and gives the name of the system that it is from. */
export async function readSystem(reader: Reader): Promise<string> {
  const [system, ...older] = SYSTEMS.filter(({ table }) => reader.source.find(table));
  if (!system)
    throw refusal(`The source has no file or table named any of ${SYSTEMS.map(({ table }) => table).join(', ')}.`);
  for (const { table } of older)
    reader.report.notice('older_table', table, `it is left out in favour of ${system.table}`);
  await system.read(reader);
  if (reader.stage.count === 0) throw refusal(`${reader.source.find(system.table)} holds no users.`);
  return system.name;
}
