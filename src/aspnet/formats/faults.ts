/** A value that does not open. Its message names the check that failed, for the operator alone. */
export class FormatFault extends Error {}

/** A configuration that cannot be used. Its message names the cause and what to change, and never holds a key. */
export class AspNetConfigError extends Error {
  override readonly name = 'AspNetConfigError';
}

/** Reads and writes one kind of ASP.NET ticket. Reading does not look at the expiry. */
export interface TicketFormat<Ticket> {
  /** `undefined` for every failure alike. */
  read(text: string): Ticket | undefined;
  write(ticket: Ticket): string;
}

/** Encrypts and authenticates bytes for one list of purposes. */
export interface BytesProtector {
  protect(plaintext: Uint8Array): Buffer;
  /** `undefined` for every failure alike. */
  unprotect(payload: Uint8Array): Buffer | undefined;
}

/** A protector that throws a `FormatFault` to say why. */
export interface Envelope {
  seal(plaintext: Uint8Array): Buffer;
  open(payload: Buffer): Buffer;
}

export interface Opened<Ticket> {
  ticket: Ticket;
  /** Decrypted and decompressed. */
  plaintext: Buffer;
  /** The authenticated bytes, which are the same however the text spells them. */
  payload: Buffer;
}

/** A ticket format that throws a `FormatFault` to say why. */
export interface Codec<Ticket> {
  open(text: string): Opened<Ticket>;
  write(ticket: Ticket): string;
}

export function orUndefined<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof FormatFault) return undefined;
    throw error;
  }
}

export function quietFormat<Ticket>(codec: Codec<Ticket>): TicketFormat<Ticket> {
  return {
    read: (text) => (typeof text === 'string' ? orUndefined(() => codec.open(text).ticket) : undefined),
    write: (ticket) => codec.write(ticket),
  };
}

export function quietProtector(envelope: Envelope): BytesProtector {
  return {
    protect: (plaintext) => envelope.seal(plaintext),
    unprotect: (payload) =>
      payload instanceof Uint8Array ? orUndefined(() => envelope.open(Buffer.from(payload))) : undefined,
  };
}
