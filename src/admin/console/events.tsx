import type { Child } from 'hono/jsx';
import { userExists } from '../../accounts/user-rows.js';
import type { AuditEvent } from '../../audit/audit.js';
import type { Db } from '../../store/tables.js';
import { eventList } from '../events.js';
import { pageOf } from '../listing.js';
import { Frame, Time } from './frame.js';
import { type ConsolePage, userPath } from './screen.js';
import { List } from './table.js';

async function namesIn(db: Db, events: AuditEvent[]): Promise<Map<string, string>> {
  const ids = events.flatMap(({ userId, detail }) => [userId, detail.by]).filter((id) => typeof id === 'string');
  if (ids.length === 0) return new Map();
  const rows = await db
    .selectFrom('hatcheck_users')
    .select(['id', 'name'])
    .where('id', 'in', ids)
    .where(userExists)
    .execute();
  return new Map(rows.map(({ id, name }) => [id, name]));
}

function detailOf({ clientId, detail: { by: _, ...detail } }: AuditEvent): Child {
  const entries = Object.entries(detail).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
  const all = clientId ? [`client: ${clientId}`, ...entries] : entries;
  return all.length > 0 && <code class="detail">{all.join(', ')}</code>;
}

export const eventsPage: ConsolePage = {
  path: '/audit',
  async GET(screen) {
    const { t, Card, Field, Button, href, query, parts } = screen;
    const page = await pageOf(eventList(parts), query);
    const names = await namesIn(parts.store.db, page.items);
    const person = (id: unknown): Child =>
      typeof id === 'string' && (names.has(id) ? <a href={href(userPath(id))}>{names.get(id)}</a> : id);
    return screen.page(
      <Frame screen={screen} section="audit">
        <Card lead={`${t('admin.event.retention', { count: parts.retentionDays })} ${t('admin.event.typeHint')}`}>
          <form class="filters" method="get">
            {(['type', 'userId', 'address'] as const).map((name) => (
              <Field name={name} label={t(`admin.event.${name}`)} value={query[name]} optional />
            ))}
            <Field name="clientId" label={t('admin.client.id')} value={query.clientId} optional />
            {(['from', 'to'] as const).map((name) => (
              <Field name={name} label={t(`admin.event.${name}`)} type="date" value={query[name]} optional />
            ))}
            <Button variant="quiet" small>
              {t('admin.event.filter')}
            </Button>
          </form>
          <List
            screen={screen}
            name="audit"
            page={page}
            columns={[
              [t('admin.event.time'), ({ at }) => <Time at={at} />],
              [t('admin.event.type'), ({ type }) => <a href={href('/audit', { type })}>{type}</a>],
              [t('admin.event.user'), ({ userId }) => person(userId)],
              [t('admin.event.by'), ({ detail }) => person(detail.by)],
              [t('admin.event.address'), ({ address }) => address],
              [t('admin.event.detail'), detailOf],
            ]}
          />
        </Card>
      </Frame>,
    );
  },
};
