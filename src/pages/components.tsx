import { html } from 'hono/html';
import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Translator } from '../text/catalogue.js';
import type {
  ButtonProps,
  CardProps,
  CheckboxProps,
  FieldProps,
  NoticeProps,
  PageComponents,
  PropsByComponent,
} from './props.js';

export type Markup = JSX.Element;
export type Components = { [Name in keyof PropsByComponent]: (props: PropsByComponent[Name]) => Markup | null };

interface Look {
  t: Translator;
  name: string;
  logo: string | undefined;
  stylesheetUrl: string;
  scriptUrl: string;
}

function Card({ title, level, lead, children }: CardProps): Markup {
  return (
    <section class="card">
      {title && (level === 2 ? <h2>{title}</h2> : <h1>{title}</h1>)}
      {lead && <p class="lead">{lead}</p>}
      {children as Child}
    </section>
  );
}

function Notice({ text, isError }: NoticeProps): Markup | null {
  if (!text) return null;
  return (
    <p class="notice" role={isError ? 'alert' : 'status'}>
      {text}
    </p>
  );
}

function Field({ name, id = name, label, type = 'text', value, hint, error, ...rest }: FieldProps): Markup {
  const notes = [error && `${id}-note`, hint && `${id}-hint`].filter(Boolean);
  const shared = {
    id,
    name,
    autocomplete: rest.autocomplete ?? 'off',
    autocapitalize: 'none' as const,
    spellcheck: false,
    required: !rest.optional,
    autofocus: rest.autofocus,
    'aria-invalid': error ? 'true' : undefined,
    'aria-describedby': notes.join(' ') || undefined,
  };
  // Browsers refuse addresses in other scripts as type="email", so the server alone checks them.
  const inputmode = type === 'email' || type === 'numeric' ? type : undefined;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {type === 'multiline' ? (
        <textarea {...shared} rows={4}>
          {value}
        </textarea>
      ) : (
        <input {...shared} type={inputmode ? 'text' : type} inputmode={inputmode} value={value} />
      )}
      {error && (
        <p id={`${id}-note`} class="fault">
          {error}
        </p>
      )}
      {hint && (
        <p id={`${id}-hint`} class="hint">
          {hint}
        </p>
      )}
    </div>
  );
}

function Checkbox({ name, label, value, checked }: CheckboxProps): Markup {
  return (
    <label class="choice">
      <input type="checkbox" name={name} value={value} checked={checked} />
      {label}
    </label>
  );
}

function Button({ variant = 'primary', small, href, name, value, label, children }: ButtonProps): Markup {
  const classes = `button ${variant}${small ? ' small' : ''}`;
  if (href)
    return (
      <a class={classes} href={href} aria-label={label}>
        {children as Child}
      </a>
    );
  return (
    <button type="submit" class={classes} name={name} value={value} aria-label={label}>
      {children as Child}
    </button>
  );
}

/** Hatcheck's components, with the app's own in place of those that it has replaced. */
export function componentsFor(
  { t, name, logo, stylesheetUrl, scriptUrl }: Look,
  replacements: PageComponents,
): Components {
  const headWith = (stylesheets: readonly string[] = []): Markup => (
    <>
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      {logo && <link rel="icon" href={logo} />}
      {[stylesheetUrl, ...stylesheets].map((href) => (
        <link rel="stylesheet" href={href} />
      ))}
      <script src={scriptUrl} defer />
    </>
  );
  const Brand = (): Markup => (
    <div class="brand">
      {logo ? (
        <img src={logo} alt="" />
      ) : (
        <svg width="28" height="28" viewBox="0 0 28 28" fill="currentColor" aria-hidden="true">
          <path d="M7 15V12a7 7 0 0 1 14 0v3zM7 16.5h14V19h4.5a1.5 1.5 0 0 1 0 3h-23a1.5 1.5 0 0 1 0-3H7z" />
        </svg>
      )}
      {name}
    </div>
  );
  const Layout: Components['Layout'] = ({ title, wide, navigation, stylesheets, children }) => (
    <html lang={t.language}>
      <head>
        {headWith(stylesheets)}
        <title>{`${title} · ${name}`}</title>
      </head>
      <body class={wide ? 'wide' : navigation ? 'with-navigation' : undefined}>
        <header>
          <components.Brand />
          {navigation as Child}
        </header>
        <main>{children as Child}</main>
      </body>
    </html>
  );
  const components: Components = { Layout, Brand, Card, Field, Checkbox, Button, Notice };
  for (const [key, replacement] of Object.entries(replacements)) {
    const original = components[key as keyof Components];
    const replaced = (props: { stylesheets?: string[] }): Markup => {
      const tools = { html, original, head: headWith(props.stylesheets), t };
      // As a child, a plain string is escaped.
      return <>{replacement(props as never, tools as never) as Child}</>;
    };
    if (replacement !== undefined) Object.assign(components, { [key]: replaced });
  }
  return components;
}
