import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '../../base/log.js';
import type { Store } from '../../store/store.js';

/** Work that the answer does not wait for, because its time would tell whether an address has an account. */
export class Afterwards {
  readonly #running = new Set<Promise<void>>();

  constructor(private readonly store: Store) {
    store.background.atStop('account mail', () => this.settled());
  }

  run(work: () => Promise<void>): void {
    const running = nextTurn()
      .then(work)
      .catch((error: unknown) =>
        this.store.log.error(describeError(error), 'mail that was asked for could not be stored'),
      )
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
  }

  async settled(): Promise<void> {
    await Promise.all(this.#running);
  }
}
