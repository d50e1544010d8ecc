import { HatcheckError } from '../../base/errors.js';
import { withQuery } from '../../http/navigation.js';
import { redirect } from '../../http/reply.js';
import { asset, createPageKit } from '../../pages/kit.js';
import type { PagesSettings } from '../../pages/options.js';
import type { Handler, Params, Route } from '../../request/routes.js';
import type { Visit } from '../../request/visit.js';
import { adminRefusal, BY_COOKIE } from '../access.js';
import { queryOf } from '../listing.js';
import type { AdminParts } from '../parts.js';
import { clientPages } from './clients.js';
import { eventsPage } from './events.js';
import { keysPage } from './keys.js';
import { overviewPage } from './overview.js';
import { rolesPage } from './roles.js';
import { CONSOLE_PATH, type ConsolePage, doneKey, type Screen } from './screen.js';
import { stylesheet } from './style.js';
import { userPage } from './user.js';
import { newUserPage, usersPage } from './users.js';

/** The one way in which a handler becomes a route of the console, so that none can lack the check. */
function forAdmins(handler: Handler): Handler {
  return async (visit, params) => {
    const refusal = await adminRefusal(visit, BY_COOKIE);
    if (!refusal) return handler(visit, params);
    if (refusal.code === 'unauthenticated') return visit.refuse(refusal, BY_COOKIE);
    throw new HatcheckError('forbidden', 'You do not have access to this.');
  };
}

export function consoleRoutes(parts: AdminParts, settings: PagesSettings): Route[] {
  const kitFor = createPageKit(settings);
  const styles = asset(`${CONSOLE_PATH}/style.css`, 'text/css', stylesheet);
  const { basePath } = parts.site;
  const href: Screen['href'] = (path, query = {}) => withQuery(basePath + CONSOLE_PATH + path, query);
  const done: Screen['done'] = (path, what) => redirect(href(path, { done: what }), 303);

  function screenFor(visit: Visit, params: Params): Screen {
    const kit = kitFor(visit);
    const { done: what, ...query } = queryOf(visit.target);
    const key = visit.method === 'POST' ? undefined : doneKey(what);
    return {
      ...kit,
      visit,
      parts,
      params,
      query,
      notice: key && kit.t(key),
      stylesheetUrl: basePath + styles.url,
      href,
      done,
    };
  }

  const pages: ConsolePage[] = [
    overviewPage,
    { path: '/', GET: async () => redirect(href(''), 302) },
    usersPage,
    newUserPage,
    userPage,
    rolesPage,
    ...(parts.oauth ? clientPages(parts.oauth) : []),
    eventsPage,
    keysPage,
  ];
  const handlerOf = (show: ConsolePage['GET']): Handler => forAdmins((visit, params) => show(screenFor(visit, params)));
  const { describeError } = kitFor;
  return [
    ...pages.map(({ path, GET, POST }) => ({
      path: CONSOLE_PATH + path,
      describeError,
      GET: handlerOf(GET),
      POST: POST && handlerOf(POST),
    })),
    { path: styles.route.path, describeError, GET: forAdmins(styles.route.GET as Handler) },
  ];
}
