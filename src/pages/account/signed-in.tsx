import type { Child } from 'hono/jsx';
import { ADMIN_ROLE } from '../../accounts/admins.js';
import type { Overview } from '../../accounts/flows/own-account.js';
import type { Maybe } from '../../base/maybe.js';
import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { TextKey } from '../../text/catalogue.js';
import type { FormState, Markup } from '../kit.js';
import {
  actOnce,
  BY_COOKIE,
  type Context,
  OnceForm,
  ownPath,
  type Page,
  pathTo,
  Sheet,
  seeOther,
  signInPath,
  UserName,
} from './context.js';

/** The same page, with the part of its query that says what it is about. */
export function here(c: Context): string {
  return ownPath(c, { id: c.query.get('id') ?? undefined, method: c.query.get('method') ?? undefined });
}

export function forUser(handler: (c: Context) => Maybe<Reply>): Page['GET'] {
  return async (c) => {
    await c.visit.identify(BY_COOKIE);
    return c.visit.user ? handler(c) : seeOther(signInPath(c, { returnTo: here(c) }));
  };
}

/** For a page that needs proof. One who has no password to give signs in again. */
export function forProof(handler: (c: Context, account: Overview) => Maybe<Reply>): Page['GET'] {
  return forUser(async (c) => {
    const account = await c.flows.account.overview(c.visit);
    if (account.isRecent || account.row.password_hash !== null) return handler(c, account);
    return seeOther(signInPath(c, { returnTo: here(c), reason: 'sign_in_too_old' }));
  });
}

export function Navigation({ c }: { c: Context }): Markup {
  const { t, visit } = c;
  const plain = { returnTo: undefined };
  return (
    <nav>
      <a href={pathTo(c, '', plain)}>{t('account.title')}</a>
      {visit.services.hasConsole && visit.user?.roles.includes(ADMIN_ROLE) && (
        <a href={`${c.site.basePath}/admin`}>{t('account.admin')}</a>
      )}
      <form method="post" action={pathTo(c, '/sign-out', plain)}>
        <c.Button variant="quiet" small>
          {t('account.signOut')}
        </c.Button>
      </form>
    </nav>
  );
}

export function Row({
  title,
  badge,
  detail,
  children,
}: {
  title: string;
  badge?: Child;
  detail?: string | undefined;
  children?: Child;
}): Markup {
  return (
    <li>
      <div>
        <strong>{title}</strong> {badge}
        {detail && <p>{detail}</p>}
      </div>
      <div class="actions">{children}</div>
    </li>
  );
}

/** A row's link. Its name says which row, for those who hear only the links. */
export function RowLink({ c, to, text, about }: { c: Context; to: string; text: TextKey; about: string }): Markup {
  const label = c.t('account.action', { action: c.t(text), subject: about });
  return (
    <c.Button variant="quiet" small href={to} label={label}>
      {c.t(text)}
    </c.Button>
  );
}

export function CurrentPassword({ c, account, form }: { c: Context; account: Overview; form: FormState }): Markup {
  return (
    <>
      <UserName name={account.row.name} />
      <c.Field
        {...form.field('currentPassword', c.t('field.currentPassword'))}
        type="password"
        autocomplete="current-password"
      />
    </>
  );
}

/** A sign-in can grow old while its form is being filled in. */
export function errorOf(c: Context, form: FormState): string | undefined {
  return form.failure?.code === 'sign_in_too_old' ? c.t('notice.proof_needed') : form.error;
}

export interface Change {
  path: string;
  /** The page that Cancel leads to. */
  parent: string;
  isDangerous?: boolean;
  /** `fields` has the current password in it, where one is needed. */
  hasOwnProof?: boolean;
  words(c: Context, account: Overview): { title: string; lead: string; button: string };
  fields?(c: Context, form: FormState, account: Overview): Maybe<Markup>;
  /** Gives where to go next, or what `answer` takes. */
  act(c: Context, values: Form, account: Overview): Promise<string>;
  answer?(c: Context, result: string): Reply;
}

/** The page of one sensitive change. */
export function changePage(change: Change): Page {
  const view = async (c: Context, account: Overview, form: FormState): Promise<Markup> => {
    const { title, lead, button } = change.words(c, account);
    return (
      <Sheet
        c={c}
        title={title}
        lead={lead}
        error={errorOf(c, form)}
        aside={<a href={pathTo(c, change.parent)}>{c.t('account.cancel')}</a>}
      >
        <OnceForm c={c} action={here(c)}>
          {await change.fields?.(c, form, account)}
          {!account.isRecent && !change.hasOwnProof && <CurrentPassword c={c} account={account} form={form} />}
          <c.Button variant={change.isDangerous ? 'danger' : 'primary'}>{button}</c.Button>
        </OnceForm>
      </Sheet>
    );
  };
  return {
    path: change.path,
    GET: forProof(async (c, account) => c.page(await view(c, account, c.blank()))),
    POST: forProof((c, account) =>
      c.submit(
        (form) => view(c, account, form),
        async (values) => {
          const result = await actOnce(c, values, () => change.act(c, values, account));
          return change.answer ? change.answer(c, result) : seeOther(result);
        },
      ),
    ),
  };
}

type Topic = {
  [Key in TextKey]: Key extends `${infer Name}.lead` ? (`${Name}.button` extends TextKey ? Name : never) : never;
}[TextKey];

export function wordsOf({ t }: Context, topic: Topic): ReturnType<Change['words']> {
  return { title: t(`${topic}.title` as TextKey), lead: t(`${topic}.lead`), button: t(`${topic}.button`) };
}
