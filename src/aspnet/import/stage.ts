import { DatabaseSync } from '@photostructure/sqlite';
import { normalizeLogin } from '../../auth/passwords/source.js';
import { RowFault } from './report.js';

export type SourcePassword = { hash: string } | { clear: string } | null;

export interface SourceUser {
  id: string;
  name: string;
  email: string | null;
  emailConfirmed: boolean;
  password: SourcePassword;
  securityStamp: string | null;
  disabled: boolean;
  twoFactor: boolean;
  lockedUntil: number | null;
}

export type DetailKind = 'role' | 'claim' | 'login' | 'key' | 'codes';

export interface StagedUser extends SourceUser {
  row: number;
  /** Another row that has this user's address as its address or its name. */
  sharesAddressWith: number | null;
  details: [kind: DetailKind, value: string][];
}

type Statement = ReturnType<InstanceType<typeof DatabaseSync>['prepare']>;

/**
 * Joins the source's tables on disk, so that memory does not grow with their size. SQLite's temporary file is private,
 * and gone when the process ends, however it ends.
 */
export class Stage {
  count = 0;
  readonly #db = new DatabaseSync(':memory:');
  readonly #statements = new Map<string, Statement>();

  constructor() {
    this.#db.exec(`pragma temp_store = file; pragma temp.journal_mode = off; pragma temp.cache_size = -32000;
      create temp table users (row integer primary key, id text unique, login text unique, address text, user text);
      create temp table details (user_id text, kind text, value text);
      create temp table lookup (key text primary key, value text) without rowid;
      begin`);
  }

  /** False if the key has a value already. */
  remember(key: string, value: unknown): boolean {
    return this.#sql('insert or ignore into lookup values (?, ?)').run(key, JSON.stringify(value)).changes > 0;
  }

  recall<T>(key: string): T | undefined {
    const found = this.#sql('select value from lookup where key = ?').get(key);
    return found && JSON.parse(found.value);
  }

  addUser(row: number, user: SourceUser): void {
    const login = normalizeLogin(user.name);
    const address = user.email && normalizeLogin(user.email);
    const insert = this.#sql('insert or ignore into users values (?, ?, ?, ?, ?)');
    if (insert.run(row, user.id, login, address, JSON.stringify(user)).changes === 0) {
      const other = this.#sql('select row, id from users where id = ? or login = ?').get(user.id, login);
      throw new RowFault(
        other.id === user.id
          ? `its id is also that of row ${other.row}`
          : `its user name collides with that of row ${other.row}, since case, outer spaces and Unicode form do not count. Rename one`,
      );
    }
    this.count++;
  }

  hasUser(id: string): boolean {
    return this.#sql('select 1 from users where id = ?').get(id) !== undefined;
  }

  addDetail(userId: string, kind: DetailKind, value: string): void {
    this.#sql('insert into details values (?, ?, ?)').run(userId, kind, value);
  }

  /** In the order of their ids, which is the order in which the store takes them fastest. */
  *batches(size: number): Generator<StagedUser[]> {
    this.#db.exec(
      'create index details_user on details (user_id, kind, value); create index users_address on users (address)',
    );
    const select = this.#sql(`select row, user,
      coalesce((select row from users other where other.login = users.address and other.row != users.row),
        (select row from users other where other.address = users.address and other.row != users.row)) as sharer,
      (select json_group_array(json_array(kind, value)) from details where user_id = users.id) as details
      from users where id > ? order by id limit ${size}`);
    for (let after = ''; ; ) {
      const batch: StagedUser[] = select
        .all(after)
        .map(({ row, user, sharer, details }) =>
          Object.assign(JSON.parse(user), { row, sharesAddressWith: sharer, details: JSON.parse(details) }),
        );
      const last = batch.at(-1);
      if (!last) return;
      after = last.id;
      yield batch;
    }
  }

  close(): void {
    this.#db.close();
  }

  #sql(text: string): Statement {
    const statement = this.#statements.get(text) ?? this.#db.prepare(text);
    this.#statements.set(text, statement);
    return statement;
  }
}
