// The encodings of .NET's BinaryReader and BinaryWriter.
import { FormatFault } from './faults.js';

const MAX_VARINT_BYTES = 5;
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function malformed(what: string): FormatFault {
  return new FormatFault(`malformed: ${what}`);
}

export class ByteReader {
  #at = 0;

  constructor(private readonly bytes: Buffer) {}

  get isAtEnd(): boolean {
    return this.#at === this.bytes.length;
  }

  expectEnd(): void {
    if (!this.isAtEnd) throw malformed('bytes follow the end of the ticket');
  }

  byte(): number {
    return this.#take(1).readUInt8();
  }

  bool(): boolean {
    const value = this.byte();
    if (value > 1) throw malformed('a flag is neither 0 nor 1');
    return value === 1;
  }

  int32(): number {
    return this.#take(4).readInt32LE();
  }

  int64(): bigint {
    return this.#take(8).readBigInt64LE();
  }

  /** A count, then that many items. Each takes at least a byte, so a false count cannot make it allocate. */
  list<T>(item: () => T): T[] {
    const count = this.int32();
    if (count < 0 || count > this.bytes.length - this.#at) throw malformed('a count is larger than the ticket');
    return Array.from({ length: count }, item);
  }

  string(): string {
    const bytes = this.#take(this.#varint());
    try {
      return utf8.decode(bytes);
    } catch {
      throw malformed('a text is not UTF-8');
    }
  }

  wideString(): string {
    return this.#take(this.#varint() * 2).toString('utf16le');
  }

  #varint(): number {
    let value = 0;
    for (let index = 0; index < MAX_VARINT_BYTES; index++) {
      const byte = this.byte();
      value += (byte & 0x7f) * 128 ** index;
      if (byte < 0x80) return value;
    }
    throw malformed('a length is too long');
  }

  #take(length: number): Buffer {
    if (length > this.bytes.length - this.#at) throw malformed('the ticket ends too soon');
    this.#at += length;
    return this.bytes.subarray(this.#at - length, this.#at);
  }
}

export class ByteWriter {
  readonly #parts: Buffer[] = [];

  byte(value: number): this {
    return this.#fixed(1, (bytes) => bytes.writeUInt8(value));
  }

  bool(value: boolean): this {
    return this.byte(value ? 1 : 0);
  }

  int32(value: number): this {
    return this.#fixed(4, (bytes) => bytes.writeInt32LE(value));
  }

  int64(value: bigint): this {
    return this.#fixed(8, (bytes) => bytes.writeBigInt64LE(value));
  }

  list<T>(items: readonly T[], write: (item: T) => void): this {
    this.int32(items.length);
    for (const item of items) write(item);
    return this;
  }

  string(text: string): this {
    if (/\p{Cs}/u.test(text)) throw new TypeError('A text in a ticket must be well-formed Unicode.');
    return this.#counted(Buffer.byteLength(text), Buffer.from(text));
  }

  wideString(text: string): this {
    return this.#counted(text.length, Buffer.from(text, 'utf16le'));
  }

  toBuffer(): Buffer {
    return Buffer.concat(this.#parts);
  }

  #counted(count: number, bytes: Buffer): this {
    let rest = count;
    for (; rest >= 0x80; rest >>>= 7) this.byte((rest & 0x7f) | 0x80);
    this.byte(rest).#parts.push(bytes);
    return this;
  }

  #fixed(length: number, write: (bytes: Buffer) => void): this {
    const bytes = Buffer.alloc(length);
    write(bytes);
    this.#parts.push(bytes);
    return this;
  }
}

export function uint32BigEndian(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, 4 * index);
  return bytes;
}

export function purposeBytes(purposes: readonly string[]): Buffer {
  return purposes.reduce((writer, purpose) => writer.string(purpose), new ByteWriter()).toBuffer();
}

/** More than any server takes in its headers. */
export const MAX_TEXT_LENGTH = 128 * 1024;

/** Refuses to write what could not be read back. */
export function toBase64Url(bytes: Buffer): string {
  const text = bytes.toString('base64url');
  if (text.length > MAX_TEXT_LENGTH)
    throw new RangeError(`A ticket may have ${MAX_TEXT_LENGTH} characters. Give it fewer claims.`);
  return text;
}

/** Node's decoder skips what it does not understand, so the text is checked first. */
export function fromBase64Url(text: string): Buffer {
  if (text.length > MAX_TEXT_LENGTH) throw malformed(`it is over ${MAX_TEXT_LENGTH} characters`);
  if (!/^[\w-]+$/.test(text) || text.length % 4 === 1) throw malformed('it is not base64url');
  return Buffer.from(text, 'base64url');
}
