import { acceptedUntil } from '../auth/schemes/cookie.js';
import { digest } from '../base/secrets.js';
import { findCookies } from '../cookies/parse.js';
import type { BrowserSignIn, Owner } from '../session/record.js';
import type { SessionLink } from '../session/session.js';
import type { Ticket } from '../session/ticket.js';
import type { Visit } from './visit.js';

/** Carries a session's ticket in a cookie, and ties the session to the browser's sign-in. */
export class CookieSessionLink implements SessionLink {
  constructor(private readonly visit: Visit) {}

  get startedAt(): number {
    return this.visit.startedAt;
  }

  tickets(): string[] {
    return findCookies(this.visit.header('cookie'), this.visit.services.sessionCookieName);
  }

  get isOpen(): boolean {
    return this.visit.isOpen;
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

  sendTicket(ticket: Ticket | undefined): void {
    const name = this.visit.services.sessionCookieName;
    this.visit.cookies.put(name, ticket?.text ?? '', { maxAgeSeconds: ticket ? undefined : 0 });
  }
}
