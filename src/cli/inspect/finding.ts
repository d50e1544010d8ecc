/** What a value turned out to be. Beyond these fields it has those of its ticket, token or stored record. */
export interface Finding {
  format: string;
  expires?: Date | undefined;
  [field: string]: unknown;
}

/** A value that does not open. The message says which check failed and what to try, and never quotes the value. */
export class Unopened extends Error {}

/** A value as it was sent, and the name of its cookie if that was pasted too. */
export interface Candidate {
  value: string;
  cookie?: string;
  /** Why the value is incomplete. */
  fault?: string;
}
