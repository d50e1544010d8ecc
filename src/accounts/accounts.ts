import type { Audit } from '../audit/audit.js';
import type { AuthSettings } from '../auth/options.js';
import { PasswordGate } from '../auth/passwords/gate.js';
import type { SignIns } from '../auth/sign-ins/sign-ins.js';
import type { AccountLookup } from '../auth/sign-ins/subject.js';
import type { Route } from '../request/routes.js';
import type { Counters } from '../store/counters.js';
import type { Store } from '../store/store.js';
import { accountLookup, accountPasswords } from './directory.js';
import { FirstAdmin } from './first-admin.js';
import { AccountFlows } from './flows.js';
import { ImportRuns } from './imports/runs.js';
import type { AccountsSettings } from './options.js';
import { accountRoutes } from './routes.js';
import { UserStore } from './users.js';

export interface Accounts {
  users: UserStore;
  passwords: PasswordGate;
  findAccount: AccountLookup;
  flows: AccountFlows;
  routes(allowsOrigin: Route['allowsOrigin']): Route[];
}

interface Dependencies {
  store: Store;
  audit: Audit;
  signIns: SignIns;
  counters: Counters;
  auth: AuthSettings;
}

export function createAccounts(
  { store, audit, signIns, counters, auth }: Dependencies,
  settings: AccountsSettings,
): Accounts {
  const users = new UserStore(store, audit, signIns, counters);
  const passwords = new PasswordGate(accountPasswords(store, settings), counters, audit, auth);
  const flows = new AccountFlows(store, users, passwords, counters, new FirstAdmin(store), settings);
  const imports = new ImportRuns(store, audit, signIns);
  store.addSweep(() => imports.settleSome());
  return {
    users,
    passwords,
    findAccount: accountLookup(store.db),
    flows,
    routes: (allowsOrigin) => accountRoutes(flows, allowsOrigin),
  };
}
