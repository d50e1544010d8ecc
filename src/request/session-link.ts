import { findCookies } from '../cookies/parse.js';
import type { Owner } from '../session/record.js';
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

  async owner(): Promise<Owner | undefined> {
    const { principal } = (await this.visit.authentication.outcome(this.visit.services.cookieScheme)) ?? {};
    return principal?.signInId ? { userId: principal.id, signInId: principal.signInId } : undefined;
  }

  async isSignInLive(id: string): Promise<boolean> {
    return (await this.visit.services.liveSignIns.find(id)).failure === undefined;
  }

  holdResponse(): boolean {
    return this.visit.holdResponse();
  }

  sendTicket(ticket: Ticket | undefined): void {
    const name = this.visit.services.sessionCookieName;
    this.visit.cookies.put(name, ticket?.text ?? '', { maxAgeSeconds: ticket ? undefined : 0 });
  }
}
