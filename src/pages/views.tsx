import { MIN_PASSWORD_LENGTH } from '../accounts/rules.js';
import type { Principal } from '../auth/principal.js';
import type { FieldErrors } from '../base/errors.js';
import type { Form } from '../http/body.js';
import { withQuery } from '../http/navigation.js';
import type { Site } from '../http/site.js';
import { Field, Layout, type Markup, Notice } from './old-components.js';

/** What a form is shown with: at first, and again after it was refused. */
export interface FormState {
  site: Site;
  /** The page's path as the visitor sees it. */
  ownPath?: string | undefined;
  returnTo?: string | undefined;
  values?: Form;
  faults?: FieldErrors | undefined;
  error?: string | undefined;
  notice?: string | undefined;
}

const PASSWORD_HINT = `At least ${MIN_PASSWORD_LENGTH} characters. A few words make a good one.`;

export function pagePath({ site, returnTo }: Pick<FormState, 'site' | 'returnTo'>, page: string): string {
  return withQuery(`${site.basePath}/account${page}`, { returnTo });
}

/** A form posts to the URL that the visitor sees, which the rewrite table may make differ from the page's own. */
export function formAction(state: Pick<FormState, 'site' | 'ownPath' | 'returnTo'>, page: string): string {
  return state.ownPath ? withQuery(state.ownPath, { returnTo: state.returnTo }) : pagePath(state, page);
}

export function SignInPage(state: FormState): Markup {
  const { site, values, faults } = state;
  return (
    <Layout site={site} title="Sign in">
      <section>
        <h1>Sign in</h1>
        <Notice text={state.notice} />
        <Notice text={state.error} isError />
        <form method="post" action={formAction(state, '/sign-in')}>
          <Field
            name="login"
            label="Email or user name"
            type="text"
            autocomplete="username"
            value={values?.login}
            faults={faults}
          />
          <Field name="password" label="Password" type="password" autocomplete="current-password" faults={faults} />
          <label class="choice">
            <input type="checkbox" name="remember" checked={Boolean(values?.remember)} />
            Keep me signed in
          </label>
          <button type="submit">Sign in</button>
        </form>
      </section>
      <p class="aside">
        New here? <a href={pagePath(state, '/register')}>Create an account</a>
      </p>
    </Layout>
  );
}

function NewAccountForm({ state, action, button }: { state: FormState; action: string; button: string }): Markup {
  const { values, faults } = state;
  return (
    <form method="post" action={action}>
      <Notice text={state.error} isError />
      <Field name="email" label="Email" type="email" autocomplete="username" value={values?.email} faults={faults} />
      <Field
        name="password"
        label="Password"
        type="password"
        autocomplete="new-password"
        hint={PASSWORD_HINT}
        faults={faults}
      />
      <button type="submit">{button}</button>
    </form>
  );
}

export function RegisterPage(state: FormState): Markup {
  return (
    <Layout site={state.site} title="Create an account">
      <section>
        <h1>Create an account</h1>
        <NewAccountForm state={state} action={formAction(state, '/register')} button="Create account" />
      </section>
      <p class="aside">
        Already have an account? <a href={pagePath(state, '/sign-in')}>Sign in</a>
      </p>
    </Layout>
  );
}

export function SetupPage(state: FormState & { token: string }): Markup {
  const action = withQuery(formAction(state, '/setup'), { token: state.token });
  return (
    <Layout site={state.site} title="Create the first admin">
      <section>
        <h1>Create the first admin</h1>
        <p>This account gets the role Admin. The link works once.</p>
        <NewAccountForm state={state} action={action} button="Create admin" />
      </section>
    </Layout>
  );
}

export function AccountPage(state: FormState & { user: Principal }): Markup {
  const { site, user, faults } = state;
  const facts = {
    Email: user.email,
    'User name': user.name === user.email ? null : user.name,
    Roles: user.roles.join(', '),
  };
  return (
    <Layout site={site} title="Your account">
      <section>
        <h1>Your account</h1>
        <Notice text={state.notice} />
        <dl>
          {Object.entries(facts)
            .filter(([, value]) => value)
            .map(([term, value]) => (
              <div>
                <dt>{term}</dt>
                <dd>{value}</dd>
              </div>
            ))}
        </dl>
        <form method="post" action={pagePath({ site }, '/sign-out')}>
          <button type="submit" class="quiet">
            Sign out
          </button>
        </form>
      </section>
      <section>
        <h2>Change password</h2>
        <Notice text={state.error} isError />
        <form method="post" action={formAction({ site, ownPath: state.ownPath }, '')}>
          {/* Tells a password manager which entry to update. */}
          <input type="text" autocomplete="username" value={user.name} hidden />
          <Field
            name="currentPassword"
            label="Current password"
            type="password"
            autocomplete="current-password"
            faults={faults}
          />
          <Field
            name="newPassword"
            label="New password"
            type="password"
            autocomplete="new-password"
            hint={PASSWORD_HINT}
            faults={faults}
          />
          <button type="submit">Change password</button>
        </form>
      </section>
    </Layout>
  );
}

export function MessagePage(state: FormState & { title: string; text: string }): Markup {
  return (
    <Layout site={state.site} title={state.title}>
      <section>
        <h1>{state.title}</h1>
        <p>{state.text}</p>
        <p>
          <a href={pagePath(state, '/sign-in')}>Go to sign-in</a>
        </p>
      </section>
    </Layout>
  );
}
