import { z } from 'zod';
import { limitOption } from '../auth/options.js';
import { MINUTE_SECONDS } from '../base/clock.js';
import { feature } from '../base/validate.js';

export interface AccountsOptions {
  /** This many registrations from one IP address within `seconds` block it for `seconds`. Default 100 and 60. */
  registrationsPerAddress?: { max?: number; seconds?: number };
  /** Replaces an imported password hash with Argon2id at the user's next sign-in. Default `true`. */
  upgradeHashes?: boolean;
}

export const accountsOption = feature(
  z.strictObject({
    registrationsPerAddress: limitOption(100, MINUTE_SECONDS),
    upgradeHashes: z.boolean().default(true),
  }),
);

export type AccountsSettings = NonNullable<z.output<typeof accountsOption>>;
