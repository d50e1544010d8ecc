import { acceptedUntil } from '../auth/schemes/cookie.js';
import { secondsUntil } from '../base/clock.js';
import { digest } from '../base/secrets.js';
import { findCookies } from '../cookies/parse.js';
import { localPath } from '../http/navigation.js';
import type { BrowserSignIn, Owner, SessionState } from '../session/record.js';
import type { SessionLink } from '../session/session.js';
import type { Ticket } from '../session/ticket.js';
import { withTicket } from '../session/url-ticket.js';
import type { Visit } from './visit.js';

export const SESSION_HEADER = 'x-session-id';

/** Carries a session's ticket to and from the client, and ties the session to the browser's sign-in. */
export class VisitSessionLink implements SessionLink {
  constructor(private readonly visit: Visit) {}

  get startedAt(): number {
    return this.visit.startedAt;
  }

  get isOpen(): boolean {
    return this.visit.isOpen;
  }

  tickets(): string[] {
    const { host, routing, services } = this.visit;
    const { transport } = services.sessions.settings;
    if (transport === 'cookie') return findCookies(host.header('cookie'), services.sessionCookieName);
    const ticket = transport === 'url' ? routing?.ticket : host.header(SESSION_HEADER);
    return ticket ? [ticket] : [];
  }

  async signIn(): Promise<BrowserSignIn | undefined> {
    const { principal } = (await this.visit.authentication.outcome(this.visit.services.cookieScheme)) ?? {};
    const secret = this.visit.signInCookie?.split('.')[1];
    if (!principal?.signInId || !secret) return undefined;
    return { secret, owner: { userId: principal.id, signInId: principal.signInId, cookieHash: digest(secret) } };
  }

  async isSignedIn({ signInId, cookieHash }: Owner): Promise<boolean> {
    const signIn = await this.visit.services.liveSignIns.find(signInId);
    return signIn.failure === undefined && this.startedAt < acceptedUntil(signIn.row, cookieHash);
  }

  sendTicket(ticket: Ticket | undefined, state?: SessionState): void {
    const { sessions, sessionCookieName, site, clock } = this.visit.services;
    if (sessions.settings.transport !== 'cookie') {
      this.visit.setPrivateHeader(SESSION_HEADER, ticket?.text ?? '');
      return;
    }
    const lifetime = state?.persistent ? secondsUntil(state.expiresAt, clock.now()) : undefined;
    this.visit.cookies.put(sessionCookieName, ticket?.text ?? '', {
      domain: site.cookieDomain,
      maxAgeSeconds: ticket ? lifetime : 0,
    });
  }

  /** An id is only ever put into a link to this app. */
  linker(url: string): ((ticket: Ticket) => string) | undefined {
    const { site, sessions } = this.visit.services;
    const path = sessions.settings.transport === 'url' ? localPath(url, site.origin) : undefined;
    if (path === undefined) return undefined;
    return (ticket) => (url.startsWith('/') ? '' : site.origin) + withTicket(path, ticket.text, site.basePath);
  }
}
