import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { RowFault, refusal } from './report.js';
import { type Cell, Columns } from './source.js';
import { nameKey, type TableShape } from './tables.js';
import { parseFlag } from './values.js';

const DELIMITERS = ['\t', ',', ';', '|'];
const MAX_TITLE_LINES = 20;
const MAX_ROW_BYTES = 1024 * 1024;
const FLAG_COLUMN = /^Is[A-Z]|Confirmed$|Enabled$/;
/** What the tools print around the rows. */
export const CHATTER = /^(?:Completion time: |Changed database context to |sep=.$)/;

export interface Layout {
  columns: Columns;
  width: number;
  /** How many lines come before the rows. */
  skip: number;
  options: Options;
  cellsOf(record: string[]): Cell[];
}

/** SSMS and sqlcmd write NULL, sqlcmd pads with spaces, and bcp writes an empty string as a NUL. */
function clean(text: string): Cell {
  const value = text.trim();
  return value === '' || value === 'NULL' || value === '\0' ? null : value;
}

function delimited(delimiter: string): Pick<Layout, 'options' | 'cellsOf'> {
  const options = {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_quotes: true,
    relax_column_count: true,
    max_record_size: MAX_ROW_BYTES,
  };
  return { options, cellsOf: (record) => record.map(clean) };
}

/** sqlcmd's default, and SSMS's "Results to File": the dashed rule shows where the columns are. */
function fixedWidth(rule: string): Pick<Layout, 'options' | 'cellsOf'> {
  const starts = [...rule.matchAll(/-+/g)].map(({ index }) => index);
  return {
    options: { ...delimited('\uffff').options, quote: false },
    cellsOf([line = '']) {
      if (/^\(.*\)$/.test(line.trim()) || CHATTER.test(line)) return [clean(line)];
      if (starts.some((start) => (line[start - 1] ?? ' ') !== ' ')) {
        throw new RowFault('it does not line up with the dashed rule. Export with a separator');
      }
      return starts.map((start, column) => clean(line.slice(start, starts[column + 1])));
    },
  };
}

function split(line: string, { options, cellsOf }: Pick<Layout, 'options' | 'cellsOf'>): Cell[] {
  try {
    return cellsOf(parse(line, options)[0] ?? []);
  } catch {
    // A line that this way of splitting cannot read speaks for another way.
    return [];
  }
}

function fits(names: readonly string[], cells: Cell[]): boolean {
  if (names.length !== cells.length) return false;
  const cell = (name: string): Cell => cells[names.indexOf(name)] ?? null;
  const folded = cell('NormalizedName');
  if (folded !== null && nameKey(folded.toUpperCase()) !== nameKey(cell('Name')?.toUpperCase() ?? '')) return false;
  if (names.includes('Name') && cell('Name') === null) return false;
  return names.every((name) => !FLAG_COLUMN.test(name) || parseFlag(cell(name) ?? '') !== undefined);
}

/** Finds the header among the first lines, or else the one known order of columns that the first row fits. */
export function findLayout(file: string, head: string[], table: TableShape): Layout | undefined {
  const lines = head.slice(0, MAX_TITLE_LINES);
  const known = new Set([...table.layouts.flat(), 'Email'].map(nameKey));
  for (const [index, line] of lines.entries()) {
    const rule = head[index + 1] ?? '';
    for (const way of [...DELIMITERS.map(delimited), ...(/^-+( -+)+ *$/.test(rule) ? [fixedWidth(rule)] : [])]) {
      const names = split(line, way).map((name) => name ?? '');
      if (names.filter((name) => known.has(nameKey(name))).length < 2) continue;
      const width = names.findLastIndex((name) => name !== '') + 1;
      return { ...way, columns: new Columns(names).require(file, table), width, skip: index + 1 };
    }
  }
  const skip = head.findIndex((line) => line.trim() !== '' && !CHATTER.test(line) && !/^\(0 .*\)\s*$/.test(line));
  if (skip < 0) return undefined;
  for (const way of DELIMITERS.map(delimited)) {
    const cells = split(head[skip] ?? '', way);
    const [names, another] = table.layouts.filter((layout) => fits(layout, cells));
    if (names && !another) return { ...way, columns: new Columns(names), width: names.length, skip };
  }
  throw refusal(
    `${file} row ${skip + 1} is neither a header with ${table.required.join(', ')} nor a row in a standard order of ` +
      `${table.name}. Add a header, and separate the columns by commas, semicolons, tabs or bars.`,
  );
}
