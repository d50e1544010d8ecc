import type { Devices } from '../authorization/devices.js';
import { OAuthError } from '../errors.js';
import type { Grant, Issuer } from '../issuer.js';
import { requiredToken } from '../request.js';
import { issueApproved } from './approved.js';

const unknownCode = (): OAuthError => new OAuthError('invalid_grant', 'The device code is used or not of this client.');

/** RFC 8628 sections 3.4 and 3.5. */
export function deviceCodeGrant(issuer: Issuer, devices: Devices): Grant {
  return async (request) => {
    const device = await devices.find(requiredToken(request.form, 'device_code'));
    if (device?.client_id !== request.known.client.id) throw unknownCode();
    if (request.visit.startedAt >= device.expires_at)
      throw new OAuthError('expired_token', 'The device code has expired.');
    if (device.state === 'denied') throw new OAuthError('access_denied', 'The user said no.');
    if (device.state === 'waiting') {
      if (!(await devices.notePoll(device))) throw new OAuthError('slow_down', 'Wait longer between requests.');
      throw new OAuthError('authorization_pending', 'The user has not answered yet.');
    }
    return issueApproved(issuer, request, JSON.parse(device.terms), {
      async spend(tx) {
        if (!(await devices.spend(tx, device))) throw unknownCode();
      },
    });
  };
}
