import { MINUTE_SECONDS } from '../base/clock.js';
import { HatcheckError } from '../base/errors.js';
import { type Form, readForm } from '../http/body.js';
import type { Reply } from '../http/host.js';
import { reply, retryHeader } from '../http/reply.js';
import type { Visit } from '../request/visit.js';
import type { Markup } from './old-components.js';
import { type FormState, MessagePage } from './views.js';

const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  // No form-action: browsers apply it to redirects, and the page after sign-in may send the visitor elsewhere.
  'content-security-policy': "default-src 'none'; style-src 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-frame-options': 'DENY',
  // Keeps one-time links from other sites. "no-referrer" would blank the Origin header that the CSRF check reads.
  'referrer-policy': 'same-origin',
};

export function page(markup: Markup, error?: HatcheckError): Reply {
  // A 401 would need a challenge, and a form is not one.
  const status = error?.status === 401 ? 400 : (error?.status ?? 200);
  return reply(status, { ...PAGE_HEADERS, ...retryHeader(error ?? {}) }, `<!doctype html>${markup}`);
}

function wording(error: HatcheckError): string {
  if (error.code === 'invalid_credentials') return 'The email, user name or password is wrong.';
  if (error.code === 'cross_site_request') return 'This form was sent from another site, so nothing was done.';
  if (error.code === 'method_not_allowed') return 'This address cannot be opened that way, so nothing was done.';
  if (error.code !== 'too_many_requests') return error.message;
  const minutes = Math.ceil((error.retryAfterSeconds ?? 0) / MINUTE_SECONDS);
  return `Too many attempts. Try again in ${minutes === 1 ? 'a minute' : `${minutes} minutes`}.`;
}

export function errorPage(error: HatcheckError, { services: { site } }: Visit): Reply {
  const title = error.code === 'link_expired' ? 'This link no longer works' : 'That did not work';
  return page(MessagePage({ site, title, text: wording(error) }), error);
}

/** Acts on a posted form. If the visitor can put it right, shows it again with their input and what was wrong. */
export async function submit(
  visit: Visit,
  show: (state: Pick<FormState, 'values' | 'faults' | 'error'>) => Markup,
  act: (values: Form) => Promise<Reply>,
): Promise<Reply> {
  const values = await readForm(visit.host);
  try {
    return await act(values);
  } catch (error) {
    if (!(error instanceof HatcheckError) || error.status >= 500 || error.code === 'link_expired') throw error;
    return page(show({ values, faults: error.fields, error: error.fields ? undefined : wording(error) }), error);
  }
}
