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
export type Untyped = any;

type Data = keyof SessionData extends never ? Record<string, Untyped> : SessionData;
type Key = keyof Data & string;

export type SessionStatus = 'new' | 'resumed' | 'expired';

export type EndReason = 'timeout' | 'abandoned' | 'signed_out';

export interface SessionStart {
  /** The same in the start and the end event. It is not what the client holds, and opens nothing. */
  id: string;
  userId: string | undefined;
}

export interface SessionEnd extends SessionStart {
  reason: EndReason;
  data: Partial<Data>;
}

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
  /** Leaves a value for the next page, such as a message to show after a redirect. */
  flash(key: string, value: unknown): void;
  /** A value that an earlier request flashed. The first call takes them all, so no later page sees any of them. */
  getFlash<T = Untyped>(key: string): Promise<T | undefined>;
  /** Makes this session and its cookie last that long from now, browser restarts or not. It starts one if need be. */
  persist(seconds: number): Promise<void>;
  /** With `transport: 'url'`, a path or URL of this app with the session's id in it. Any other comes back as it is. */
  link(url: string): Promise<string>;
  /** Gives the session a new id and keeps its data. */
  regenerate(): Promise<void>;
  /** Ends the session. A later write starts another. */
  abandon(): Promise<void>;
  /** `expired` when the browser presented a session that has timed out, or whose sign-in has ended. */
  status(): Promise<SessionStatus>;
}
