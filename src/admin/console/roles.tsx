import { ADMIN_ROLE } from '../../accounts/admins.js';
import type { FormState, Markup } from '../../pages/kit.js';
import { originOf } from '../access.js';
import { pageOf } from '../listing.js';
import { addRole, type Role, removeRole, roleList } from '../roles.js';
import { Action, byIntent, Confirmed } from './forms.js';
import { Frame } from './frame.js';
import type { ConsolePage, Screen } from './screen.js';
import { List } from './table.js';

async function show(screen: Screen, form: FormState): Promise<Markup> {
  const { t, Card, Field, Button, href } = screen;
  const page = await pageOf(roleList(screen.parts), screen.query);
  const removal = ({ name }: Role): Markup =>
    name === ADMIN_ROLE ? (
      <span class="muted">{t('admin.role.builtIn')}</span>
    ) : (
      <Confirmed
        screen={screen}
        intent="delete"
        hidden={{ role: name }}
        label={t('admin.role.delete')}
        lead={t('admin.role.deleteLead', { name })}
      />
    );
  return (
    <Frame screen={screen} section="roles" form={form}>
      <div class="columns">
        <Card>
          <List
            screen={screen}
            name="roles"
            page={page}
            columns={[
              [t('admin.name'), ({ name }) => <a href={href('/users', { role: name })}>{name}</a>],
              [t('admin.action'), removal],
            ]}
          />
        </Card>
        <Card title={t('admin.role.new')} level={2}>
          <Action intent="create">
            <Field {...form.field('name', t('admin.name'))} />
            <Button small>{t('admin.role.create')}</Button>
          </Action>
        </Card>
      </div>
    </Frame>
  );
}

export const rolesPage: ConsolePage = {
  path: '/roles',
  GET: async (screen) => screen.page(await show(screen, screen.blank())),
  POST(screen) {
    const { parts, done } = screen;
    const origin = originOf(screen.visit);
    return screen.submit(
      (form) => show(screen, form),
      (values) =>
        byIntent(values, {
          create: () => addRole(parts, { name: values.name }, origin).then(() => done('/roles', 'created')),
          delete: () => removeRole(parts, values.role, origin).then(() => done('/roles', 'deleted')),
        }),
    );
  },
};
