import { z } from 'zod';
import type { Form } from '../http/body.js';
import { OAuthError } from './errors.js';

/** RFC 8707 section 2. */
export const resourceSchema = z
  .string()
  .refine(
    (uri) => /^[\x21-\x7e]{1,256}$/.test(uri) && URL.canParse(uri) && !uri.includes('#'),
    'must be an absolute URI of at most 256 ASCII characters, with no fragment',
  );

/** The resources that a request names, which must all be allowed. Repeated fields arrive joined by spaces. */
export function askedResources({ resource }: Form, allowed: readonly string[]): string[] {
  const asked = [...new Set(resource?.split(' ').filter(Boolean))];
  const refused = asked.find((each) => !allowed.includes(each));
  if (refused === undefined) return asked;
  throw new OAuthError('invalid_target', `The resource ${refused.slice(0, 128)} is not allowed.`, 'resource');
}

/** Those of a grant's resources that a token is for. None means Hatcheck's own audience. */
export function resourcesWithin(form: Form, held: readonly string[], allowed: readonly string[]): string[] {
  const left = held.filter((each) => allowed.includes(each));
  if (held.length > 0 && left.length === 0) {
    throw new OAuthError('invalid_target', 'The client is no longer given any resource of this grant.');
  }
  const asked = askedResources(form, left);
  return asked.length > 0 ? asked : left;
}
