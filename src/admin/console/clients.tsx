import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { ClientSettings } from '../../oauth/clients/client.js';
import type { OAuth } from '../../oauth/oauth.js';
import type { FormState, Markup } from '../../pages/kit.js';
import { actorOf } from '../access.js';
import { clientList, requireClient, type VersionedClient } from '../clients.js';
import { pageOf } from '../listing.js';
import { Action, byIntent, Confirmed, linesOf, versionOf } from './forms.js';
import { Frame, Time } from './frame.js';
import { type ConsolePage, clientPath, type Screen } from './screen.js';
import { List } from './table.js';

const LISTS = ['grants', 'scopes', 'origins', 'redirectUris', 'postLogoutRedirectUris', 'resources'] as const;
const TEXTS = ['name', 'backChannelLogoutUri'] as const;
/** An unticked box means the default, so a form that lacks one never loosens a client. */
const SWITCHES = [
  { name: 'consent', usual: true, ticked: false },
  { name: 'requirePkce', usual: true, ticked: false },
  { name: 'idTokenAlgorithm', usual: 'RS256', ticked: 'ES256' },
  { name: 'accessTokenFormat', usual: 'jwt', ticked: 'opaque' },
] as const;
const LIFETIMES = ['accessTokenSeconds', 'refreshIdleSeconds', 'refreshAbsoluteSeconds'] as const;

function valuesOf(client: VersionedClient): Form {
  return Object.fromEntries([
    ['version', String(client.version)],
    ...LISTS.map((name) => [name, client[name].join('\n')]),
    ...[...TEXTS, ...LIFETIMES].map((name) => [name, client[name]?.toString()]),
    ...SWITCHES.filter(({ name, ticked }) => client[name] === ticked).map(({ name }) => [name, 'on']),
    ['jwks', client.jwks && JSON.stringify(client.jwks, null, 2)],
  ]);
}

/** Text that is not JSON is passed on, for the client's schema to refuse. */
function jsonIn(text = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text.trim() || undefined;
  }
}

function settingsIn(values: Form): Partial<ClientSettings> {
  return Object.fromEntries([
    ...LISTS.map((name) => [name, linesOf(values[name])]),
    ...TEXTS.map((name) => [name, values[name]?.trim() || undefined]),
    ...SWITCHES.map(({ name, usual, ticked }) => [name, name in values ? ticked : usual]),
    ['jwks', jsonIn(values.jwks)],
    ...LIFETIMES.map((name) => [name, values[name]?.trim() ? Number(values[name]) : undefined]),
  ]);
}

function Settings({ screen: { t, Field, Checkbox, parts }, form }: { screen: Screen; form: FormState }): Markup {
  const grantsHint = t('admin.client.grantsHint', { names: [...(parts.oauth?.grants.keys() ?? [])].join(', ') });
  return (
    <>
      {LISTS.map((name) => (
        <Field
          {...form.field(name, t(`admin.client.${name}`))}
          type="multiline"
          hint={name === 'grants' ? grantsHint : t('admin.onePerLine')}
          optional={name !== 'grants'}
        />
      ))}
      {TEXTS.map((name) => (
        <Field {...form.field(name, t(`admin.client.${name}`))} optional />
      ))}
      <Field
        {...form.field('jwks', t('admin.client.jwks'))}
        type="multiline"
        hint={t('admin.client.jwksHint')}
        optional
      />
      {SWITCHES.map(({ name }) => (
        <Checkbox name={name} label={t(`admin.client.${name}`)} checked={name in form.values} />
      ))}
      {LIFETIMES.map((name) => (
        <Field
          {...form.field(name, t(`admin.client.${name}`))}
          type="number"
          hint={t('admin.client.lifetimeHint')}
          optional
        />
      ))}
    </>
  );
}

/** The answer to the POST itself: a redirect would have to carry the secret, or store it. */
function secretPage(screen: Screen, id: string, secret: string): Reply {
  const { t, Card, Button } = screen;
  return screen.page(
    <Frame screen={screen} section="clients" title={t('admin.client.secret', { id })}>
      <div class="narrow">
        <Card lead={t('admin.client.secretLead')}>
          <p class="key">
            <code>{secret}</code>
          </p>
          <Button href={screen.href(clientPath(id))} small>
            {t('admin.client.continue')}
          </Button>
        </Card>
      </div>
    </Frame>,
  );
}

