import { onTestFinished } from 'vitest';
import { remoteBearer } from '../../src/adapters/bearer.js';
import { Agent } from '../support/agent.js';
import { capturedLog, listen } from '../support/app.js';

/** A service on node:http with no Hatcheck and no store. */
export async function startApi(options, policy) {
  const log = capturedLog();
  const bearer = remoteBearer({ log, ...options });
  onTestFinished(() => bearer.close());
  const guard = bearer.authorize(policy);
  const { base } = await listen((req, res) =>
    guard(req, res, () => res.setHeader('content-type', 'application/json').end(JSON.stringify(req.user))),
  );
  const call = (token) => new Agent(base).get('/', { token });
  return {
    bearer,
    call,
    logs: log.lines,
    status: async (token) => (await call(token)).status,
    /** The first word of the reason in the log, or the status if that is not 401. */
    async verdict(token) {
      const { status } = await call(token);
      return status === 401 ? log.lines.findLast((line) => line.reason).reason.split(':')[0] : status;
    },
  };
}
