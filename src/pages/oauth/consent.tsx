import type { LiveSignIn } from '../../auth/sign-ins/live.js';
import type { Form } from '../../http/body.js';
import type { Decision } from '../../oauth/authorization/authorizer.js';
import type { Client } from '../../oauth/clients/client.js';
import { catalogue, type TextKey, type Translator } from '../../text/catalogue.js';
import type { Kit, Markup } from '../kit.js';

/** Any token shows these, so the first line says them. */
const IMPLIED = ['openid', 'email', 'roles'];

export function abilitiesOf(
  t: Translator,
  { scopes, resources }: Pick<ConsentProps, 'scopes' | 'resources'>,
): string[] {
  const describe = (scope: string): string => {
    const key = `consent.scope.${scope}`;
    return Object.hasOwn(catalogue, key) ? t(key as TextKey) : t('consent.otherScope', { scope });
  };
  return [
    t('consent.always'),
    ...scopes.filter((scope) => !IMPLIED.includes(scope)).map(describe),
    ...resources.map((resource) => t('consent.resource', { resource })),
  ];
}

interface ConsentProps {
  kit: Kit;
  client: Client;
  scopes: readonly string[];
  resources: readonly string[];
  browser: LiveSignIn;
  /** Shown above the buttons. */
  note: string;
  action: string;
}

export function ConsentCard({ kit, client, browser, note, action, ...terms }: ConsentProps): Markup {
  const { t, Layout, Card, Button } = kit;
  const names = { client: client.name ?? client.id, name: browser.profile.name };
  return (
    <Layout title={t('consent.title', names)}>
      <Card title={t('consent.title', names)} lead={t('consent.lead', names)}>
        <ul class="rows">
          {abilitiesOf(t, terms).map((ability) => (
            <li>
              <div>{ability}</div>
            </li>
          ))}
        </ul>
        <p class="lead">{note}</p>
        <form method="post" action={action} class="others">
          <input type="hidden" name="shownTo" value={browser.row.id} />
          <Button name="decision" value="allow">
            {t('consent.allow')}
          </Button>
          <Button name="decision" value="deny" variant="quiet">
            {t('consent.deny')}
          </Button>
        </form>
      </Card>
    </Layout>
  );
}

export function decisionIn({ decision, shownTo }: Form): Decision {
  return { allows: decision === 'allow', browserId: shownTo };
}
