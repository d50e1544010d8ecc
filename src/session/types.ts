/**
 * Declare your keys here to have them checked:
 *
 * ```ts
 * declare module 'hatcheck' {
 *   interface SessionData { cart: string[] }
 * }
 * ```
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps fill it by declaration merging
export interface SessionData {}

// biome-ignore lint/suspicious/noExplicitAny: until an app declares its keys, any key holds any value
type Data = keyof SessionData extends never ? Record<string, any> : SessionData;
type Key = keyof Data & string;

export type SessionStatus = 'new' | 'resumed' | 'expired';

/** Server-side state for one browser. It loads on first use and is stored only once written. */
export interface Session {
  /** A copy of the value: changing it changes nothing until you `set` it. */
  get<K extends Key>(key: K): Promise<Data[K] | undefined>;
  /** Saved before the response's headers leave, merged with what parallel requests wrote to other keys. */
  set<K extends Key>(key: K, value: Data[K]): void;
  delete(key: Key): void;
  /**
   * Changes one value atomically and gives the result once it is stored. `change` runs again if another request
   * wrote first, so it must be synchronous and have no side effects.
   */
  update<K extends Key>(key: K, change: (current: Data[K] | undefined) => Data[K]): Promise<Data[K]>;
  /** Removes every key and keeps the session. */
  clear(): void;
  /** Gives the session a new id and keeps its data. */
  regenerate(): Promise<void>;
  /** Ends the session. A later write starts another. */
  abandon(): Promise<void>;
  /** `expired` when the browser presented a session that has timed out, or whose sign-in has ended. */
  status(): Promise<SessionStatus>;
}
