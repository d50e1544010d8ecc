import { RowFault, refusal } from './report.js';
import { nameKey, type TableShape } from './tables.js';
import { parseFlag } from './values.js';

export type Cell = string | null;

export interface Source {
  /** The file's or the table's own name, if there is one. */
  find(table: string): string | undefined;
  /** A row that cannot be split into its columns is given as a fault. */
  rows(table: TableShape): AsyncIterable<Row | { number: number; fault: string }>;
  close(): Promise<void>;
}

export class Columns {
  readonly #positions = new Map<string, number | undefined>();
  readonly #keys: string[];

  constructor(names: readonly string[]) {
    this.#keys = names.map(nameKey);
  }

  positionOf(name: string): number | undefined {
    if (!this.#positions.has(name)) {
      const position = this.#keys.indexOf(nameKey(name));
      if (position !== this.#keys.lastIndexOf(nameKey(name))) throw new RowFault(`the header has ${name} twice`);
      this.#positions.set(name, position < 0 ? undefined : position);
    }
    return this.#positions.get(name);
  }

  missing(names: readonly string[]): string[] {
    return names.filter((name) => !this.#keys.includes(nameKey(name)));
  }

  require(place: string, { required }: TableShape): this {
    const missing = this.missing(required);
    if (missing.length > 0) throw refusal(`${place} has no column ${missing.join(', ')}.`);
    return this;
  }
}

export class Row {
  constructor(
    readonly number: number,
    readonly columns: Columns,
    private readonly cells: readonly Cell[],
    /** The file is not Unicode, and nobody has said what it is. */
    private readonly isAsciiOnly = false,
  ) {}

  has(column: string): boolean {
    return this.columns.positionOf(column) !== undefined;
  }

  /** Empty text is no value. */
  text(column: string): Cell {
    const value = this.cells[this.columns.positionOf(column) ?? -1] || null;
    if (value !== null && this.isAsciiOnly && /\P{ASCII}/u.test(value)) {
      throw new RowFault(
        `${column} is in a code page that the file does not name. Give one, such as --encoding windows-1252, or export as Unicode`,
      );
    }
    if (value?.includes('\0')) throw new RowFault(`${column} holds a NUL character`);
    return value;
  }

  required(column: string): string {
    const value = this.text(column);
    if (value === null) throw new RowFault(`${column} is empty or NULL`);
    return value;
  }

  /** `absent` is for a table without the column. An empty cell is a fault, since a flag may guard the account. */
  flag(column: string, absent = false): boolean {
    if (!this.has(column)) return absent;
    const flag = parseFlag(this.text(column) ?? '');
    if (flag === undefined) throw new RowFault(`${column} is not 0, 1, True or False`);
    return flag;
  }
}

/** Finds a name whatever its case and its schema, and refuses to choose between two. */
export function findAmong(names: readonly string[], table: string, bare: (name: string) => string): string | undefined {
  // Underscores count, since AspNetUsers and aspnet_Users are different tables.
  const spellings = [table, table.replace(/(?<=[a-z])(?=[A-Z])/g, '_')].map((name) => name.toLowerCase());
  const [found, another] = names.filter((name) =>
    spellings.includes(
      bare(name)
        .toLowerCase()
        .replace(/["[\]]/g, ''),
    ),
  );
  if (another) throw refusal(`Both ${found} and ${another} could be the table ${table}. Leave one.`);
  return found;
}
