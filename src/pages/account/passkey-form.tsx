import type { Child } from 'hono/jsx';
import { HatcheckError } from '../../base/errors.js';
import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import { json } from '../../http/reply.js';
import type { Markup } from '../kit.js';
import type { Context } from './context.js';

interface PasskeyFormProps {
  c: Context;
  action: string;
  /** Where the script asks for a challenge. */
  options: string;
  children: Child;
}

/** The page's script shows it, and fills `credential` before it is sent. */
export function PasskeyForm({ c: { t }, action, options, children }: PasskeyFormProps): Markup {
  return (
    <form method="post" action={action} data-passkey={options} hidden>
      <input type="hidden" name="credential" />
      <p class="notice" role="alert" data-problem={t('passkeys.failed')} data-known={t('passkeys.known')} hidden />
      {children}
    </form>
  );
}

export function NeedsScript({ c }: { c: Context }): Markup {
  return (
    <p class="hint" data-without-passkeys>
      {c.t('passkeys.unsupported')}
    </p>
  );
}

export function credentialIn(values: Form): unknown {
  try {
    return JSON.parse(values.credential ?? '');
  } catch {
    throw new HatcheckError('invalid_passkey', 'The passkey is not JSON.');
  }
}

/** Answers the script with a challenge, or with the reason for none in the visitor's language. */
export async function optionsReply(c: Context, make: () => Promise<object>): Promise<Reply> {
  try {
    return json(200, { options: await make() });
  } catch (error) {
    if (!(error instanceof HatcheckError)) throw error;
    return json(error.status === 401 ? 400 : error.status, { message: c.describe(error) });
  }
}
