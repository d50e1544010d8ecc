import { emailSchema } from '../../accounts/rules.js';
import { normalizeLogin } from '../../auth/passwords/source.js';
import type { Principal } from '../../auth/principal.js';
import { type HatcheckError, hasCode } from '../../base/errors.js';
import { credentialsIn, type Reply } from '../../http/host.js';
import { reply } from '../../http/reply.js';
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

  try {
    await parts.accounts.flows.registration.register(visit, { email, password }, { signIn: false });
  } catch (error) {
    if (hasCode(error, 'registration_closed')) throw identityErrors(error.message);
    throw hasCode(error, 'already_exists') ? identityErrors(...(await takenErrors(parts, email))) : error;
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
    await accounts.flows.password.change(visit, { currentPassword: fields.oldpassword, newPassword });
  } catch (error) {
    throw hasCode(error, 'wrong_password', 'invalid_input') ? identityErrors('Incorrect password.') : error;
  }
  return reply(200);
}

export async function setPassword({ accounts: { flows } }: WebApiParts, visit: Visit): Promise<Reply> {
  const user = await requireUser(visit);
  const password = validate(await readModel(visit.host), setPasswordModel);
  const holder = await flows.account.overview(visit);
  const alreadySet = (): HatcheckError => identityErrors('User already has a password set.');
  if (holder.row.password_hash !== null) throw alreadySet();
  await checkPassword(password, user);
  // Setting a password changes the stamp, so of parallel requests only one gets through.
  await flows.password.set(visit, holder, password).catch((error: unknown) => {
    throw hasCode(error, 'wrong_password') ? alreadySet() : error;
  });
  return reply(200);
}
