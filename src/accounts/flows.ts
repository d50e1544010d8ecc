import { z } from 'zod';
import { credentialsSchema, type PasswordGate, tooManyAttempts, typedPasswordSchema } from '../auth/passwords/gate.js';
import { hashPassword } from '../auth/passwords/hasher.js';
import { type Principal, profileOf } from '../auth/principal.js';
import type { Subject } from '../auth/sign-ins/subject.js';
import { HatcheckError, hasCode } from '../base/errors.js';
import { parseInput } from '../base/validate.js';
import { crossSiteRequest } from '../http/csrf.js';
import { networkOf } from '../http/proxies.js';
import { signInBrowser, useCookie } from '../request/sign-in.js';
import type { Visit } from '../request/visit.js';
import type { Counters } from '../store/counters.js';
import type { Store, Transaction } from '../store/store.js';
import { ADMIN_ROLE, type FirstAdmin, linkExpired } from './first-admin.js';
import type { AccountsSettings } from './options.js';
import { parseRegistration } from './registration.js';
import { checkNewPassword } from './rules.js';
import type { UserStore } from './users.js';

const signInSchema = credentialsSchema.extend({ remember: z.boolean().default(false) });
const passwordChangeSchema = z.object({ currentPassword: typedPasswordSchema, newPassword: z.string() });

const BY_PASSWORD = ['pwd'];

function wrongCurrentPassword(): HatcheckError {
  return new HatcheckError('wrong_password', 'currentPassword is wrong.', {
    fields: { currentPassword: ['is wrong'] },
  });
}

/** What people do with their own account. The JSON routes and the pages are two fronts to this. */
export class AccountFlows {
  constructor(
    private readonly store: Store,
    private readonly users: UserStore,
    private readonly passwords: PasswordGate,
    private readonly counters: Counters,
    readonly firstAdmin: FirstAdmin,
    private readonly settings: AccountsSettings,
  ) {}

  /** Gives the new user, and signs the browser in unless the caller is a token client on another origin. */
  async register(visit: Visit, input: unknown): Promise<Subject> {
    const registration = await parseRegistration(input);
    const key = `registrations ${networkOf(visit.address)}`;
    const { waitSeconds } = await this.counters.hit(key, this.settings.registrationsPerAddress);
    if (waitSeconds > 0) throw tooManyAttempts(waitSeconds);
    return this.#create(visit, { ...registration, roles: [] }, async () => {});
  }

  async createFirstAdmin(visit: Visit, token: string, input: unknown): Promise<Subject> {
    if (!(await this.firstAdmin.isUsable(token))) throw linkExpired();
    const admin = { ...(await parseRegistration(input)), roles: [ADMIN_ROLE] };
    return this.#create(visit, admin, (tx) => this.firstAdmin.spend(tx, token));
  }

  async signIn(visit: Visit, input: unknown, via: string): Promise<Principal> {
    if (visit.isForged) throw crossSiteRequest();
    const { remember, ...credentials } = parseInput(signInSchema, input);
    const subject = await this.passwords.verify({ ...credentials, address: visit.address, via });
    return signInBrowser(visit, subject, { remember, methods: BY_PASSWORD });
  }

  /** Ends every sign-in of the user but the one that asks. `user` is the request's own. */
  async changePassword(visit: Visit, user: Principal, input: unknown): Promise<void> {
    const scheme = visit.services.schemes.all.find(({ name }) => name === user.scheme);
    if (!scheme || !visit.authentication.known(scheme)?.isAccount) {
      throw new HatcheckError('forbidden', 'Only the holder of an account can change its password.');
    }
    const { currentPassword, newPassword } = parseInput(passwordChangeSchema, input);
    await checkNewPassword(newPassword, [user.email, user.name], 'newPassword');
    const { address } = visit;
    const subject = await this.passwords
      .verify({ login: user.name, password: currentPassword, address, via: 'password_change', isConfirmation: true })
      .catch((error: unknown) => {
        // Not 401, which a client would take for the end of its sign-in.
        throw hasCode(error, 'invalid_credentials') ? wrongCurrentPassword() : error;
      });
    if (subject.profile.id !== user.id || subject.stamp === null) throw wrongCurrentPassword();

    const ifStamp = subject.stamp;
    const hash = await hashPassword(newPassword);
    const reissued = await this.store.transaction(async (tx) => {
      const stamp = await this.users.replacePassword(tx, user.id, hash, {
        ifStamp,
        keptSignIn: user.signInId,
        address,
      });
      if (!stamp) throw wrongCurrentPassword();
      return user.signInId ? visit.services.signIns.keep(tx, user.signInId, stamp) : undefined;
    });
    if (!reissued) return;
    useCookie(visit, subject, reissued);
    await visit.session.followSignIn();
    await visit.services.companion?.signedIn(visit, { row: reissued.row, profile: subject.profile });
  }

  async #create(
    visit: Visit,
    user: { email: string; password: string; roles: string[] },
    before: (tx: Transaction) => Promise<void>,
  ): Promise<Subject> {
    const draft = await this.users.draft(user, user.roles.length > 0 ? 'added' : 'registered');
    const created = await this.store.transaction(async (tx) => {
      await before(tx);
      return this.users.insert(tx, draft, { address: visit.address });
    });
    const subject = { profile: profileOf(created), stamp: draft.row.stamp };
    if (!visit.isForged) await signInBrowser(visit, subject, { methods: BY_PASSWORD });
    return subject;
  }
}
