import type { Fact } from '../../store/feed-cache.js';
import type { Principal } from '../principal.js';
import type { Success } from '../scheme.js';
import type { Lease, LiveSignIns } from './live.js';

/**
 * A cookie or token that has been checked. It is a class so that every entry of a cache has one shape: V8 gives each
 * object made by spreading a shape of its own, which costs microseconds on every request.
 */
export class KnownCredential implements Fact, Success {
  /** Until then nothing can expire or needs recording, so a request need not look at the lease. */
  #quietUntil = Number.NEGATIVE_INFINITY;
  readonly principal: Principal;
  readonly isAccount: boolean;

  constructor(
    success: Success,
    readonly topics: readonly string[],
    readonly until: number,
    /** Absent for a token that has no sign-in. */
    readonly lease?: Lease,
  ) {
    this.principal = success.principal;
    this.isAccount = success.isAccount ?? false;
  }

  /** Counts a request as a use. False means lapsed as far as this process knows: another may have seen a later use. */
  use(live: LiveSignIns, now: number): boolean {
    if (now >= this.#quietUntil)
      this.#quietUntil = Math.min(this.until, this.lease ? live.use(this.lease, now) : this.until);
    return now < this.#quietUntil;
  }
}
