import { AspNetConfigError } from '../../aspnet/formats/faults.js';
import { HatcheckError } from '../../base/errors.js';
import type { SecretSettings } from '../../keys/secret.js';
import { AspNetOpener, type AspNetSources } from './aspnet.js';
import { type Candidate, type Finding, Unopened } from './finding.js';
import { openJwt, openReference } from './jwt.js';
import { openOwn } from './own.js';
import { candidatesIn } from './pasted.js';
import { printable } from './render.js';
import { ExistingStore } from './stored.js';

const UNKNOWN =
  "It is not a JWT, nor shaped like a cookie or token of Hatcheck's or ASP.NET's. Check that it was copied whole.";

export interface Inspection {
  /** At least one: a Cookie header may hold several values that open. */
  findings: Finding[];
  /** Why each of its other cookies did not open. */
  failures: string[];
}

async function open(candidate: Candidate, store: ExistingStore, aspnet: AspNetOpener): Promise<Finding> {
  const { value, fault } = candidate;
  if (fault) throw new Unopened(fault);
  const finding =
    (await openOwn(value, store)) ??
    (await openReference(value, store)) ??
    (await openJwt(value, store)) ??
    aspnet.open(candidate);
  if (!finding) throw new Unopened(UNKNOWN);
  return finding;
}

/** Opens whatever was pasted, or throws an error that says why nothing in it opens. */
export async function inspect(
  pasted: string,
  settings: SecretSettings & { aspnet: AspNetSources; now: number },
): Promise<Inspection> {
  const { findings, failures }: Inspection = { findings: [], failures: [] };
  const attempt = async (label: string, work: () => Promise<void>): Promise<void> => {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Unopened || error instanceof AspNetConfigError)) throw error;
      failures.push(printable(label + error.message));
    }
  };
  const store = new ExistingStore(settings);
  await attempt('', async () => {
    const [candidates, aspnet] = [candidatesIn(pasted), new AspNetOpener(settings.aspnet)];
    for (const candidate of candidates) {
      await attempt(candidates.length > 1 ? `${candidate.cookie}: ` : '', async () => {
        const { format, ...fields } = await open(candidate, store, aspnet);
        const expired = fields.expires && fields.expires.getTime() < settings.now;
        findings.push({ format, cookie: candidate.cookie, expired, ...fields });
      });
    }
  }).finally(() => store.close());
  if (findings.length === 0) throw new HatcheckError('invalid_input', failures.join('\n') || UNKNOWN);
  return { findings, failures };
}
