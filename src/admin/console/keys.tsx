import { readForm } from '../../http/body.js';
import { originOf } from '../access.js';
import { keyList } from '../keys.js';
import { pageOf } from '../listing.js';
import { Action } from './forms.js';
import { Frame, Time } from './frame.js';
import type { ConsolePage } from './screen.js';
import { List } from './table.js';

export const keysPage: ConsolePage = {
  path: '/keys',
  async GET(screen) {
    const { t, Card, Button } = screen;
    const page = await pageOf(keyList(screen.parts), screen.query);
    const rotate = (
      <Action intent="rotate" hidden={{ once: screen.visit.onceToken() }}>
        <Button small>{t('admin.key.rotate')}</Button>
      </Action>
    );
    return screen.page(
      <Frame screen={screen} section="keys" tools={rotate}>
        <Card lead={t('admin.key.rotateLead')}>
          <List
            screen={screen}
            name="keys"
            page={page}
            columns={[
              [t('admin.id'), ({ id }) => <code>{id}</code>],
              [
                t('admin.key.purpose'),
                ({ kind }) => t(kind === 'protection' ? 'admin.key.protection' : 'admin.key.signing'),
              ],
              [
                t('admin.status'),
                ({ state }) => (
                  <span class={state === 'active' ? 'badge' : 'badge plain'}>{t(`admin.key.${state}`)}</span>
                ),
              ],
              [t('admin.key.activates'), ({ activatesAt }) => <Time at={activatesAt} />],
            ]}
          />
        </Card>
      </Frame>,
    );
  },
  async POST({ visit, parts, done }) {
    await visit.once((await readForm(visit.host)).once, () => parts.ring.rotate(originOf(visit)));
    return done('/keys', 'rotated');
  },
};
