import { emailSchema } from '../../accounts/rules.js';
import { rowById } from '../../accounts/user-rows.js';
import { hashPassword } from '../../auth/passwords/hasher.js';
import { normalizeLogin } from '../../auth/passwords/source.js';
import { type Principal, profileOf } from '../../auth/principal.js';
import { HatcheckError, hasCode } from '../../base/errors.js';
import { credentialsIn, type Reply } from '../../http/host.js';
import { reply } from '../../http/reply.js';
import { useCookie } from '../../request/sign-in.js';
import type { Visit } from '../../request/visit.js';
import { apiJson, denied, identityErrors } from './answers.js';
import { readModel } from './bodies.js';
import { changePasswordModel, passwordErrors, registerModel, setPasswordModel, validate } from './models.js';
import type { WebApiParts } from './parts.js';

const MAX_QUOTED_LENGTH = 256;

/** As in the template, a cookie does not count: an app's cookie jar must not stand in for a token that has ended. */
async function tokenHolder(visit: Visit): Promise<Principal | undefined> {
  const schemes = visit.services.schemes.defaults.filter((scheme) => !scheme.ambient || scheme.isExplicit?.(visit));
  const holder = await visit.authentication.principal(schemes);
  visit.changeUser(holder);
  return holder;
}

async function requireUser(visit: Visit): Promise<Principal> {
  const holder = await tokenHolder(visit);
  if (holder?.kind !== 'user') throw denied();
  return holder;
}

async function checkPassword(password: string, { email, name }: Principal): Promise<void> {
  const errors = await passwordErrors(password, [email, name]);
  if (errors.length > 0) throw identityErrors(...errors);
}

async function takenErrors({ accounts }: WebApiParts, email: string): Promise<string[]> {
  const other = await accounts.users.find(email);
  const isSame = (login: string | null | undefined): boolean => normalizeLogin(login ?? '') === normalizeLogin(email);
  const byName = isSame(other?.name) ? [`Name ${email} is already taken.`] : [];
  return byName.length > 0 && !isSame(other?.email) ? byName : [...byName, `Email '${email}' is already taken.`];
}

export async function register(parts: WebApiParts, visit: Visit): Promise<Reply> {
  const fields = await readModel(visit.host);
  const password = validate(fields, registerModel);
  const email = fields.email?.trim() ?? '';
  const errors = await passwordErrors(password, [email]);
  if (!emailSchema.safeParse(email).success) errors.push(`Email '${email.slice(0, MAX_QUOTED_LENGTH)}' is invalid.`);
  if (errors.length > 0) throw identityErrors(...errors);

  // The flow signs no browser in for a request whose cookies do not count.
  const { isForged } = visit;
  visit.isForged = true;
  try {
    await parts.accounts.flows.register(visit, { email, password });
  } catch (error) {
    throw hasCode(error, 'already_exists') ? identityErrors(...(await takenErrors(parts, email))) : error;
  } finally {
    visit.isForged = isForged;
  }
  return reply(200);
}

export async function userInfo(visit: Visit): Promise<Reply> {
  const { name } = await requireUser(visit);
  return apiJson(200, { Email: name, HasRegistered: true, LoginProvider: null });
}

export async function logout(visit: Visit): Promise<Reply> {
  const holder = await tokenHolder(visit);
  // An expired token is refused, but still ends its sign-in, whose refresh token may be alive.
  if (holder || credentialsIn(visit.header('authorization'), 'bearer')) await visit.signOut();
  if (!holder) throw denied();
  return reply(200);
}

export async function changePassword({ accounts }: WebApiParts, visit: Visit): Promise<Reply> {
  const user = await requireUser(visit);
  const fields = await readModel(visit.host);
  const newPassword = validate(fields, changePasswordModel);
  await checkPassword(newPassword, user);
  try {
    await accounts.flows.changePassword(visit, user, { currentPassword: fields.oldpassword, newPassword });
  } catch (error) {
    if (hasCode(error, 'wrong_password', 'invalid_input')) throw identityErrors('Incorrect password.');
    // Not 401, which an app would take for the end of its sign-in.
    throw hasCode(error, 'second_factor_required') ? identityErrors(error.message) : error;
  }
  return reply(200);
}

export async function setPassword({ store, accounts }: WebApiParts, visit: Visit): Promise<Reply> {
  const user = await requireUser(visit);
  const password = validate(await readModel(visit.host), setPasswordModel);
  const { schemes, signIns, companion } = visit.services;
  const scheme = schemes.all.find(({ name }) => name === user.scheme);
  const row = scheme && visit.authentication.known(scheme)?.isAccount ? await rowById(store.db, user.id) : undefined;
  if (!row || row.disabled) throw new HatcheckError('forbidden', 'Only the holder of an account can set its password.');
  const alreadySet = (): HatcheckError => identityErrors('User already has a password set.');
  if (row.password_hash !== null) throw alreadySet();
  await checkPassword(password, user);

  const hash = await hashPassword(password);
  const { stamp, reissued } = await store.transaction(async (tx) => {
    // Setting a password changes the stamp, so of parallel requests only one gets through.
    const conditions = { ifStamp: row.stamp, keptSignIn: user.signInId, address: visit.address };
    const stamp = await accounts.users.replacePassword(tx, user.id, hash, conditions);
    if (!stamp) throw alreadySet();
    return { stamp, reissued: user.signInId ? await signIns.keep(tx, user.signInId, stamp) : undefined };
  });
  // The token was the ticket of a browser's sign-in, whose cookie has now changed.
  if (reissued) {
    const profile = profileOf(user);
    useCookie(visit, { profile, stamp }, reissued);
    await visit.session.followSignIn();
    await companion?.signedIn(visit, { row: reissued.row, profile });
  }
  return reply(200);
}
