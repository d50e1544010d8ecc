import type { Audit } from '../audit/audit.js';
import type { AuthSettings } from '../auth/options.js';
import type { CookieScheme } from '../auth/schemes/cookie.js';
import type { SchemeRegistry } from '../auth/schemes/registry.js';
import type { LiveSignIn, LiveSignIns } from '../auth/sign-ins/live.js';
import type { SignIns } from '../auth/sign-ins/sign-ins.js';
import type { Clock } from '../base/clock.js';
import type { Logger } from '../base/log.js';
import type { Maybe } from '../base/maybe.js';
import type { ForgeryCheck } from '../http/csrf.js';
import type { AddressFinder } from '../http/proxies.js';
import type { Site } from '../http/site.js';
import type { Protector } from '../keys/protector.js';
import type { Sessions } from '../session/sessions.js';
import type { SharedValues } from '../session/shared-values.js';
import type { Router } from './routing.js';
import type { Visit } from './visit.js';

/** Another system's cookies, which follow the browser's sign-in here. */
export interface Companion {
  enter(visit: Visit): Maybe<void>;
  signedIn(visit: Visit, signIn: Pick<LiveSignIn, 'row' | 'profile'>): Promise<void>;
  signedOut(visit: Visit): void;
}

/** What every request of one Hatcheck shares. */
export interface Services {
  readonly site: Site;
  readonly clock: Clock;
  readonly log: Logger;
  readonly audit: Audit;
  readonly auth: AuthSettings;
  readonly schemes: SchemeRegistry;
  readonly cookieScheme: CookieScheme;
  readonly companion: Companion | undefined;
  readonly signIns: SignIns;
  readonly liveSignIns: LiveSignIns;
  readonly sessions: Sessions;
  readonly sessionCookieName: string;
  readonly signInPath: string | undefined;
  readonly sharedValues: SharedValues;
  readonly csrfProtector: Protector;
  readonly onceProtector: Protector;
  /** For the app's signed and encrypted cookies. */
  readonly cookieProtector: (purpose: string) => Protector;
  readonly hasConsole?: boolean;
  readonly hasOAuth?: boolean;
  readonly xsrfCookie: boolean;
  /** Absent unless an option can make a request's routing differ from how it was sent. */
  readonly router: Router | undefined;
  readonly isForged: ForgeryCheck;
  readonly findAddress: AddressFinder;
}
