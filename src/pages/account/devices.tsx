import { hasCode } from '../../base/errors.js';
import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { FormState, Markup } from '../kit.js';
import { type Context, ownPath, type Page, Sheet, seeOther, signInPath } from './context.js';
import { deviceName, timeAgo } from './describe.js';
import { forUser, Navigation, Row } from './signed-in.js';

async function view(c: Context, form: FormState): Promise<Markup> {
  const { t, Button, visit } = c;
  const signIns = await c.flows.account.signIns(visit);
  signIns.sort((a, b) => Number(b.current) - Number(a.current) || b.lastSeenAt.getTime() - a.lastSeenAt.getTime());
  return (
    <Sheet
      c={c}
      title={t('devices.title')}
      lead={t('devices.lead')}
      error={form.error}
      navigation={<Navigation c={c} />}
    >
      <form method="post" action={ownPath(c)}>
        <ul class="rows">
          {signIns.map(({ id, clientId, userAgent, address, lastSeenAt, current }) => {
            const title = clientId ? t('devices.app', { name: clientId }) : deviceName(t, userAgent);
            const used = t('devices.lastUsed', {
              when: current ? t('devices.justNow') : timeAgo(t, lastSeenAt, visit.startedAt),
            });
            const label = t('account.action', { action: t('account.signOut'), subject: title });
            return (
              <Row
                title={title}
                badge={current && <span class="badge">{t('devices.current')}</span>}
                detail={address ? `${used} · ${address}` : used}
              >
                {!current && (
                  <Button variant="quiet" small name="id" value={id} label={label}>
                    {t('account.signOut')}
                  </Button>
                )}
              </Row>
            );
          })}
        </ul>
        {signIns.length > 1 && (
          <Button variant="quiet" name="others" value="true">
            {t('devices.endOthers')}
          </Button>
        )}
      </form>
    </Sheet>
  );
}

async function end(c: Context, { id, others }: Form): Promise<Reply> {
  await c.flows.account.endSignIns(c.visit, others ? { others: true } : { id }).catch((error: unknown) => {
    // It has ended already, as after a double click.
    if (!hasCode(error, 'not_found')) throw error;
  });
  if (!c.visit.user) return seeOther(signInPath(c, { reason: 'signed_out' }));
  return seeOther(ownPath(c, { reason: others ? 'others_ended' : 'sign_in_ended' }));
}

export const devicePages: Page[] = [
  {
    path: '/sign-ins',
    GET: forUser(async (c) => c.page(await view(c, c.blank()))),
    POST: forUser((c) =>
      c.submit(
        (form) => view(c, form),
        (values) => end(c, values),
      ),
    ),
  },
];
