// ASP.NET's form for a session id in the URL: one segment, `(S(id))`, right after the application's root.
const SEGMENT = /^\/(?:\(|%28)S(?:\(|%28)([\w.-]{1,256})(?:\)|%29){2}(?=\/)/;

/** Takes the segment out of a path and query. */
export function splitTicketUrl(url: string, basePath: string): { url: string; ticket: string | undefined } {
  const [segment, ticket] = (url.startsWith(basePath) && SEGMENT.exec(url.slice(basePath.length))) || [];
  return { url: segment ? basePath + url.slice(basePath.length + segment.length) : url, ticket };
}

/** Puts the ticket into a path of the application, in place of any that it has. Other paths stay as they are. */
export function withTicket(path: string, ticket: string, basePath: string): string {
  const { url } = splitTicketUrl(path, basePath);
  const rest = url.slice(basePath.length);
  if (!url.startsWith(basePath) || !/^([/?#]|$)/.test(rest)) return path;
  return `${basePath}/(S(${ticket}))${rest.startsWith('/') ? '' : '/'}${rest}`;
}
