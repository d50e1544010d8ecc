import { startApp } from '../support/app.js';

export const ROOT = 'root@example.com';

/** An app with the console, the admin `root` who is signed in, and the ordinary user `ada`. */
export async function startAdmin(options = {}) {
  const app = await startApp({ admin: true, ...options });
  const [root, ada] = [await app.addUser(ROOT, { roles: ['Admin'] }), await app.addUser()];
  const browser = await app.signIn(ROOT);
  const apiOf = (agent) => (method, path, json, version) =>
    agent.send(method, `/admin/api${path}`, {
      json,
      headers: version === undefined ? {} : { 'if-match': `"${version}"` },
    });
  return { ...app, root, ada, browser, apiOf, api: apiOf(browser) };
}

/** Every method of every route below /admin, from the table that serves them. */
export function adminCalls(app, value) {
  return app.internals.pipeline.routes.routes
    .filter(({ path }) => path.startsWith('/admin'))
    .flatMap((route) =>
      ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']
        .filter((method) => route[method])
        .map((method) => ({ method, pattern: route.path, path: route.path.replace(/:\w+/g, value(route.path)) })),
    );
}

/** Users without passwords, a second apart. */
export async function addMany(app, count, more = () => ({})) {
  const { users } = app.internals.accounts;
  const drafts = [];
  for (let n = 0; n < count; n++) {
    const draft = await users.draft({ email: `user${String(n).padStart(4, '0')}@example.com`, ...more(n) });
    draft.row.created_at -= (n + 1) * 1000;
    drafts.push(draft);
  }
  const { store } = app.internals;
  for (let start = 0; start < count; start += 100) {
    await store.transaction(async (tx) => {
      for (const draft of drafts.slice(start, start + 100)) await users.insert(tx, draft, {});
    });
  }
}

export const outcome = ({ status, body }) => `${status} ${body?.code ?? ''}`.trim();
