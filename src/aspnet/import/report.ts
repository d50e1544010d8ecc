import { HatcheckError } from '../../base/errors.js';

const MAX_LISTED = 50;

/** What is wrong with one row. It never quotes a value, since a shifted column could put a secret in any of them. */
export class RowFault extends Error {}

export function refusal(message: string): HatcheckError {
  return new HatcheckError('invalid_input', `${message} Nothing was imported.`);
}

/** Counts every finding, and keeps the first few of each kind. */
export class Report {
  readonly notices: string[] = [];
  readonly noticeCounts: Record<string, number> = {};
  readonly #faults: string[] = [];
  #faultCount = 0;

  get hasFaults(): boolean {
    return this.#faultCount > 0;
  }

  /** Stops the import, once the other rows have been checked too. */
  fault(place: string, cause: string): void {
    if (this.#faultCount++ < MAX_LISTED) this.#faults.push(`${place}: ${cause}.`);
  }

  /** Takes a `RowFault` down as a fault, and throws anything else on. */
  caught(place: string, error: unknown): void {
    if (!(error instanceof RowFault)) throw error;
    this.fault(place, error.message);
  }

  notice(kind: string, place: string, text: string): void {
    const count = (this.noticeCounts[kind] ?? 0) + 1;
    this.noticeCounts[kind] = count;
    if (count <= MAX_LISTED) this.notices.push(`${place}: ${text}.`);
  }

  throwIfFaulty(): void {
    if (!this.hasFaults) return;
    const more = this.#faultCount - this.#faults.length;
    const lines = [...this.#faults, ...(more > 0 ? [`And ${more} more.`] : [])];
    throw new HatcheckError('invalid_input', ['Nothing was imported.', ...lines].join('\n'));
  }
}
