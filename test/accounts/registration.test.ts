import { expect, it } from 'vitest';
import { PASSWORD, startApp } from '../support/app.js';

const email = ['must be an address like name@example.com'];
const password = ['must be at least 8 characters'];

it('reports every fault of a registration at once', async () => {
  const app = await startApp();
  for (const [json, code, errors] of [
    [{ email: 'ada', password: 'short' }, 'invalid_input', { email, password }],
    [{ email: 'ada', password: PASSWORD }, 'invalid_input', { email }],
    [{ email: 'ada@example.com', password: 'short' }, 'invalid_password', { password }],
    [{ email: 'ada@example.com', password: 1 }, 'invalid_input', { password: ['must be of type string'] }],
    [{}, 'invalid_input', { email: ['is required'], password: ['is required'] }],
    [null, 'invalid_input', { '': ['must be of type object'] }],
  ]) {
    const { status, body } = await app.agent().post('/auth/register', { json });
    expect([status, body.code, body.errors]).toEqual([400, code, errors]);
  }
  const page = await app.agent().post('/account/register', { form: { email: 'ada', password: 'password1' } });
  expect(page.text).toContain(email[0]);
  expect(page.text).toContain('is too common');
  expect(await app.hatcheck.users.list()).toEqual([]);
});
