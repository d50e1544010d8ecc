import type { IncomingMessage } from 'node:http';
import { HatcheckError } from '../../base/errors.js';
import { FORM_TYPE, mediaTypeOf } from '../../http/body.js';

/** A body parser that ran before Hatcheck has emptied the stream, so its result is written back into bytes. */
export function restoreBody(body: unknown, contentType: string | undefined): Uint8Array {
  if (body instanceof Uint8Array) return body;
  if (body === undefined || typeof body === 'string') return Buffer.from(body ?? '');
  if (mediaTypeOf({ header: () => contentType }) !== FORM_TYPE) {
    try {
      return Buffer.from(JSON.stringify(body));
    } catch {
      throw new HatcheckError('invalid_request', 'The body is nested too deeply.');
    }
  }
  const fields = Object.entries(body ?? {}).flatMap(([name, values]) =>
    [values].flat().flatMap((value): [string, string][] => (typeof value === 'string' ? [[name, value]] : [])),
  );
  return Buffer.from(new URLSearchParams(fields).toString());
}

export async function readNodeBody(
  req: IncomingMessage & { body?: unknown },
  limitBytes: number,
): Promise<Uint8Array | undefined> {
  if (req.readableEnded) {
    const bytes = restoreBody(req.body, req.headers['content-type']);
    return bytes.length > limitBytes ? undefined : bytes;
  }
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const cutShort = (): void => {
      if (!req.readableEnded) reject(new HatcheckError('invalid_request', 'The request ended before its body did.'));
    };
    // Past the limit the rest is read and dropped: a client that is still sending would not see the answer.
    req.on('data', (chunk: Buffer | string) => {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      length += bytes.length;
      if (length <= limitBytes) chunks.push(bytes);
      else resolve(undefined);
    });
    req.on('end', () => resolve(Buffer.concat(chunks)));
    req.on('error', cutShort).on('close', cutShort);
    if (req.destroyed) cutShort();
    req.resume();
  });
}
