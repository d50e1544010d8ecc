import { encode } from 'uqr';
import { type Factor, factorNames } from '../../accounts/factors.js';
import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { FormState, Markup } from '../kit.js';
import { type Context, type Page, pathTo, REPEAT_MS, Sheet, seeOther } from './context.js';
import { type Change, changePage, forUser, Navigation, Row, RowLink, wordsOf } from './signed-in.js';

const HOME = '/two-factor';

async function statusPage(c: Context): Promise<Reply> {
  const { t, flows, visit, Button } = c;
  const { row } = await flows.account.overview(visit);
  const { enabled, methods, recoveryCodesLeft } = await flows.twoFactor.statusOf(row);
  const hasPasskey = (await flows.passkeys.list(visit)).length > 0;
  const factorRow = (factor: Factor): Markup => {
    const title = t(`factor.${factor}`);
    const isOn = methods.includes(factor);
    const isBlocked = factor === 'mail' && !(row.email && row.email_confirmed);
    const managesPasskeys = factor === 'passkey' && (enabled || !hasPasskey);
    return (
      <Row
        title={title}
        badge={isOn && <span class="badge">{t('twoFactor.on')}</span>}
        detail={t(isBlocked ? 'error.email_not_confirmed' : `factor.${factor}.about`)}
      >
        {managesPasskeys && <RowLink c={c} to={pathTo(c, '/passkeys')} text="account.manage" about={title} />}
        {!managesPasskeys && !isOn && !isBlocked && (
          <RowLink c={c} to={pathTo(c, `${HOME}/${factor}`)} text="twoFactor.setUp" about={title} />
        )}
        {!managesPasskeys && isOn && methods.length > 1 && (
          <RowLink c={c} to={pathTo(c, `${HOME}/remove`, { method: factor })} text="account.remove" about={title} />
        )}
      </Row>
    );
  };
  return c.page(
    <Sheet
      c={c}
      title={t('twoFactor.title')}
      lead={t(enabled ? 'twoFactor.isOn' : 'twoFactor.isOff')}
      navigation={<Navigation c={c} />}
    >
      <ul class="rows">
        {factorNames.filter((factor) => factor !== 'passkey' || flows.passkeys.isAvailable).map(factorRow)}
        {enabled && (
          <Row title={t('codes.name')} detail={t('codes.left', { count: recoveryCodesLeft })}>
            <RowLink c={c} to={pathTo(c, `${HOME}/recovery-codes`)} text="codes.replace" about={t('codes.name')} />
          </Row>
        )}
      </ul>
      {enabled && (
        <div class="others">
          {c.returnTo && <Button href={c.returnTo}>{t('account.continue')}</Button>}
          <Button variant="quiet" href={pathTo(c, `${HOME}/off`)}>
            {t('twoFactorOff.title')}
          </Button>
        </div>
      )}
    </Sheet>,
  );
}

/** Always dark on white, which is what scanners read best. */
function QrCode({ text, label }: { text: string; label: string }): Markup {
  const { data, size } = encode(text, { border: 4 });
  const squares = data.flatMap((line, y) => line.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')));
  return (
    <svg class="qr" viewBox={`0 0 ${size} ${size}`} role="img" aria-label={label} shape-rendering="crispEdges">
      <rect width={size} height={size} fill="#fff" />
      <path d={squares.join('')} fill="#000" />
    </svg>
  );
}

async function authenticatorFields(c: Context, form: FormState): Promise<Markup> {
  const { t } = c;
  const { key, uri, setup } = await c.flows.twoFactor.beginAuthenticator(c.visit, form.values.setup);
  return (
    <>
      <QrCode text={uri} label={t('authenticator.qr')} />
      <p class="hint">{t('authenticator.key')}</p>
      <p class="key">
        <code>{key.replace(/.{4}(?!$)/g, '$& ')}</code>
      </p>
      <input type="hidden" name="setup" value={setup} />
      <c.Field {...form.field('code', t('field.code'))} type="numeric" autocomplete="one-time-code" />
    </>
  );
}

/** A change's result is stored for a repeat of its form, so the codes in it are encrypted. */
function sealCodes({ visit }: Context, codes: string[] = []): string {
  return visit.services.onceProtector.encrypt(JSON.stringify([codes, visit.services.clock.now() + REPEAT_MS]));
}

function showCodes(c: Context, sealed: string): Reply {
  const { t, visit } = c;
  const [codes, until]: [string[], number] = JSON.parse(visit.services.onceProtector.decrypt(sealed) ?? '[[],0]');
  if (codes.length === 0) return seeOther(pathTo(c, HOME, { reason: 'factor_added' }));
  if (visit.startedAt > until) return seeOther(pathTo(c, HOME, { reason: 'codes_shown' }));
  return c.page(
    <Sheet c={c} title={t('codes.title')} lead={t('codes.lead')}>
      <ul class="codes">
        {codes.map((code) => (
          <li>
            <code>{code}</code>
          </li>
        ))}
      </ul>
      <c.Button href={pathTo(c, HOME)}>{t('codes.button')}</c.Button>
    </Sheet>,
  );
}

function additionPage(method: Factor, topic: Parameters<typeof wordsOf>[1], fields?: Change['fields']): Page {
  return changePage({
    path: `${HOME}/${method}`,
    parent: HOME,
    words: (c) => wordsOf(c, topic),
    fields,
    act: async (c, values) => sealCodes(c, await c.flows.twoFactor.enable(c.visit, { ...values, method })),
    answer: showCodes,
  });
}

async function disable(c: Context, { currentPassword }: Form, method?: string): Promise<string> {
  await c.flows.twoFactor.disable(c.visit, { currentPassword, method });
  return pathTo(c, HOME, { reason: method ? 'factor_removed' : 'two_factor_off' });
}

const factorIn = (c: Context): 'mail' | 'authenticator' =>
  c.query.get('method') === 'mail' ? 'mail' : 'authenticator';

export const twoFactorPages: Page[] = [
  { path: HOME, GET: forUser(statusPage) },
  additionPage('authenticator', 'authenticator', authenticatorFields),
  additionPage('mail', 'mailCodes'),
  additionPage('passkey', 'passkeyFactor'),
  changePage({
    path: `${HOME}/recovery-codes`,
    parent: HOME,
    words: (c) => wordsOf(c, 'newCodes'),
    act: async (c, values) => sealCodes(c, await c.flows.twoFactor.replaceRecoveryCodes(c.visit, values)),
    answer: showCodes,
  }),
  changePage({
    path: `${HOME}/remove`,
    parent: HOME,
    isDangerous: true,
    words: (c) => ({
      title: c.t('removeFactor.title'),
      lead: c.t(`removeFactor.${factorIn(c)}`),
      button: c.t('account.remove'),
    }),
    act: (c, values) => disable(c, values, factorIn(c)),
  }),
  changePage({
    path: `${HOME}/off`,
    parent: HOME,
    isDangerous: true,
    words: (c) => wordsOf(c, 'twoFactorOff'),
    act: (c, values) => disable(c, values),
  }),
];
