import { HatcheckError } from '../../base/errors.js';
import { decodeUtf8 } from '../../base/text.js';
import { FORM_TYPE, type Form, JSON_TYPE, MAX_BODY_BYTES, mediaTypeOf, readForm, readJson } from '../../http/body.js';
import type { Host } from '../../http/host.js';

type BodySource = Pick<Host, 'header' | 'readBody'>;

/** `URLSearchParams` turns every bad byte into U+FFFD, which would make different passwords equal. */
function hasUtf8Escapes(text: string): boolean {
  try {
    decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, '%25'));
    return true;
  } catch {
    return false;
  }
}

/** As Katana reads it: a form whatever its Content-Type, with repeats joined by commas. Names are in lower case. */
export async function readTokenForm(source: BodySource): Promise<Form> {
  const announcedTooLarge = Number(source.header('content-length')) > MAX_BODY_BYTES;
  const bytes = announcedTooLarge ? undefined : await source.readBody(MAX_BODY_BYTES);
  if (!bytes) throw new HatcheckError('body_too_large', `The body is over the limit of ${MAX_BODY_BYTES} bytes.`);
  const text = decodeUtf8(bytes);
  if (text === undefined || !hasUtf8Escapes(text)) {
    throw new HatcheckError('invalid_request', 'The body, or a percent-escape in it, is not UTF-8.');
  }
  const form: Record<string, string> = Object.create(null);
  const pairs = text.split('&').flatMap((pair) => (pair.includes('=') ? pair.trimStart() : []));
  for (const [sentName, value] of new URLSearchParams(pairs.join('&'))) {
    const name = sentName.toLowerCase();
    form[name] = name in form ? `${form[name]},${value}` : value;
  }
  return form;
}

async function readFields(source: BodySource): Promise<unknown> {
  const mediaType = mediaTypeOf(source);
  if (mediaType === FORM_TYPE) return readForm(source);
  if (mediaType !== JSON_TYPE && mediaType !== 'text/json') {
    throw new HatcheckError('unsupported_media_type', `The Content-Type must be ${JSON_TYPE} or ${FORM_TYPE}.`);
  }
  return readJson({
    header: (name) => (name === 'content-type' ? JSON_TYPE : source.header(name)),
    readBody: (limitBytes) => source.readBody(limitBytes),
  });
}

/** The text fields of a JSON or form body, by their names in lower case. */
export async function readModel(source: BodySource): Promise<Form> {
  const fields = await readFields(source);
  if (typeof fields !== 'object' || fields === null || Array.isArray(fields)) {
    throw new HatcheckError('invalid_request', 'The body must be a JSON object.');
  }
  const model: Record<string, string> = Object.create(null);
  for (const [name, value] of Object.entries(fields)) {
    // .NET binds a number to a string. One that JavaScript may have rounded would be another password.
    if (typeof value === 'string' || Number.isSafeInteger(value)) model[name.toLowerCase()] = String(value);
  }
  return model;
}
