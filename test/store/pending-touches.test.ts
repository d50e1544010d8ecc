import { expect, it, vi } from 'vitest';
import { Background } from '../../src/base/background.js';
import { PendingTouches } from '../../src/store/pending-touches.js';
import { capturedLog } from '../support/app.js';

function start() {
  const write = vi.fn(async () => {});
  return { write, touches: new PendingTouches({ flushEvery() {} }, 'test', write) };
}

it('writes each use once, in batches', async () => {
  const { touches, write } = start();
  const uses = Array.from({ length: 250 }, (_, index) => [`key ${index}`, index]);
  for (const use of uses) touches.add(...use);
  await touches.flush();
  await touches.flush();
  expect(write.mock.calls.map(([batch]) => batch.length)).toEqual([100, 100, 50]);
  expect(write.mock.calls.flat(2)).toEqual(uses);
});

it('keeps uses whose write failed, and one that arrives during a write', async () => {
  const { touches, write } = start();
  touches.add('key', 1);
  write.mockRejectedValueOnce(new Error('down'));
  await expect(touches.flush()).rejects.toThrow('down');
  expect(touches.get('key')).toEqual([1]);
  write.mockImplementationOnce(async () => touches.add('key', 2));
  await touches.flush();
  expect(touches.get('key')).toContain(2);
});

it('is bounded, and when full still follows the keys that it has', () => {
  const { touches } = start();
  for (let key = 0; key <= 100_000; key++) touches.add(String(key), 0);
  for (let at = 1; at <= 100; at++) touches.add('0', at);
  expect(touches.get('100000')).toEqual([]);
  expect(touches.get('0')).toEqual(Array.from({ length: 64 }, (_, index) => 37 + index));
});

it('writes what is waiting when the process stops', async () => {
  const background = new Background(capturedLog());
  const write = vi.fn(async () => {});
  new PendingTouches(background, 'test', write).add('key', 1);
  await background.stop();
  expect(write).toHaveBeenCalledExactlyOnceWith([['key', 1]]);
});
