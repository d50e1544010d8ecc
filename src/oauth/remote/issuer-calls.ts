import { createRemoteJWKSet, customFetch, type JWTVerifyGetKey } from 'jose';
import { z } from 'zod';
import { HatcheckError, messageOf } from '../../base/errors.js';
import { isPrivateChannel, type RemoteSettings } from './options.js';

const CALL_LIMIT_MS = 5000;
const MAX_ANSWER_BYTES = 256 * 1024;
const MAX_OPEN_CALLS = 256;

const keySetSchema = z.object({ keys: z.array(z.looseObject({})) });
const answerSchema = z.looseObject({ active: z.boolean() });

export interface Endpoints {
  keys: JWTVerifyGetKey | undefined;
  introspection: string | undefined;
  stream: string | undefined;
}

/** The cause goes to the log, and not to the caller. */
export function issuerUnavailable(cause: string): HatcheckError {
  const message = 'The issuer of the token could not be asked. Try again.';
  return new HatcheckError('issuer_unavailable', message, { cause, retryAfterSeconds: 1 });
}

async function readJson({ body }: Response): Promise<unknown> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body ?? []) {
    length += chunk.length;
    if (length > MAX_ANSWER_BYTES) throw new Error(`the answer is over ${MAX_ANSWER_BYTES} bytes`);
    chunks.push(chunk);
  }
  try {
    return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
  } catch {
    // The parser's message would quote the answer.
    throw new Error('the answer is not JSON');
  }
}

/** Every question to an issuer. Whatever goes wrong is `issuer_unavailable`, never a verdict on a token. */
export class IssuerCalls {
  /** RFC 6749 section 2.3.1. */
  readonly authorization: string;
  #endpoints: Promise<Endpoints> | undefined;
  #openCalls = 0;

  constructor(private readonly settings: RemoteSettings) {
    const pair = [settings.client?.id ?? '', settings.client?.secret ?? ''].map(encodeURIComponent).join(':');
    this.authorization = `Basic ${btoa(pair)}`;
  }

  endpoints(): Promise<Endpoints> {
    this.#endpoints ??= this.#discover().catch((error: unknown) => {
      this.#endpoints = undefined;
      throw error;
    });
    return this.#endpoints;
  }

  /** RFC 7662. */
  async introspect(fields: Record<string, string>): Promise<z.output<typeof answerSchema>> {
    const { introspection } = await this.endpoints();
    if (!introspection) throw issuerUnavailable('the metadata has no introspection_endpoint');
    return this.#required(introspection, answerSchema, new URLSearchParams(fields));
  }

  async #discover(): Promise<Endpoints> {
    const { issuer } = this.settings;
    const { origin, pathname, protocol } = new URL(issuer);
    const path = pathname.replace(/\/$/, '');
    // An issuer on the network must not point this service at its own loopback ports.
    const endpoint = z
      .string()
      .refine((url) => isPrivateChannel(url) && ['https:', protocol].includes(new URL(url).protocol), 'must be https')
      .optional();
    const schema = z.object({
      issuer: z.literal(issuer, 'differs from the option'),
      jwks_uri: endpoint,
      introspection_endpoint: endpoint,
      hatcheck_revocation_stream_endpoint: endpoint,
    });
    const metadata =
      (await this.#call(`${origin}${path}/.well-known/openid-configuration`, schema)) ??
      (await this.#required(`${origin}/.well-known/oauth-authorization-server${path}`, schema));
    const fetchKeys = async (url: string): Promise<Response> => Response.json(await this.#required(url, keySetSchema));
    return {
      keys: metadata.jwks_uri
        ? createRemoteJWKSet(new URL(metadata.jwks_uri), { [customFetch]: fetchKeys })
        : undefined,
      introspection: metadata.introspection_endpoint,
      stream: metadata.hatcheck_revocation_stream_endpoint,
    };
  }

  async #required<T>(url: string, schema: z.ZodType<T>, form?: URLSearchParams): Promise<T> {
    const answer = await this.#call(url, schema, form);
    if (answer === undefined) throw issuerUnavailable(`${url}: status 404`);
    return answer;
  }

  /** Gives nothing for a 404. */
  async #call<T>(url: string, schema: z.ZodType<T>, form?: URLSearchParams): Promise<T | undefined> {
    if (this.#openCalls >= MAX_OPEN_CALLS) throw issuerUnavailable(`${MAX_OPEN_CALLS} calls are unanswered`);
    this.#openCalls++;
    try {
      const response = await fetch(url, {
        ...(form && { method: 'POST', body: form }),
        headers: { accept: 'application/json', ...(form && { authorization: this.authorization }) },
        redirect: 'manual',
        signal: AbortSignal.timeout(CALL_LIMIT_MS),
      });
      if (response.status !== 200) {
        await response.body?.cancel();
        if (response.status === 404) return undefined;
        throw new Error(`status ${response.status}`);
      }
      const { data, error } = schema.safeParse(await readJson(response));
      if (!error) return data;
      throw new Error(error.issues.map(({ path, message }) => `${path.join('.')} ${message}`).join('; '));
    } catch (error) {
      throw issuerUnavailable(`${url}: ${messageOf((error as Error).cause ?? error)}`);
    } finally {
      this.#openCalls--;
    }
  }
}
