import type { Subject } from '../sign-ins/subject.js';

export interface RightPassword {
  subject: Subject;
  needsSecondFactor: boolean;
  /** The account may not sign in until its address is confirmed. */
  needsConfirmation?: boolean;
  /** Throws unless it is a right code of one of the account's second factors. */
  spendCode?(code: string, address: string): Promise<void>;
}

/** Whoever a login names, if anybody. */
export interface Candidate {
  /** An account has one lockout counter, whichever of its logins is typed. */
  accountId?: string | undefined;
  /** Takes about as long whether or not the login exists. The reason is for the audit log. */
  check(password: string): Promise<RightPassword | { reason: string }>;
}

export type PasswordSource = (login: string) => Promise<Candidate>;

/** The form in which logins are compared: case, surrounding spaces and Unicode form make no difference. */
export function normalizeLogin(login: string): string {
  return login.normalize('NFKC').trim().toLowerCase().normalize('NFKC');
}

export function accountLockKey(accountId: string): string {
  return `lockout account ${accountId}`;
}
