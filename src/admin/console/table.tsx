import type { Child } from 'hono/jsx';
import type { Markup } from '../../pages/kit.js';
import type { Page } from '../listing.js';
import type { Screen } from './screen.js';

type Columns<T> = [heading: string, cell: (item: T) => Child][];

export function Table<T>({ screen, items, columns }: { screen: Screen; items: T[]; columns: Columns<T> }): Markup {
  if (items.length === 0) return <p class="muted">{screen.t('admin.empty')}</p>;
  return (
    <table>
      <thead>
        <tr>
          {columns.map(([heading]) => (
            <th scope="col">{heading}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {items.map((item) => (
          <tr>
            {columns.map(([heading, cell]) => (
              <td data-label={heading}>{cell(item)}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

interface ListProps<T> {
  screen: Screen;
  /** The same in the console's path and in the API's. */
  name: string;
  page: Page<T>;
  columns: Columns<T>;
}

/** One page of a list, with the way to the others and to its export. */
export function List<T>({
  screen,
  name,
  page: { items, page, pages, total, truncated },
  columns,
}: ListProps<T>): Markup {
  const { t, href, query } = screen;
  const { page: _, pageSize, ...filters } = query;
  const number = (value: number): string => value.toLocaleString('en');
  const step = (label: 'first' | 'previous' | 'next' | 'last', to: number): Markup =>
    to === page || to < 1 || to > pages ? (
      <span class="muted">{t(`admin.${label}`)}</span>
    ) : (
      <a href={href(`/${name}`, { ...filters, pageSize, page: String(to) })}>{t(`admin.${label}`)}</a>
    );
  return (
    <>
      <Table screen={screen} items={items} columns={columns} />
      <div class="list-end">
        <span class="muted">{t(truncated ? 'admin.truncated' : 'admin.total', { count: number(total) })}</span>
        <nav aria-label={t('admin.pages')}>
          {step('first', 1)}
          {step('previous', page - 1)}
          <strong>{t('admin.pageOf', { page: number(page), pages: number(pages) })}</strong>
          {step('next', page + 1)}
          {step('last', pages)}
        </nav>
        <a href={href(`/api/${name}.csv`, filters)}>{t('admin.export')}</a>
      </div>
    </>
  );
}
