import type { Claims } from '../auth/principal.js';
import type { User } from './user-rows.js';

export interface NewUser {
  email: string;
  /** Default false. */
  emailConfirmed?: boolean;
  /** Without one the user cannot sign in by password. */
  password?: string;
  name?: string;
  roles?: string[];
  claims?: Claims;
}

export interface UserChanges {
  email?: string;
  /** A new address is unconfirmed unless this says otherwise. */
  emailConfirmed?: boolean;
  name?: string;
  /** Replaces them all. */
  roles?: string[];
  /** Replaces them all. */
  claims?: Claims;
  /** Disabling ends the user's sign-ins. */
  disabled?: boolean;
  /** The version that the edit was based on. If the user has another by now, the edit fails with `edit_conflict`. */
  version?: number;
}

/** Hatcheck's accounts. Each change counts at once in this process, and within a second in every other. */
export interface Users {
  add(user: NewUser): Promise<User>;
  get(id: string): Promise<User | undefined>;
  /** By user name or address. */
  find(login: string): Promise<User | undefined>;
  /** In order of id. `after` is the last id of the previous page. `limit` is at most 1,000, and 100 by default. */
  list(page?: { after?: string; limit?: number }): Promise<User[]>;
  update(id: string, changes: UserChanges): Promise<User>;
  addRole(id: string, role: string): Promise<User>;
  removeRole(id: string, role: string): Promise<User>;
  /** Ends the user's sign-ins, and a lockout. */
  setPassword(id: string, password: string): Promise<void>;
  /** Ends a lockout. */
  unlock(id: string): Promise<void>;
  /** For a user who has lost theirs: turns two-factor off, removes their passkeys and ends their sign-ins. */
  resetSecondFactor(id: string): Promise<void>;
  remove(id: string): Promise<void>;
}

/** The store has more methods, and more parameters, than an app should be able to reach. */
export function publicUsers(users: Users): Users {
  return {
    add: (user) => users.add(user),
    get: (id) => users.get(id),
    find: (login) => users.find(login),
    list: (page) => users.list(page),
    update: (id, changes) => users.update(id, changes),
    addRole: (id, role) => users.addRole(id, role),
    removeRole: (id, role) => users.removeRole(id, role),
    setPassword: (id, password) => users.setPassword(id, password),
    unlock: (id) => users.unlock(id),
    resetSecondFactor: (id) => users.resetSecondFactor(id),
    remove: (id) => users.remove(id),
  };
}
