/** A result that is synchronous when it can be, so that a cache hit costs no turn of the event loop. */
export type Maybe<T> = T | Promise<T>;

export function andThen<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Like `Promise.all`, but synchronous when no item is pending. */
export function allOf<T>(values: Maybe<T>[]): Maybe<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}

/** For what an app's callback returns: a thenable from another promise library must not pass for a value. */
export function adopt<T>(value: T | PromiseLike<T>): Maybe<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function' ? Promise.resolve(value) : (value as T);
}
