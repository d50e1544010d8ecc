import type { Translator } from '../text/catalogue.js';

export interface LayoutProps {
  title: string;
  /** For tables and dashboards. */
  wide?: boolean | undefined;
  /** Markup for the top bar, beside the name. */
  navigation?: unknown;
  /** URLs on this origin, loaded after Hatcheck's own. */
  stylesheets?: readonly string[] | undefined;
  children?: unknown;
}

export interface CardProps {
  title?: string | undefined;
  /** Of its heading. Default 1, of which a page has one. */
  level?: 1 | 2 | undefined;
  /** A sentence under the heading. */
  lead?: string | undefined;
  children?: unknown;
}

export interface FieldProps {
  name: string;
  label: string;
  /** Default: `name`. */
  id?: string | undefined;
  type?: 'text' | 'email' | 'password' | 'search' | 'date' | 'number' | 'numeric' | 'multiline' | undefined;
  autocomplete?: string | undefined;
  value?: string | undefined;
  /** Shown with `error` too. One that would only repeat the error is not passed. */
  hint?: string | undefined;
  /** What is wrong with it, as whole sentences. */
  error?: string | undefined;
  optional?: boolean | undefined;
  autofocus?: boolean | undefined;
}

export interface CheckboxProps {
  name: string;
  label: string;
  value?: string | undefined;
  checked?: boolean | undefined;
}

export interface ButtonProps {
  variant?: 'primary' | 'quiet' | 'danger' | undefined;
  /** As wide as its text, for a row of a list. */
  small?: boolean | undefined;
  /** Makes it a link. */
  href?: string | undefined;
  name?: string | undefined;
  value?: string | undefined;
  /** What a screen reader calls it, where several have the same text. */
  label?: string | undefined;
  children?: unknown;
}

export interface NoticeProps {
  /** Without it, nothing is shown. */
  text: string | undefined;
  isError?: boolean | undefined;
}

export interface PropsByComponent {
  Layout: LayoutProps;
  /** The logo and the name. */
  Brand: object;
  Card: CardProps;
  Field: FieldProps;
  Checkbox: CheckboxProps;
  Button: ButtonProps;
  Notice: NoticeProps;
}

export interface ComponentTools<Props> {
  /** A template tag that makes markup. It escapes every value that is not markup already. */
  html(strings: TemplateStringsArray, ...values: unknown[]): object;
  /** Hatcheck's own version of the component. */
  original(props: Props): object | null;
  /** The tags that a page's `<head>` needs, but for its title. */
  head: object;
  t: Translator;
}

/** Each gives markup made with `html`. A plain string is shown as text. */
export type PageComponents = {
  [Name in keyof PropsByComponent]?: (
    props: PropsByComponent[Name],
    tools: ComponentTools<PropsByComponent[Name]>,
  ) => object | string | null;
};
