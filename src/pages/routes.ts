import type { AccountFlows } from '../accounts/flows/index.js';
import { linkExpired } from '../accounts/links.js';
import type { Policy } from '../auth/policy.js';
import type { Principal } from '../auth/principal.js';
import { hasCode } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import type { Form } from '../http/body.js';
import { pathOf, queryOf, type Reply } from '../http/host.js';
import { localPath, returnUrl, withQuery } from '../http/navigation.js';
import { redirect } from '../http/reply.js';
import type { Handler, Route } from '../request/routes.js';
import type { Visit } from '../request/visit.js';
import { createPageKit } from './kit.js';
import type { PagesSettings } from './options.js';
import { errorPage, page, submit } from './respond.js';
import {
  AccountPage,
  type FormState,
  formAction,
  MessagePage,
  pagePath,
  RegisterPage,
  SetupPage,
  SignInPage,
} from './views.js';

const BY_COOKIE: Policy = { schemes: ['cookie'] };

// A query names a notice and never holds its text, so a link cannot put words on the page.
const notices = new Map([
  ['sign_in_too_old', 'For your security, sign in again to go on.'],
  ['signed_out', 'You are signed out.'],
  ['password_changed', 'Your password is changed, and you are signed out everywhere else.'],
]);

function stateOf(visit: Visit, values: Form = {}): FormState {
  const { site } = visit.services;
  const query = queryOf(visit.target);
  return {
    site,
    ownPath: localPath(pathOf(visit.url), site.origin),
    returnTo: returnUrl(query.get('returnTo') ?? values.returnTo, site),
    notice: notices.get(query.get('reason') ?? ''),
  };
}

function keepsCookies(visit: Visit): boolean {
  return visit.cookies.probe(visit.url).answer === 'yes';
}

/** Leaves a cookie, so that the form's POST shows whether the browser keeps them. */
function entryPage(view: typeof SignInPage): Handler {
  return (visit) => {
    visit.cookies.probe(visit.url);
    return page(view(stateOf(visit)));
  };
}

/** A browser that sent none of our cookies may refuse the new one too, so it goes by way of a page that can say so. */
function goOn(visit: Visit, values: Form = {}): Reply {
  const { site, returnTo } = stateOf(visit, values);
  if (!keepsCookies(visit)) return redirect(pagePath({ site, returnTo }, '/continue'), 303);
  return redirect(returnTo ?? pagePath({ site }, ''), 303);
}

async function confirmCookie(visit: Visit): Promise<Reply> {
  await visit.identify(BY_COOKIE);
  if (visit.user) return goOn(visit);
  if (keepsCookies(visit)) return redirect(pagePath(stateOf(visit), '/sign-in'), 303);
  const text = 'Your browser did not keep the sign-in cookie. Allow cookies for this site, then sign in again.';
  return page(MessagePage({ ...stateOf(visit), title: 'Cookies are blocked', text }));
}

function forUser(handler: (visit: Visit, state: FormState & { user: Principal }) => Maybe<Reply>): Handler {
  return async (visit) => {
    await visit.identify(BY_COOKIE);
    const state = stateOf(visit);
    if (visit.user) return handler(visit, { ...state, user: visit.user });
    const returnTo = formAction({ site: state.site, ownPath: state.ownPath }, '');
    return redirect(withQuery(visit.services.signInPath ?? '', { returnTo }), 303);
  };
}

export function pageRoutes(flows: AccountFlows, settings: PagesSettings): Route[] {
  const tokenOf = (visit: Visit): string => queryOf(visit.target).get('token') ?? '';

  /** A form that is submitted twice finds its own account the second time, and signs in to it. */
  const createOnce = async (visit: Visit, values: Form, create: () => Promise<unknown>): Promise<Reply> => {
    try {
      await create();
    } catch (error) {
      if (!hasCode(error, 'already_exists', 'link_expired')) throw error;
      await flows.signIn
        .withPassword(visit, { login: values.email, password: values.password }, 'repeated_form')
        .catch(() => {
          throw error;
        });
    }
    return goOn(visit, values);
  };

  const routes: Route[] = [
    {
      path: '/account/sign-in',
      GET: entryPage(SignInPage),
      POST: (visit) =>
        submit(
          visit,
          (state) => SignInPage({ ...stateOf(visit, state.values), ...state }),
          async (values) => {
            await flows.signIn.withPassword(visit, { ...values, remember: Boolean(values.remember) }, 'page');
            return goOn(visit, values);
          },
        ),
    },
    {
      path: '/account/register',
      GET: entryPage(RegisterPage),
      POST: (visit) =>
        submit(
          visit,
          (state) => RegisterPage({ ...stateOf(visit, state.values), ...state }),
          (values) => createOnce(visit, values, () => flows.registration.register(visit, values)),
        ),
    },
    {
      path: '/account/setup',
      GET: async (visit) => {
        if (!(await flows.registration.firstAdmin.isUsable(tokenOf(visit)))) throw linkExpired();
        return entryPage((state) => SetupPage({ ...state, token: tokenOf(visit) }))(visit, {});
      },
      POST: (visit) =>
        submit(
          visit,
          (state) => SetupPage({ ...stateOf(visit, state.values), ...state, token: tokenOf(visit) }),
          (values) =>
            createOnce(visit, values, () => flows.registration.createFirstAdmin(visit, tokenOf(visit), values)),
        ),
    },
    { path: '/account/continue', GET: confirmCookie },
    {
      path: '/account',
      GET: forUser((_, state) => page(AccountPage(state))),
      POST: forUser((visit, { site, user, ownPath }) =>
        submit(
          visit,
          (state) => AccountPage({ site, user, ownPath, ...state }),
          async (values) => {
            await flows.password.change(visit, values);
            return redirect(withQuery(formAction({ site, ownPath }, ''), { reason: 'password_changed' }), 303);
          },
        ),
      ),
    },
    { path: '/account/', GET: ({ services: { site } }) => redirect(pagePath({ site }, ''), 302) },
    {
      path: '/account/sign-out',
      POST: async (visit) => {
        await visit.signOut();
        const { returnTo } = stateOf(visit);
        return redirect(returnTo ?? withQuery(visit.services.signInPath ?? '', { reason: 'signed_out' }), 303);
      },
    },
    ...createPageKit(settings).assetRoutes,
  ];
  return routes.map((route) => ({ ...route, describeError: errorPage }));
}
