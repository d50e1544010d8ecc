import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { FieldErrors } from '../base/errors.js';
import type { Site } from '../http/site.js';

export type Markup = JSX.Element;

export function Layout({ site, title, children }: { site: Site; title: string; children: Child }): Markup {
  const { hostname } = new URL(site.url);
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${title} · ${hostname}`}</title>
        <link rel="stylesheet" href={`${site.basePath}/account/style.css`} />
      </head>
      <body>
        <header>
          <svg width="28" height="28" viewBox="0 0 28 28" fill="currentColor" aria-hidden="true">
            <path d="M7 15V12a7 7 0 0 1 14 0v3zM7 16.5h14V19h4.5a1.5 1.5 0 0 1 0 3h-23a1.5 1.5 0 0 1 0-3H7z" />
          </svg>
          {hostname}
        </header>
        <main>{children}</main>
      </body>
    </html>
  );
}

export function Notice({ text, isError }: { text: string | undefined; isError?: boolean }): Markup | null {
  if (!text) return null;
  return (
    <p class="notice" role={isError ? 'alert' : 'status'}>
      {text}
    </p>
  );
}

interface FieldProps {
  name: string;
  label: string;
  type: 'text' | 'email' | 'password';
  autocomplete: string;
  value?: string | undefined;
  hint?: string;
  faults?: FieldErrors | undefined;
}

export function Field({ name, label, type, autocomplete, value, hint, faults }: FieldProps): Markup {
  const fault = faults?.[name]?.map((text) => `${label} ${text}.`).join(' ');
  const note = fault ?? hint;
  return (
    <div class="field">
      <label for={name}>{label}</label>
      {/* Browsers refuse addresses in other scripts as type="email", so the server alone checks them. */}
      <input
        id={name}
        name={name}
        type={type === 'email' ? 'text' : type}
        inputmode={type === 'email' ? 'email' : undefined}
        autocomplete={autocomplete}
        autocapitalize="none"
        spellcheck={false}
        value={value}
        required
        aria-invalid={fault ? 'true' : undefined}
        aria-describedby={note ? `${name}-note` : undefined}
      />
      {note && (
        <p id={`${name}-note`} class={fault ? 'fault' : 'hint'}>
          {note}
        </p>
      )}
    </div>
  );
}
