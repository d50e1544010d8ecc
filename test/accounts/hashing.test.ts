import { hash, verify } from '@node-rs/argon2';
import { expect, it, onTestFinished, vi } from 'vitest';
import { whenThreadIsFree } from '../../src/auth/passwords/hasher.js';
import { ADA, BOB, startWithAda, tryPassword } from '../auth/site.js';
import { gate, PASSWORD } from '../support/app.js';

vi.mock('@node-rs/argon2', async (original) => {
  const real = await original();
  return { ...real, hash: vi.fn(real.hash), verify: vi.fn(real.verify) };
});

const COST = '$argon2id$v=19$m=19456,t=2,p=1$';

it('stores passwords as salted Argon2id of 19 MiB, two passes and one lane', async () => {
  const app = await startWithAda();
  await app.addUser(BOB);
  const rows = await app.internals.store.db.selectFrom('hatcheck_users').select('password_hash').execute();
  expect(rows.map((row) => row.password_hash.slice(0, COST.length))).toEqual([COST, COST]);
  expect(rows[0]).not.toEqual(rows[1]);
});

it('gives every kind of failure the same answer after the same work, and the reason to the audit log only', async () => {
  const app = await startWithAda();
  await app.hatcheck.users.add({ email: 'none@example.com' });
  await app.hatcheck.users.update((await app.addUser(BOB)).id, { disabled: true });
  const answers = new Set();
  for (const [login, password, reason] of [
    [ADA, 'a guess', 'wrong_password'],
    ['nobody@example.com', PASSWORD, 'unknown_user'],
    ['none@example.com', PASSWORD, 'no_password'],
    [BOB, PASSWORD, 'disabled'],
  ]) {
    vi.clearAllMocks();
    const { status, text, headers } = await tryPassword(app.agent(), login, password);
    answers.add(JSON.stringify([status, text, { ...headers, date: '' }]));
    const made = await Promise.all(hash.mock.results.map(({ value }) => value));
    const computed = [...made, ...verify.mock.calls.map(([stored]) => stored)];
    expect(computed.map((each) => each.slice(0, COST.length))).toEqual([COST]);
    expect((await app.hatcheck.audit.list({ type: 'sign_in.failed' }))[0].detail.reason).toBe(reason);
  }
  expect([...answers]).toEqual([expect.stringContaining('invalid_credentials')]);
});

it('answers 503 when 256 hashes are waiting, and holds that against nobody', async () => {
  const app = await startWithAda({ auth: { lockout: { max: 1 } } });
  const pause = gate();
  onTestFinished(() => pause.open());
  const work = vi.fn(pause.pass);
  const jobs = Promise.allSettled(Array.from({ length: 400 }, () => whenThreadIsFree(work)));
  const running = work.mock.calls.length;
  const registration = { json: { email: BOB, password: PASSWORD } };
  for (const refused of [
    await tryPassword(app.agent(), ADA, PASSWORD),
    await app.agent().post('/auth/register', registration),
  ]) {
    expect(refused).toMatchObject({ status: 503, body: { code: 'overloaded' }, headers: { 'retry-after': '2' } });
  }
  pause.open();
  expect((await jobs).filter(({ status }) => status === 'fulfilled')).toHaveLength(running + 256);
  expect((await tryPassword(app.agent(), ADA, PASSWORD)).status).toBe(200);
});
