import { createReadStream } from 'node:fs';
import { refusal } from './report.js';

const HEAD_CHARACTERS = 32 * 1024;

export interface TextFile {
  /** The first lines, of which the last may be cut short. */
  head: string[];
  /** It is in a code page that nobody has named, so only its ASCII can be trusted. */
  isAsciiOnly: boolean;
  chunks(): AsyncGenerator<string>;
}

async function* decode(path: string, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  for await (const bytes of createReadStream(path)) yield decoder.decode(bytes, { stream: true });
  yield decoder.decode();
}

async function headOf(path: string, encoding: string): Promise<string[] | undefined> {
  let head = '';
  try {
    for await (const text of decode(path, encoding)) if (head.length < HEAD_CHARACTERS) head += text;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_ENCODING_INVALID_ENCODED_DATA') return undefined;
    throw error;
  }
  return head.split(/\r\n|\n|\r/);
}

async function markedEncoding(path: string, name: string): Promise<string | undefined> {
  const start = Buffer.concat(await createReadStream(path, { end: 3 }).toArray()).toString('hex');
  if (/^(504b0304|d0cf11e0)/.test(start)) throw refusal(`${name} is a workbook or an archive. Save it as CSV UTF-8.`);
  if (/^(fffe0000|0000feff)/.test(start)) throw refusal(`${name} is UTF-32. Save it as UTF-8 or UTF-16.`);
  if (/^(fffe|..00..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..00..)/.test(start)) return 'utf-16be';
  return start.startsWith('efbbbf') ? 'utf-8' : undefined;
}

/** Reads the whole file once, since its last byte may be the one that shows that it is not UTF-8. */
export async function openTextFile(path: string, name: string, codePage: string | undefined): Promise<TextFile> {
  const marked = await markedEncoding(path, name);
  const encodings = marked ? [marked] : ['utf-8', codePage ?? 'windows-1252'];
  for (const [attempt, encoding] of encodings.entries()) {
    const head = await headOf(path, encoding);
    if (head) return { head, isAsciiOnly: attempt > 0 && !codePage, chunks: () => decode(path, encoding) };
  }
  throw refusal(`${name} is not valid ${encodings.join(' or ')}. It may be cut short or damaged.`);
}
