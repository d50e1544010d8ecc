import { pathOf, type Reply } from '../http/host.js';
import { localPath, withQuery } from '../http/navigation.js';
import { redirect } from '../http/reply.js';
import { splitTicketUrl } from '../session/url-ticket.js';
import { canRepeat, wayBack } from './refusal.js';
import type { Visit } from './visit.js';

/** The client is told to forget the dead id, so that the notice shows once. */
export async function redirectIfExpired(visit: Visit, expiredPath: string): Promise<Reply | undefined> {
  const { origin, basePath } = visit.services.site;
  const withoutTicket = (url: string): string => splitTicketUrl(url, basePath).url;
  if ((await visit.session.status()) !== 'expired') return undefined;
  visit.sessionLink.sendTicket(undefined);
  if (pathOf(withoutTicket(visit.url)) === pathOf(expiredPath)) return undefined;
  const path = wayBack(visit, origin);
  const returnTo = path && localPath(withoutTicket(path), origin);
  return redirect(withQuery(expiredPath, { returnTo }), canRepeat(visit) ? 302 : 303);
}
