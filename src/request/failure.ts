import { HatcheckError } from '../base/errors.js';
import { describeError, type Logger } from '../base/log.js';

/** What the caller may be told about an error. The rest goes to the log. */
export function publicError(error: unknown, log: Logger): HatcheckError {
  if (error instanceof HatcheckError && error.status < 500) return error;
  if (error instanceof HatcheckError && error.status === 503) {
    log.warn({ code: error.code, cause: describeError(error).cause }, error.message);
    return error;
  }
  log.error(describeError(error), 'the request failed');
  return new HatcheckError('internal_error', 'Something went wrong on the server. Its log has the cause.');
}
