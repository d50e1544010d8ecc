import { isRecord } from './parse.js';
import type { Issue } from './types.js';

const TIMEOUT_MS = 10_000;

/** Nothing for an answer that is not the endpoint's, such as a proxy's own page. */
function issuesIn(answer: unknown): Issue[] | undefined {
  if (!isRecord(answer)) return undefined;
  if (answer.valid === true) return [];
  if (answer.valid !== false || !isRecord(answer.errors)) return undefined;
  const issues = Object.entries(answer.errors).flatMap(([field, messages]) =>
    [messages].flat().map((message) => ({ message: String(message), path: field ? field.split('.') : [] })),
  );
  return issues.length > 0 ? issues : undefined;
}

/** What the server finds wrong. Without its verdict, each of `fields` is wrong. */
export async function askServer(url: string, input: unknown, fields: readonly string[]): Promise<Issue[]> {
  const unchecked = fields.map((field) => ({ message: 'could not be checked', path: [field] }));
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(input),
      redirect: 'error',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const answer: unknown = await response.json();
    return (response.ok && issuesIn(answer)) || unchecked;
  } catch {
    return unchecked;
  }
}
