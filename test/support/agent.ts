import { request } from 'node:http';
import { CookieJar } from 'tough-cookie';

/** The headers with which a browser loads a page. */
export const NAVIGATION = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };

function encodeBody({ json, form, body }) {
  if (json !== undefined) return [JSON.stringify(json), { 'content-type': 'application/json' }];
  if (form) return [new URLSearchParams(form).toString(), { 'content-type': 'application/x-www-form-urlencoded' }];
  return [body, {}];
}

function toResponse(res, bytes) {
  const text = bytes.toString();
  const isJson = text !== '' && /json/.test(res.headers['content-type'] ?? '');
  return {
    status: res.statusCode,
    headers: res.headers,
    cookies: res.headers['set-cookie'] ?? [],
    text,
    body: isJson ? JSON.parse(text) : undefined,
  };
}

/**
 * An HTTP client with a cookie jar. Unlike fetch it adds no headers, sends paths as written and follows no redirects.
 * `site` is the URL that the jar believes in, where that differs from the address that it connects to.
 */
export class Agent {
  constructor(base, { site = base, jar = new CookieJar(), headers = {} } = {}) {
    Object.assign(this, { base, site, jar, headers });
  }

  get(path, options) {
    return this.send('GET', path, options);
  }

  post(path, options) {
    return this.send('POST', path, options);
  }

  /** Options: `json`, `form` or `body`; `token`; `headers`. */
  async send(method, path, options = {}) {
    const [payload, typeHeader] = encodeBody(options);
    const page = new URL(this.site).origin + (path.startsWith('/') ? path : '/');
    const cookie = this.jar.getCookieStringSync(page);
    const headers = {
      ...(cookie && { cookie }),
      ...(options.token && { authorization: `Bearer ${options.token}` }),
      ...typeHeader,
      ...this.headers,
      ...options.headers,
    };
    const response = await new Promise((resolve, reject) => {
      const req = request(this.base, { method, path, headers, agent: false }, (res) => {
        res.toArray().then((chunks) => resolve(toResponse(res, Buffer.concat(chunks))), reject);
      });
      req.on('error', reject).end(payload);
    });
    for (const line of response.cookies) this.jar.setCookieSync(line, page, { ignoreError: true });
    return response;
  }

  /** The cookie whose name ends in `.kind`, such as `sign-in` or `session`. */
  cookie(kind) {
    return this.jar.getCookiesSync(this.site).find(({ key }) => key.endsWith(`.${kind}`));
  }

  /** Somebody who has copied this agent's cookies, and may talk to another server. */
  copy(base = this.base) {
    return new Agent(base, { site: this.site, jar: this.jar.cloneSync(), headers: this.headers });
  }

  /** The same browser, sent to another server of the same site. */
  via(base) {
    return new Agent(base, { site: this.site, jar: this.jar, headers: this.headers });
  }
}
