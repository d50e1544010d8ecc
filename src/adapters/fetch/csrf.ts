import { HatcheckError } from '../../base/errors.js';
import { FORM_TYPE, mediaTypeOf } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { Visit } from '../../request/visit.js';
import { CSRF_FIELD, checkCsrfToken } from '../../request/xsrf.js';
import { readFetchBody } from './messages.js';

const MAX_FORM_BYTES = 1024 * 1024;

/** Reads the form only if the headers do not settle it. */
export async function checkCsrfForm(visit: Visit, readField: () => Promise<unknown>): Promise<Reply | undefined> {
  const refusal = checkCsrfToken(visit, undefined);
  if (!refusal || ![FORM_TYPE, 'multipart/form-data'].includes(mediaTypeOf(visit))) return refusal;
  return visit.guarded(async () => checkCsrfToken(visit, await readField()));
}

/** Reads a copy, which leaves the body to the handler. A form that cannot be parsed has no field. */
export async function readCsrfField(request: Request): Promise<unknown> {
  const bytes = await readFetchBody(request.clone(), MAX_FORM_BYTES);
  if (!bytes) {
    const message = `A form over ${MAX_FORM_BYTES} bytes must send its CSRF token as X-XSRF-TOKEN.`;
    throw new HatcheckError('body_too_large', message);
  }
  const form = await new Response(bytes, { headers: request.headers }).formData().catch(() => undefined);
  return form?.get(CSRF_FIELD);
}
