import { z } from 'zod';
import { parseInput } from '../../base/validate.js';
import { readForm } from '../../http/body.js';
import { queryOf, type Reply } from '../../http/host.js';
import { redirect } from '../../http/reply.js';
import { browserSignIn, signInLocation } from '../../oauth/authorization/authorizer.js';
import { clientIdSchema } from '../../oauth/clients/store.js';
import type { OAuth } from '../../oauth/oauth.js';
import type { Route } from '../../request/routes.js';
import type { Visit } from '../../request/visit.js';
import { Row } from '../account/signed-in.js';
import type { PageKit } from '../kit.js';
import { abilitiesOf } from './consent.js';

const PATH = '/account/apps';

/** Where a user takes a consent back. It also serves the users of an app's own table. */
export function appsRoute({ consents, clients }: OAuth, kitFor: PageKit, hasAccountPage: boolean): Route {
  async function show(visit: Visit): Promise<Reply> {
    const browser = await browserSignIn(visit);
    if (!browser) return redirect(signInLocation(visit, PATH), 303);
    const { t, site, page, Layout, Card, Notice, Button } = kitFor(visit);
    const rows = (await consents.list(browser.row)).map(async ({ clientId, ...terms }) => {
      const name = (await clients.get(clientId))?.name ?? clientId;
      const label = t('account.action', { action: t('account.remove'), subject: name });
      return (
        <Row title={name} detail={abilitiesOf(t, terms).join(' · ')}>
          <Button variant="quiet" small name="client" value={clientId} label={label}>
            {t('account.remove')}
          </Button>
        </Row>
      );
    });
    return page(
      <Layout title={t('apps.title')}>
        <Card title={t('apps.title')} lead={t(rows.length > 0 ? 'apps.summary' : 'apps.none')}>
          <Notice text={queryOf(visit.target).get('reason') === 'app_removed' ? t('notice.app_removed') : undefined} />
          {rows.length > 0 && (
            <form method="post" action={site.basePath + PATH}>
              <ul class="rows">{await Promise.all(rows)}</ul>
            </form>
          )}
        </Card>
        {hasAccountPage && (
          <p class="aside">
            <a href={`${site.basePath}/account`}>{t('account.title')}</a>
          </p>
        )}
      </Layout>,
    );
  }

  async function withdraw(visit: Visit): Promise<Reply> {
    const browser = await browserSignIn(visit);
    if (!browser) return redirect(signInLocation(visit, PATH), 303);
    const { client } = parseInput(z.object({ client: clientIdSchema }), await readForm(visit.host));
    await consents.withdraw(browser.row, client, { address: visit.address });
    return redirect(`${visit.services.site.basePath}${PATH}?reason=app_removed`, 303);
  }

  return { path: PATH, describeError: kitFor.describeError, GET: show, POST: withdraw };
}
