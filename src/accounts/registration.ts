import { z } from 'zod';
import { HatcheckError } from '../base/errors.js';
import { rules } from '../rules/index.js';
import { emailSchema, passwordFault } from './rules.js';

const text = z.string({ error: ({ input }) => (input === undefined ? 'is required' : 'must be of type string') });

// Other fields are dropped, so a caller cannot give themselves roles or claims.
const registration = rules({ email: text.pipe(emailSchema), password: text }, [
  // Without the address too, so that a bad address does not hide a bad password.
  { field: 'password', check: ({ password }) => passwordFault(password, []) },
  { field: 'password', uses: ['email'], check: ({ email, password }) => passwordFault(password, [email]) },
]);

/** Reports every fault at once. The code is `invalid_password` if a poor password is the only one. */
export async function parseRegistration(input: unknown): Promise<{ email: string; password: string }> {
  const { valid, value, errors } = await registration.check(input);
  if (valid) return value;
  const faults = Object.entries(errors);
  const isPoorPassword =
    faults.every(([field]) => field === 'password') && typeof (input as { password: unknown }).password === 'string';
  const summary = faults.flatMap(([field, messages]) => messages.map((fault) => `${field || 'the input'} ${fault}`));
  throw new HatcheckError(isPoorPassword ? 'invalid_password' : 'invalid_input', `${summary.join('; ')}.`, {
    fields: errors,
  });
}
