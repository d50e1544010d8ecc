import type { Overview } from '../../accounts/flows/own-account.js';
import { HatcheckError } from '../../base/errors.js';
import { type Form, readForm } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import { json } from '../../http/reply.js';
import type { FormState, Markup } from '../kit.js';
import { BY_COOKIE, type Context, ownPath, type Page, pathTo, Sheet, seeOther } from './context.js';
import { deviceName, timeAgo } from './describe.js';
import { credentialIn, NeedsScript, optionsReply, PasskeyForm } from './passkey-form.js';
import { CurrentPassword, changePage, forProof, forUser, Navigation, Row, RowLink, wordsOf } from './signed-in.js';

const HOME = '/passkeys';

function assertAvailable(c: Context): void {
  if (!c.flows.passkeys.isAvailable) throw new HatcheckError('not_found', 'This site has no passkeys.');
}

async function listPage(c: Context): Promise<Reply> {
  const { t, visit } = c;
  assertAvailable(c);
  const passkeys = await c.flows.passkeys.list(visit);
  const ago = (then: Date): { when: string } => ({ when: timeAgo(t, then, visit.startedAt) });
  return c.page(
    <Sheet c={c} title={t('passkeys.title')} lead={t('passkeys.summary')} navigation={<Navigation c={c} />}>
      {passkeys.length === 0 ? (
        <p>{t('passkeys.none')}</p>
      ) : (
        <ul class="rows">
          {passkeys.map(({ id, name, createdAt, lastUsedAt }) => {
            const title = name ?? t('factor.passkey');
            const used = lastUsedAt ? t('devices.lastUsed', ago(lastUsedAt)) : t('passkeys.unused');
            return (
              <Row title={title} detail={`${t('passkeys.added', ago(createdAt))} · ${used}`}>
                <RowLink c={c} to={pathTo(c, `${HOME}/remove`, { id })} text="account.remove" about={title} />
              </Row>
            );
          })}
        </ul>
      )}
      <c.Button href={pathTo(c, `${HOME}/add`)}>{t('addPasskey.title')}</c.Button>
    </Sheet>,
  );
}

function additionView(c: Context, account: Overview, form: FormState): Markup {
  const { title, lead, button } = wordsOf(c, 'addPasskey');
  assertAvailable(c);
  return (
    <Sheet
      c={c}
      title={title}
      lead={lead}
      error={form.error}
      aside={<a href={pathTo(c, HOME)}>{c.t('account.cancel')}</a>}
    >
      <PasskeyForm c={c} action={ownPath(c)} options={pathTo(c, `${HOME}/options`)}>
        <c.Field {...form.field('name', c.t('field.passkeyName'))} optional />
        {!account.isRecent && <CurrentPassword c={c} account={account} form={form} />}
        <c.Button>{button}</c.Button>
      </PasskeyForm>
      <NeedsScript c={c} />
    </Sheet>
  );
}

async function additionOptions(c: Context): Promise<Reply> {
  const { visit, flows } = c;
  const values = await readForm(visit.host);
  await visit.identify(BY_COOKIE);
  const canProve =
    visit.user && (values.currentPassword !== undefined || (await flows.account.overview(visit)).isRecent);
  // Loaded again, the page asks for what is missing.
  if (!canProve) return json(200, { location: pathTo(c, `${HOME}/add`, { reason: 'proof_needed' }) });
  return optionsReply(c, () => flows.passkeys.additionOptions(visit, values));
}

async function add(c: Context, values: Form): Promise<Reply> {
  await c.flows.passkeys.add(c.visit, { credential: credentialIn(values), name: values.name?.trim() || undefined });
  return seeOther(pathTo(c, HOME, { reason: 'passkey_added' }));
}

export const passkeyPages: Page[] = [
  { path: HOME, GET: forUser(listPage) },
  {
    path: `${HOME}/add`,
    GET: forProof((c, account) =>
      c.page(additionView(c, account, c.blank({ name: deviceName(c.t, c.visit.header('user-agent') ?? null) }))),
    ),
    // The proof was given for the challenge, and the sign-in may have grown old since.
    POST: forUser(async (c) => {
      const account = await c.flows.account.overview(c.visit);
      return c.submit(
        (form) => additionView(c, account, form),
        (values) => add(c, values),
      );
    }),
  },
  { path: `${HOME}/options`, POST: additionOptions },
  changePage({
    path: `${HOME}/remove`,
    parent: HOME,
    isDangerous: true,
    words: (c) => wordsOf(c, 'removePasskey'),
    fields: async (c) => {
      const passkey = (await c.flows.passkeys.list(c.visit)).find(({ id }) => id === c.query.get('id'));
      if (!passkey) throw new HatcheckError('not_found', 'You have no such passkey.');
      return <p class="key">{passkey.name ?? c.t('factor.passkey')}</p>;
    },
    act: async (c, { currentPassword }) => {
      await c.flows.passkeys.remove(c.visit, { id: c.query.get('id'), currentPassword });
      return pathTo(c, HOME, { reason: 'passkey_removed' });
    },
  }),
];
