import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Background } from '../../src/base/background.js';
import { adopt, allOf, andThen } from '../../src/base/maybe.js';
import { Turns } from '../../src/base/turns.js';
import { capturedLog, gate } from '../support/app.js';

describe('background work', () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  it('never overlaps itself, and is waited for at the stop', async () => {
    const background = new Background(capturedLog());
    const pause = gate();
    const [task, stopped] = [vi.fn(pause.pass), vi.fn()];
    background.every(10, 'job', task);
    await vi.advanceTimersByTimeAsync(100);
    background.stop().then(stopped);
    await vi.advanceTimersByTimeAsync(100);
    expect(stopped).not.toHaveBeenCalled();
    pause.open();
    await vi.advanceTimersByTimeAsync(100);
    expect(stopped).toHaveBeenCalled();
    expect(task).toHaveBeenCalledOnce();
  });

  it('logs an outage once, and its end', async () => {
    const log = capturedLog();
    const task = vi.fn().mockRejectedValue(new Error('down'));
    new Background(log).every(10, 'job', task);
    await vi.advanceTimersByTimeAsync(50);
    task.mockResolvedValue();
    await vi.advanceTimersByTimeAsync(50);
    expect(log.lines).toMatchObject([{ level: 'error', job: 'job', error: 'down' }, { level: 'info' }]);
  });
});

it('runs tasks of one key in order, past a failure, and holds up no other key', async () => {
  const turns = new Turns();
  const pause = gate();
  const order = [];
  const tasks = [
    turns.take('a', () => pause.pass().then(() => Promise.reject(new Error('no')))),
    turns.take('a', async () => order.push('second')),
    turns.take('a', async () => order.push('third')),
  ];
  await turns.take('b', async () => order.push('other key'));
  pause.open();
  await Promise.allSettled(tasks);
  expect(order).toEqual(['other key', 'second', 'third']);
});

it('stays synchronous until something is pending', async () => {
  const sum = (values) => andThen(allOf(values.map(adopt)), ([a, b]) => a + b);
  expect(sum([1, 2])).toBe(3);
  await expect(sum([1, Promise.resolve(2)])).resolves.toBe(3);
  // biome-ignore lint/suspicious/noThenProperty: stands for a promise of another library
  await expect(sum([1, { then: (resolve) => resolve(2) }])).resolves.toBe(3);
});
