import { describeError, type Logger } from './log.js';

interface Job {
  timer: NodeJS.Timeout;
  running: Promise<void> | undefined;
  failing: boolean;
}

/** Repeating work that never overlaps itself, never keeps the process alive and logs an outage once. */
export class Background {
  readonly #jobs: Job[] = [];
  readonly #finalTasks: (() => Promise<void>)[] = [];
  #stopped = false;

  constructor(private readonly log: Logger) {}

  get stopped(): boolean {
    return this.#stopped;
  }

  every(intervalMs: number, name: string, task: () => Promise<unknown>): void {
    const tick = (): void => {
      job.running ??= this.#attempt(job, name, task).finally(() => {
        job.running = undefined;
      });
    };
    const job: Job = { timer: setInterval(tick, intervalMs).unref(), running: undefined, failing: false };
    this.#jobs.push(job);
  }

  /** Like `every`, with one more run at the stop, for writes that wait in memory. */
  flushEvery(intervalMs: number, name: string, task: () => Promise<unknown>): void {
    this.every(intervalMs, name, task);
    this.atStop(name, task);
  }

  atStop(name: string, task: () => Promise<unknown>): void {
    this.#finalTasks.push(() => this.#attempt({ failing: false }, name, task));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const job of this.#jobs) clearInterval(job.timer);
    await Promise.all(this.#jobs.map((job) => job.running));
    for (const task of this.#finalTasks.splice(0)) await task();
  }

  async #attempt(job: Pick<Job, 'failing'>, name: string, task: () => Promise<unknown>): Promise<void> {
    try {
      await task();
      if (job.failing) this.log.info({ job: name }, 'background job recovered');
      job.failing = false;
    } catch (error) {
      if (!job.failing) this.log.error({ job: name, ...describeError(error) }, 'background job failed');
      job.failing = true;
    }
  }
}