async function listPage(screen: Screen): Promise<Reply> {
  const { t, Card, Button, href } = screen;
  const page = await pageOf(clientList(screen.parts), screen.query);
  const add = (
    <Button href={href('/new-client')} small>
      {t('admin.client.new')}
    </Button>
  );
  return screen.page(
    <Frame screen={screen} section="clients" tools={add}>
      <Card>
        <List
          screen={screen}
          name="clients"
          page={page}
          columns={[
            [t('admin.client.id'), ({ id }) => <a href={href(clientPath(id))}>{id}</a>],
            [
              t('admin.client.kind'),
              (client) => t(client.public ? 'admin.client.public' : 'admin.client.confidential'),
            ],
            [t('admin.client.grants'), ({ grants }) => grants.join(', ')],
            [t('admin.client.scopes'), ({ scopes }) => scopes.join(', ')],
            [t('admin.created'), ({ createdAt }) => <Time at={createdAt} />],
          ]}
        />
      </Card>
    </Frame>,
  );
}

function showNew(screen: Screen, form: FormState): Markup {
  const { t, Card, Field, Checkbox, Button } = screen;
  return (
    <Frame screen={screen} section="clients" title={t('admin.client.new')} form={form}>
      <div class="narrow">
        <Card>
          <Action intent="create">
            <Field {...form.field('id', t('admin.client.id'))} />
            <Checkbox name="public" label={t('admin.client.isPublic')} checked={'public' in form.values} />
            <Settings screen={screen} form={form} />
            <Button small>{t('admin.client.create')}</Button>
          </Action>
        </Card>
      </div>
    </Frame>
  );
}

async function showOne(screen: Screen, posted: FormState): Promise<Markup> {
  const { t, Card, Button } = screen;
  const client = await requireClient(screen.parts, screen.params.id);
  const form = posted.values.intent === 'save' ? posted : screen.blank(valuesOf(client));
  const confirmed = (intent: 'rotate' | 'delete'): Markup => (
    <Confirmed
      screen={screen}
      intent={intent}
      hidden={{ version: client.version }}
      label={t(`admin.client.${intent}`)}
      lead={t(`admin.client.${intent}Lead`)}
    />
  );
  const kind = (
    <span class="badge plain">{t(client.public ? 'admin.client.public' : 'admin.client.confidential')}</span>
  );
  return (
    <Frame screen={screen} section="clients" title={client.id} tools={kind} form={posted}>
      <div class="columns">
        <Card title={t('admin.client.settings')} level={2}>
          <Action intent="save" hidden={{ version: form.values.version }}>
            <Settings screen={screen} form={form} />
            <Button small>{t('admin.save')}</Button>
          </Action>
        </Card>
        <Card title={t('admin.user.access')} level={2}>
          {!client.public && !client.jwks && confirmed('rotate')}
          {confirmed('delete')}
        </Card>
      </div>
    </Frame>
  );
}

export function clientPages({ clients }: OAuth): ConsolePage[] {
  async function create(screen: Screen, values: Form): Promise<Reply> {
    const wanted = { ...settingsIn(values), id: values.id?.trim() ?? '', public: 'public' in values };
    const { client, secret } = await clients.add(wanted, actorOf(screen.visit));
    return secret ? secretPage(screen, client.id, secret) : screen.done(clientPath(client.id), 'created');
  }

  function change(screen: Screen, values: Form): Promise<Reply> {
    const { id = '' } = screen.params;
    const actor = actorOf(screen.visit, versionOf(values));
    return byIntent(values, {
      save: () => clients.update(id, settingsIn(values), actor).then(() => screen.done(clientPath(id), 'saved')),
      rotate: async () => secretPage(screen, id, await clients.rotateSecret(id, actor)),
      delete: () => clients.remove(id, actor).then(() => screen.done('/clients', 'deleted')),
    });
  }

  return [
    { path: '/clients', GET: listPage },
    {
      path: '/new-client',
      GET: async (screen) => screen.page(showNew(screen, screen.blank({ grants: 'client_credentials' }))),
      POST: (screen) =>
        screen.submit(
          (form) => showNew(screen, form),
          (values) => byIntent(values, { create: () => create(screen, values) }),
        ),
    },
    {
      path: '/clients/:id',
      GET: async (screen) => screen.page(await showOne(screen, screen.blank())),
      POST: (screen) =>
        screen.submit(
          (form) => showOne(screen, form),
          (values) => change(screen, values),
        ),
    },
  ];
}
