import type { AddressFlows } from './address.js';
import type { OwnAccountFlows } from './own-account.js';
import type { PasskeyFlows } from './passkeys.js';
import type { PasswordFlows } from './password.js';
import type { RegistrationFlows } from './registration.js';
import type { SignInFlows } from './sign-in.js';
import type { TwoFactorFlows } from './two-factor.js';

/** What people do with their own account. A flow for a signed-in user takes a request that has been identified. */
export interface AccountFlows {
  registration: RegistrationFlows;
  address: AddressFlows;
  signIn: SignInFlows;
  password: PasswordFlows;
  twoFactor: TwoFactorFlows;
  passkeys: PasskeyFlows;
  account: OwnAccountFlows;
}
