import { withQuery } from '../../http/navigation.js';
import type { SignInRow } from '../../store/tables.js';
import type { ClientDirectory } from '../clients/directory.js';
import { isRegistered } from '../clients/redirect-uris.js';
import type { Hint, IdTokens } from './id-tokens.js';

/** A POST is turned into a GET, so the request must fit into a URL. */
export const MAX_LOGOUT_LENGTH = 8000;

const PARAMETERS = ['id_token_hint', 'client_id', 'post_logout_redirect_uri', 'state'];

export interface LogoutRequest {
  /** The key of its text. A request with a fault is trusted for nothing. */
  fault?: 'tooLong' | 'repeated' | 'badHint' | 'otherClient' | 'unknownClient' | 'noClient' | 'unknownRedirect';
  hint?: Hint | undefined;
  /** Registered for the client, and with its `state`. */
  returnTo?: string;
}

/** The parameters that count. One with no value is left out. */
export function logoutParameters(given: Iterable<[string, string | undefined]>): URLSearchParams {
  return new URLSearchParams(
    [...given].filter((entry): entry is [string, string] => PARAMETERS.includes(entry[0]) && Boolean(entry[1])),
  );
}

/** Anybody can get an ID token of their own, so only one from this very sign-in spares the question. */
export function isFromSignIn({ hint }: LogoutRequest, browser: SignInRow): boolean {
  return hint?.sid === browser.id && hint.sub === browser.user_id;
}

/** Reads the requests of OpenID Connect RP-Initiated Logout. */
export class LogoutRequests {
  constructor(
    private readonly clients: ClientDirectory,
    private readonly idTokens: IdTokens,
  ) {}

  async read(parameters: URLSearchParams): Promise<LogoutRequest> {
    if (parameters.toString().length > MAX_LOGOUT_LENGTH) return { fault: 'tooLong' };
    if (new Set(parameters.keys()).size < parameters.size) return { fault: 'repeated' };
    const { id_token_hint, client_id, post_logout_redirect_uri: uri, state } = Object.fromEntries(parameters);
    const hint = id_token_hint ? await this.idTokens.readHint(id_token_hint) : undefined;
    if (id_token_hint && !hint) return { fault: 'badHint' };
    if (hint && client_id && hint.aud !== client_id) return { fault: 'otherClient' };
    const id = hint?.aud ?? client_id;
    if (!id) return uri ? { fault: 'noClient' } : {};
    const client = (await this.clients.find(id))?.client;
    if (!client) return { fault: 'unknownClient' };
    if (!uri) return { hint };
    if (!isRegistered(uri, client.postLogoutRedirectUris)) return { fault: 'unknownRedirect' };
    return { hint, returnTo: withQuery(uri, { state }) };
  }
}
