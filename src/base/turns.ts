/** Runs tasks that share a key one after another, in order of arrival. */
export class Turns {
  readonly #last = new Map<string, Promise<void>>();

  async take<T>(key: string, task: () => Promise<T>): Promise<T> {
    const finish = await this.begin(key);
    try {
      return await task();
    } finally {
      finish();
    }
  }

  /** Resolves when the turn comes, with the function that ends it. */
  async begin(key: string): Promise<() => void> {
    const earlier = this.#last.get(key);
    let release = (): void => {};
    const mine = new Promise<void>((resolve) => {
      release = resolve;
    });
    this.#last.set(key, mine);
    await earlier;
    return () => {
      if (this.#last.get(key) === mine) this.#last.delete(key);
      release();
    };
  }
}
