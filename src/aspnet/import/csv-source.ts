import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { CHATTER, findLayout, type Layout } from './csv-layout.js';
import { RowFault, refusal } from './report.js';
import { type Cell, findAmong, Row, type Source } from './source.js';
import type { TableShape } from './tables.js';
import { openTextFile } from './text-file.js';

const EXTENSION = /\.(csv|tsv|tab|txt|rpt|dat|bcp)$/i;
/** "(3 rows affected)", in any language. */
const ROW_COUNT = /^\((?:\D*\s)?(\d+)(?:\s.*)?\)$/;
const RULE = /^-+$/;

/** Nothing for a line that is no row, and the count for a line that gives one. */
function classify(cells: Cell[], { width }: Layout): 'row' | number | undefined {
  const filled = cells.filter((cell) => cell !== null);
  if (filled.every((cell) => RULE.test(cell)) || CHATTER.test(filled[0] ?? '')) return undefined;
  const count = filled.length === 1 && ROW_COUNT.exec(filled[0] ?? '');
  if (count) return Number(count[1]);
  if (cells.length >= width && cells.slice(width).every((cell) => cell === null)) return 'row';
  throw new RowFault(
    `it has ${cells.length} columns, not ${width}. The file may be cut short, or a value may hold a separator or a line break without quotes`,
  );
}

async function* readRows(
  folder: string,
  name: string,
  table: TableShape,
  codePage?: string,
): ReturnType<Source['rows']> {
  const file = await openTextFile(join(folder, name), name, codePage);
  const layout = findLayout(name, file.head, table);
  if (!layout) return;
  // An error in the pipeline also ends the loop below, which reports it.
  const records = pipeline(file.chunks(), parse(layout.options), () => {});
  let number = 0;
  let rows = 0;
  try {
    for await (const record of records) {
      if (++number <= layout.skip) continue;
      try {
        const cells = layout.cellsOf(record);
        const kind = classify(cells, layout);
        if (typeof kind === 'number' && kind !== rows) {
          yield {
            number,
            fault: `it counts ${kind} rows, but ${rows} come before it. Export again, or delete this line`,
          };
        }
        if (kind !== 'row') continue;
        rows++;
        yield new Row(number, layout.columns, cells, file.isAsciiOnly);
      } catch (error) {
        if (!(error instanceof RowFault)) throw error;
        rows++;
        yield { number, fault: error.message };
      }
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the file.
    const cause =
      error.code === 'CSV_MAX_RECORD_SIZE' ? 'it is over 1 MB, or a quote is never closed' : 'a quote is never closed';
    throw refusal(`${name} row ${Number(error.records) + 1}: ${cause}.`);
  }
}

export async function openCsvFolder(folder: string, codePage: string | undefined): Promise<Source> {
  const all = (await readdir(folder)).filter((name) => !/^(\.|~\$)/.test(name)).sort();
  const bare = (name: string): string => name.replace(/(\.(csv|txt))?\.\w+$/i, '').replace(/^.*\.|^dbo_/, '');
  const find = (table: string): string | undefined => {
    const found = findAmong(
      all.filter((name) => EXTENSION.test(name)),
      table,
      bare,
    );
    const unread = found ? undefined : findAmong(all, table, bare);
    if (unread) throw refusal(`${unread} is not a .csv, .tsv, .txt or .rpt file. Save it as CSV UTF-8.`);
    return found;
  };
  return { find, rows: (table) => readRows(folder, find(table.name) ?? '', table, codePage), close: async () => {} };
}
