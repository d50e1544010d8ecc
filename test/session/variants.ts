import { describe } from 'vitest';
import { describeEachFramework } from '../support/frameworks.js';
import { describeWithPostgres, describeWithRedis, redisUrl } from '../support/needs.js';

/** Runs the same tests on every store of sessions. `body` gets the options for `startRunner`. */
export function describeEachSessionStore(title, body) {
  describe(`${title} (SQLite)`, () => body({}));
  describeOtherStores(title, body);
}

function describeOtherStores(title, body) {
  describeWithPostgres(`${title} (PostgreSQL)`, () => body({ store: 'postgres' }));
  describeWithRedis(`${title} (Redis)`, () =>
    body({
      session: { redis: redisUrl },
    }),
  );
}

/** The same, and in every framework. */
export function describeEverywhere(title, body) {
  describeEachFramework(title, (framework) => body({ framework }));
  describeOtherStores(title, body);
}

export function withSession(where, session) {
  return { ...where, session: { ...where.session, ...session } };
}

/** The store that an app keeps its sessions in, for tests that slow it down or break it. */
export function recordsOf(app) {
  return app.internals.pipeline.services.sessions.records;
}
