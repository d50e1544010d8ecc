import type { User } from '../../accounts/user-rows.js';
import type { Claims } from '../../auth/principal.js';
import { HatcheckError } from '../../base/errors.js';
import type { FormState, Markup } from '../../pages/kit.js';
import { actorOf } from '../access.js';
import { pageOf } from '../listing.js';
import { userList } from '../users.js';
import { Action, byIntent, linesOf } from './forms.js';
import { Frame, Time } from './frame.js';
import { type ConsolePage, type Screen, userPath } from './screen.js';
import { List } from './table.js';

const NOT_AN_OBJECT = 'must be a JSON object';

export function Status({ screen: { t }, user }: { screen: Screen; user: User & { lockedOut?: boolean } }): Markup {
  return (
    <span class="badges">
      <span class={user.disabled ? 'badge bad' : 'badge'}>
        {t(user.disabled ? 'admin.user.disabled' : 'admin.user.active')}
      </span>
      {user.lockedOut && <span class="badge bad">{t('admin.user.locked')}</span>}
      {user.twoFactor && <span class="badge">{t('admin.user.twoFactor')}</span>}
      {user.email && !user.emailConfirmed && <span class="badge plain">{t('admin.user.unconfirmed')}</span>}
    </span>
  );
}

export function RolesAndClaims({ screen: { t, Field }, form }: { screen: Screen; form: FormState }): Markup {
  return (
    <>
      <Field {...form.field('roles', t('admin.roles'))} type="multiline" hint={t('admin.onePerLine')} optional />
      <Field
        {...form.field('claims', t('admin.user.claims'))}
        type="multiline"
        hint={form.failure?.fields?.claims?.includes(NOT_AN_OBJECT) ? undefined : t('admin.user.claimsHint')}
        optional
      />
    </>
  );
}

export function claimsOf(text = ''): Claims {
  try {
    const claims = JSON.parse(text.trim() || '{}');
    if (claims && typeof claims === 'object' && !Array.isArray(claims)) return claims;
  } catch {
    // Told below, like any other text that is not an object.
  }
  throw new HatcheckError('invalid_input', `claims ${NOT_AN_OBJECT}.`, { fields: { claims: [NOT_AN_OBJECT] } });
}

export const usersPage: ConsolePage = {
  path: '/users',
  async GET(screen) {
    const { t, Card, Field, Checkbox, Button, href, query } = screen;
    const page = await pageOf(userList(screen.parts), query);
    const add = (
      <Button href={href('/new-user')} small>
        {t('admin.user.new')}
      </Button>
    );
    return screen.page(
      <Frame screen={screen} section="users" tools={add}>
        <Card>
          <form class="filters" method="get">
            <Field name="q" label={t('admin.user.searchFor')} type="search" value={query.q} optional />
            <Field name="role" label={t('admin.user.role')} value={query.role} optional />
            <Checkbox name="status" value="disabled" label={t('admin.user.onlyDisabled')} checked={'status' in query} />
            <Button variant="quiet" small>
              {t('admin.user.search')}
            </Button>
          </form>
          <List
            screen={screen}
            name="users"
            page={page}
            columns={[
              [t('admin.user.name'), (user) => <a href={href(userPath(user.id))}>{user.name}</a>],
              [t('admin.user.email'), (user) => user.email],
              [t('admin.roles'), (user) => user.roles.join(', ')],
              [t('admin.status'), (user) => <Status screen={screen} user={user} />],
              [t('admin.created'), (user) => <Time at={user.createdAt} />],
            ]}
          />
        </Card>
      </Frame>,
    );
  },
};

function NewUser({ screen, form }: { screen: Screen; form: FormState }): Markup {
  const { t, Card, Field, Checkbox, Button } = screen;
  return (
    <Frame screen={screen} section="users" title={t('admin.user.new')} form={form}>
      <div class="narrow">
        <Card>
          <Action intent="create">
            <Field {...form.field('email', t('admin.user.email'))} type="email" />
            <Checkbox
              name="emailConfirmed"
              label={t('admin.user.confirmed')}
              checked={'emailConfirmed' in form.values}
            />
            <Field {...form.field('name', t('admin.user.name'))} hint={t('admin.user.nameHint')} optional />
            <Field
              {...form.field('password', t('admin.user.password'))}
              type="password"
              autocomplete="new-password"
              hint={t('admin.user.passwordHint')}
              optional
            />
            <RolesAndClaims screen={screen} form={form} />
            <Button small>{t('admin.user.create')}</Button>
          </Action>
        </Card>
      </div>
    </Frame>
  );
}

// Not below /users, where an imported user may have any id.
export const newUserPage: ConsolePage = {
  path: '/new-user',
  GET: async (screen) => screen.page(<NewUser screen={screen} form={screen.blank()} />),
  POST: (screen) =>
    screen.submit(
      (form) => <NewUser screen={screen} form={form} />,
      (values) =>
        byIntent(values, {
          async create() {
            const user = {
              email: values.email ?? '',
              emailConfirmed: 'emailConfirmed' in values,
              name: values.name?.trim() || undefined,
              password: values.password || undefined,
              roles: linesOf(values.roles),
              claims: claimsOf(values.claims),
            };
            return screen.done(userPath((await screen.parts.users.add(user, actorOf(screen.visit))).id), 'created');
          },
        }),
    ),
};
