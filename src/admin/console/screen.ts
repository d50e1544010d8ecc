import type { Form } from '../../http/body.js';
import type { Reply } from '../../http/host.js';
import type { Kit } from '../../pages/kit.js';
import type { Params } from '../../request/routes.js';
import type { Visit } from '../../request/visit.js';
import { catalogue, type TextKey } from '../../text/catalogue.js';
import type { AdminParts } from '../parts.js';

export const CONSOLE_PATH = '/admin';

/** What one request's page of the console is made with. */
export interface Screen extends Kit {
  visit: Visit;
  parts: AdminParts;
  params: Params;
  /** Without `done`. */
  query: Record<string, string>;
  /** What the form before this page did. */
  notice: string | undefined;
  stylesheetUrl: string;
  /** The address of a path below the console's. */
  href(path: string, query?: Form): string;
  /** Sends the browser on, to a page that says what was done. */
  done(path: string, what: Done): Reply;
}

export type Done = TextKey extends infer Key ? (Key extends `admin.done.${infer What}` ? What : never) : never;

export function doneKey(what: string | undefined): TextKey | undefined {
  const key = `admin.done.${what}`;
  return Object.hasOwn(catalogue, key) ? (key as TextKey) : undefined;
}

/** Its path is below the console's, and its handlers run for admins only. */
export interface ConsolePage {
  path: string;
  GET(screen: Screen): Promise<Reply>;
  POST?(screen: Screen): Promise<Reply>;
}

export const userPath = (id: string): string => `/users/${encodeURIComponent(id)}`;
export const clientPath = (id: string): string => `/clients/${encodeURIComponent(id)}`;
