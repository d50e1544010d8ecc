// A long value goes as `name=<marker>N` and the pieces `nameC1` to `nameCN`, as in ASP.NET. Nothing here escapes.
import { cookieError } from './attributes.js';

export interface ChunkFormat {
  /** What comes before the number of pieces. */
  marker: string;
  /** The longest `Set-Cookie` line, with its name and attributes. */
  maxLineBytes: number;
}

export const OWN_CHUNKS: ChunkFormat = { marker: 'chunks-', maxLineBytes: 4096 };

/** Pieces of one name from several paths can be joined in many ways, and each may cost a decryption. */
const MAX_JOINS = 16;
/** "C" and two digits. */
const SUFFIX_BYTES = 3;

function pieceCount(value: string, { marker }: ChunkFormat): number {
  const count = value.startsWith(marker) ? value.slice(marker.length) : '';
  return /^[1-9]\d*$/.test(count) ? Number(count) : 0;
}

/** The cookies that hold an ASCII value, when each line also carries `attributeBytes`. */
export function splitValue(
  name: string,
  value: string,
  attributeBytes: number,
  format: ChunkFormat,
): [name: string, value: string][] {
  const room = format.maxLineBytes - `${name}=`.length - attributeBytes;
  // A value that looks like a marker goes as a piece, or it would be read as one.
  if (value.length <= room && pieceCount(value, format) === 0) return [[name, value]];
  const size = room - SUFFIX_BYTES;
  const count = Math.ceil(value.length / size);
  if (size < `${format.marker}99`.length || count > 99) throw cookieError(name, 'It is too long to be split.');
  const pairs: [string, string][] = [[name, `${format.marker}${count}`]];
  for (let at = 0; at < count; at++) pairs.push([`${name}C${at + 1}`, value.slice(at * size, (at + 1) * size)]);
  return pairs;
}

/** The whole values under a name, in the browser's order. One with a missing piece is left out. */
export function joinValues(name: string, valuesOf: (name: string) => string[], format: ChunkFormat): string[] {
  return [...new Set(valuesOf(name))].flatMap((value) => {
    const count = pieceCount(value, format);
    let joins = [count === 0 ? value : ''];
    for (let number = 1; number <= count && joins.length > 0; number++) {
      const pieces = valuesOf(`${name}C${number}`);
      joins = joins.flatMap((start) => pieces.map((piece) => start + piece)).slice(0, MAX_JOINS);
    }
    return joins;
  });
}

/** The name that this one is a piece of, if that cookie's marker counts it. `planC1` may be a cookie of its own. */
export function ownerOfPiece(
  name: string,
  valuesOf: (name: string) => string[],
  format: ChunkFormat,
): string | undefined {
  const [, owner, number] = /^(.+)C([1-9]\d?)$/.exec(name) ?? [];
  return owner && valuesOf(owner).some((value) => pieceCount(value, format) >= Number(number)) ? owner : undefined;
}
