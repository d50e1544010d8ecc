import { setTimeout as sleep } from 'node:timers/promises';
import { DAY_SECONDS } from '../base/clock.js';
import { HatcheckError } from '../base/errors.js';
import { describeError } from '../base/log.js';
import { randomId } from '../base/secrets.js';
import type { Services } from './services.js';

const TOKEN = /^([\w-]{28}\.(\d{1,15}))\.([\w.-]{31})$/;
const TOKEN_SECONDS = DAY_SECONDS;
/** Longer than the token lasts, whatever the clocks. */
const KEPT = { seconds: TOKEN_SECONDS + 600, durable: true };
const WAIT_MS = 10_000;
const POLL_MS = 50;

interface Claim {
  by: string;
  userId: string | undefined;
  /** `lost` if the action has happened and its result could not be stored. */
  outcome?: { result: unknown } | 'lost';
}

/** A signed id and expiry. Nothing is stored until it is used. */
export function issueOnceToken({ clock, onceProtector }: Services): string {
  const body = `${randomId()}.${Math.floor(clock.now() / 1000) + TOKEN_SECONDS}`;
  return `${body}.${onceProtector.sign(body)}`;
}

function alreadySubmitted(): HatcheckError {
  return new HatcheckError('already_submitted', 'This form was already submitted.');
}

/**
 * Runs `action` for the first use of the token, and gives every later use the same result. The claim is in the
 * application scope and not in the session, since the two requests of a double click may not share one yet.
 */
export async function once<T>(
  services: Services,
  userId: string | undefined,
  token: unknown,
  action: () => T | PromiseLike<T>,
): Promise<T> {
  const { clock, onceProtector, sharedValues } = services;
  const [, body = '', expiry, tag = ''] = (typeof token === 'string' && TOKEN.exec(token)) || [];
  if (!onceProtector.verify(body, tag))
    throw new HatcheckError('invalid_request', 'The once-only token is missing or not valid.');
  if (clock.now() >= Number(expiry) * 1000)
    throw new HatcheckError('link_expired', 'This form is too old. Load it again.');

  const key = `once ${body}`;
  const mine: Claim = { by: randomId(), userId };
  const waitingSince = clock.now();
  for (let polls = 0; ; polls++) {
    const claim = (await sharedValues.addIfAbsent(key, mine, KEPT)) as Claim;
    if (claim.by === mine.by) break;
    if (claim.userId !== userId || claim.outcome === 'lost') throw alreadySubmitted();
    if (claim.outcome) return claim.outcome.result as T;
    // The first request is still at work, or died at work: then nobody knows whether it acted, so it is not repeated.
    if (clock.now() - waitingSince >= WAIT_MS || polls >= WAIT_MS / POLL_MS) throw alreadySubmitted();
    await sleep(POLL_MS);
  }

  let result: T;
  try {
    result = await action();
  } catch (error) {
    await sharedValues.set(key, undefined).catch(() => {});
    throw error;
  }
  // The action has happened, so its caller must hear so.
  await sharedValues.set(key, { ...mine, outcome: { result } }, KEPT).catch((error: unknown) => {
    services.log.error(describeError(error), 'the result of a once-only action could not be stored');
    return sharedValues.set(key, { ...mine, outcome: 'lost' }, KEPT).catch(() => {});
  });
  return result;
}
