import type { Child } from 'hono/jsx';
import { HatcheckError } from '../../base/errors.js';
import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { Markup } from '../../pages/kit.js';
import type { Screen } from './screen.js';

interface ActionProps {
  /** Tells a page's forms apart. */
  intent: string;
  hidden?: Record<string, string | number | undefined>;
  children: Child;
}

export function Action({ intent, hidden, children }: ActionProps): Markup {
  return (
    <form method="post">
      {Object.entries({ intent, ...hidden }).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      {children}
    </form>
  );
}

/** For what cannot be undone: it says what will happen, and takes a second click. */
export function Confirmed({
  screen,
  label,
  lead,
  ...action
}: Omit<ActionProps, 'children'> & { screen: Screen; label: string; lead: string }): Markup {
  const { Button, t } = screen;
  return (
    <details class="confirm">
      <summary>{label}</summary>
      <Action {...action}>
        <p>{lead}</p>
        <Button variant="danger" small>
          {t('admin.confirm')}
        </Button>
      </Action>
    </details>
  );
}

/** Runs the action that the form names. */
export async function byIntent(values: Form, actions: Record<string, () => Promise<Reply>>): Promise<Reply> {
  const action = Object.hasOwn(actions, values.intent ?? '') ? actions[values.intent ?? ''] : undefined;
  if (!action) throw new HatcheckError('invalid_request', 'The form names no action.');
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof HatcheckError) || !error.fields) throw error;
    // A fault in "roles.2" belongs beside the field "roles".
    const fields = Object.entries(error.fields).map(([path, faults]) => [path.split('.')[0], faults]);
    throw new HatcheckError(error.code, error.message, { fields: Object.fromEntries(fields) });
  }
}

export function versionOf({ version = '' }: Form): number {
  if (/^\d{1,9}$/.test(version)) return Number(version);
  throw new HatcheckError('invalid_request', 'The form has no version.');
}

/** Trims each line, except those in `held`: trimming a role "Admin " that a user holds would make them an admin. */
export function linesOf(text = '', held: readonly string[] = []): string[] {
  return text
    .split(/\r?\n/)
    .map((each) => (held.includes(each) ? each : each.trim()))
    .filter(Boolean);
}
