import { Secret, TOTP } from 'otpauth';
import { z } from 'zod';
import { userTopic } from '../../auth/sign-ins/topics.js';
import { HatcheckError } from '../../base/errors.js';
import { line, parseInput } from '../../base/validate.js';
import type { Protector } from '../../keys/protector.js';
import type { Visit } from '../../request/visit.js';
import type { Transaction } from '../../store/store.js';
import type { UserRow } from '../../store/tables.js';
import { clearSecondFactors, type Factor, factorsOf, passkeyCount, rememberedKey } from '../factors.js';
import { authenticatorStep, type Codes, wrongCode } from './codes.js';
import { changeAndCarryOn, changeSecurity, holderOf, proofSchema, provenHolder } from './holder.js';
import type { FlowParts } from './parts.js';
import { lastWayIn } from './password.js';

const SETUP_MS = 30 * 60_000;

export const enableSchema = z.discriminatedUnion('method', [
  proofSchema.extend({ method: z.literal('authenticator'), setup: line(1000), code: line(64) }),
  proofSchema.extend({ method: z.enum(['mail', 'passkey']) }),
]);
export const disableSchema = proofSchema.extend({
  method: z
    .enum(['authenticator', 'mail'])
    .optional()
    .describe('Removes only this one. Without it, two-factor is turned off'),
});

export interface TwoFactorStatus {
  enabled: boolean;
  methods: Factor[];
  recoveryCodesLeft: number;
}

export interface AuthenticatorSetup {
  /** Base32, for typing in. */
  key: string;
  /** For the QR code. */
  uri: string;
  /** To be sent back with the first code. */
  setup: string;
}

export class TwoFactorFlows {
  constructor(
    private readonly parts: FlowParts,
    private readonly codes: Codes,
    private readonly setups: Protector,
  ) {}

  async status(visit: Visit): Promise<TwoFactorStatus> {
    return this.statusOf((await holderOf(this.parts, visit)).row);
  }

  async statusOf(row: UserRow): Promise<TwoFactorStatus> {
    const { db } = this.parts.store;
    const codes = await db.selectFrom('hatcheck_recovery_codes').select('tag').where('user_id', '=', row.id).execute();
    const enabled = row.two_factor === 1;
    return { enabled, methods: enabled ? await factorsOf(db, row) : [], recoveryCodesLeft: enabled ? codes.length : 0 };
  }

  /** Stores nothing. With the `setup` of an earlier call it gives that one again, for a form whose code was wrong. */
  async beginAuthenticator(visit: Visit, earlier?: string): Promise<AuthenticatorSetup> {
    const { row } = await holderOf(this.parts, visit);
    const key = this.#keyIn(earlier ?? '', row) ?? new Secret({ size: 20 }).base32;
    // Apps split the label at its first colon.
    const issuer = this.parts.productName.replaceAll(':', ' ');
    const uri = new TOTP({ issuer, label: row.name, secret: Secret.fromBase32(key) }).toString();
    return {
      key,
      uri,
      setup: this.setups.encrypt(JSON.stringify([row.id, row.stamp, key, visit.startedAt + SETUP_MS])),
    };
  }

  /** Adds a factor. The first turns two-factor on, ends the user's other sign-ins, and gives the recovery codes. */
  async enable(visit: Visit, input: unknown): Promise<string[] | undefined> {
    const request = parseInput(enableSchema, input);
    const holder = await provenHolder(this.parts, visit, input);
    let recoveryCodes: string[] | undefined;
    await changeAndCarryOn(this.parts, visit, holder, 'user.two_factor_enabled', async (tx, row) => {
      // An import can bring a key that was made and never used.
      if (!row.two_factor) await clearSecondFactors(tx, row.id, { passkeys: false });
      await this.#add(tx, row, request);
      if (row.two_factor && request.method === 'authenticator')
        await visit.services.signIns.cutOff(tx, rememberedKey(row.id));
      if (row.two_factor) return undefined;
      await tx.db.updateTable('hatcheck_users').set({ two_factor: 1 }).where('id', '=', row.id).execute();
      recoveryCodes = await this.codes.replaceRecoveryCodes(tx, row.id);
      const how = { reason: 'two_factor_enabled', keptSignIn: holder.user.signInId, address: visit.address };
      return this.parts.users.restamp(tx, row.id, how);
    });
    return recoveryCodes;
  }

  async disable(visit: Visit, input: unknown): Promise<void> {
    const { method } = parseInput(disableSchema, input);
    const holder = await provenHolder(this.parts, visit, input);
    const event = method ? 'user.second_factor_removed' : 'user.two_factor_disabled';
    await changeSecurity(this.parts, visit, holder, event, async (tx, row) => {
      tx.publish(userTopic(row.id));
      await visit.services.signIns.cutOff(tx, rememberedKey(row.id));
      if (!method) return clearSecondFactors(tx, row.id, { passkeys: false });
      const left = (await factorsOf(tx.db, row)).filter((factor) => factor !== method);
      if (row.two_factor && left.length === 0)
        throw lastWayIn('This is the only second factor. Add another, or turn two-factor off.');
      await tx.db
        .updateTable('hatcheck_users')
        .set({ mail_codes: Number(left.includes('mail')) })
        .where('id', '=', row.id)
        .execute();
      if (method === 'authenticator')
        await tx.db.deleteFrom('hatcheck_authenticators').where('user_id', '=', row.id).execute();
    });
  }

  async replaceRecoveryCodes(visit: Visit, input: unknown): Promise<string[]> {
    const holder = await provenHolder(this.parts, visit, input);
    return changeSecurity(this.parts, visit, holder, 'user.recovery_codes_replaced', (tx, row) => {
      if (!row.two_factor) throw new HatcheckError('factor_unavailable', 'Two-factor is off.');
      return this.codes.replaceRecoveryCodes(tx, row.id);
    });
  }

  async #add({ db }: Transaction, row: UserRow, request: z.output<typeof enableSchema>): Promise<void> {
    if (request.method === 'authenticator') {
      const key = this.#keyIn(request.setup, row);
      if (!key) throw new HatcheckError('link_expired', 'This setup has expired. Begin again.');
      const last_step = authenticatorStep(key, request.code, this.parts.store.clock.now());
      if (last_step === undefined) throw wrongCode();
      await db.deleteFrom('hatcheck_authenticators').where('user_id', '=', row.id).execute();
      await db
        .insertInto('hatcheck_authenticators')
        .values({ user_id: row.id, sealed_key: this.codes.secrets.sealKey(row.id, key), last_step })
        .execute();
    } else if (request.method === 'mail') {
      if (!row.email || !row.email_confirmed)
        throw new HatcheckError('email_not_confirmed', 'Confirm your address first.');
      await db.updateTable('hatcheck_users').set({ mail_codes: 1 }).where('id', '=', row.id).execute();
    } else {
      if ((await passkeyCount(db, row.id)) === 0) throw new HatcheckError('factor_unavailable', 'Add a passkey first.');
      if (!row.two_factor)
        await db.updateTable('hatcheck_users').set({ mail_codes: 0 }).where('id', '=', row.id).execute();
    }
  }

  #keyIn(setup: string, row: UserRow): string | undefined {
    const [userId, stamp, key, until] = JSON.parse(this.setups.decrypt(setup) ?? '[]');
    return userId === row.id && stamp === row.stamp && this.parts.store.clock.now() < until ? key : undefined;
  }
}
