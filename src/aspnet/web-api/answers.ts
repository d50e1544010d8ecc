import { type FieldErrors, HatcheckError } from '../../base/errors.js';
import type { Reply } from '../../http/host.js';
import { json, retryHeader } from '../../http/reply.js';

export function apiJson(status: number, value: unknown, headers: Reply['headers'] = {}): Reply {
  return json(status, value, { 'content-type': 'application/json; charset=utf-8', ...headers });
}

export class InvalidModel extends HatcheckError {
  constructor(modelState: FieldErrors) {
    super('invalid_input', 'The request is invalid.', { fields: modelState });
  }
}

/** ASP.NET Identity's own errors go under the empty key. */
export function identityErrors(...messages: string[]): InvalidModel {
  return new InvalidModel({ '': messages });
}

export function denied(): HatcheckError {
  return new HatcheckError('unauthenticated', 'Authorization has been denied for this request.');
}

/** Web API's `HttpError`. */
export function describeApiError(error: HatcheckError): Reply {
  if (error.status === 400) {
    const invalid = error instanceof InvalidModel ? error : new InvalidModel({ model: [error.message] });
    return apiJson(400, { Message: invalid.message, ModelState: invalid.fields });
  }
  const headers = error.status === 401 ? { 'www-authenticate': 'Bearer' } : retryHeader(error);
  return apiJson(error.status, { Message: error.message }, headers);
}
