import { describeEachFramework } from '../support/frameworks.js';
import { describeWithPostgres } from '../support/needs.js';

/** Runs the same tests in every framework, and on every store. `body` gets the options for `startRunner`. */
export function describeEverywhere(title, body) {
  describeEachFramework(title, (framework) => body({ framework }));
  describeWithPostgres(`${title} (PostgreSQL)`, () => body({ store: 'postgres' }));
}

/** The store that an app keeps its sessions in, for tests that slow it down or break it. */
export function recordsOf(app) {
  return app.internals.pipeline.services.sessions.records;
}
