import { findCookies, MAX_SAME_NAME, parseCookies } from './parse.js';

/** What the browser sent, what the response changes, and so what the browser will hold. Values are as on the wire. */
export class Ledger {
  readonly #lines = new Map<string, string>();
  /** By name, then by place, oldest first. `undefined` is a deletion. */
  readonly #written = new Map<string, Map<string, string | undefined>>();
  #parsed: Map<string, string[]> | undefined;

  constructor(private readonly header: string | undefined) {}

  sent(name: string): string[] {
    return this.#parsed ? (this.#parsed.get(name) ?? []) : findCookies(this.header, name);
  }

  /** A request does not say where its cookies belong, so any write of a name hides all that were sent under it. */
  current(name: string): string[] {
    const written = this.#written.get(name);
    return written ? [...written.values()].filter((value) => value !== undefined).reverse() : this.sent(name);
  }

  sentNames(): string[] {
    if (!this.#parsed) {
      this.#parsed = new Map();
      for (const [name, value] of parseCookies(this.header)) {
        const values = this.#parsed.get(name) ?? [];
        if (values.length < MAX_SAME_NAME) values.push(value);
        this.#parsed.set(name, values);
      }
    }
    return [...this.#parsed.keys()];
  }

  /** Every name that was sent or written, deleted ones too. */
  names(): string[] {
    return [...new Set([...this.sentNames(), ...this.#written.keys()])];
  }

  write(name: string, value: string | undefined, place: string, attributes: string): void {
    const places = this.#written.get(name) ?? new Map<string, string | undefined>();
    places.delete(place);
    this.#written.set(name, places.set(place, value));
    this.#lines.set(`${name};${place}`, `${name}=${value ?? ''}${attributes}`);
  }

  takeLines(): string[] | undefined {
    const lines = [...this.#lines.values()];
    this.#lines.clear();
    return lines.length > 0 ? lines : undefined;
  }
}
