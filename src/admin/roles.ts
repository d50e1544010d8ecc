import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import { ADMIN_ROLE } from '../accounts/admins.js';
import { type User, userExists } from '../accounts/user-rows.js';
import type { Origin } from '../audit/audit.js';
import { roleSchema } from '../auth/principal.js';
import { HatcheckError } from '../base/errors.js';
import { parseInput } from '../base/validate.js';
import { indexedListing, type ListKind } from './listing.js';
import type { AdminParts } from './parts.js';

const MEMBERS_AT_ONCE = 100;

export const newRoleSchema = z.strictObject({ name: z.string().trim().pipe(roleSchema) });

export type Role = z.output<typeof newRoleSchema>;

export function roleList({ store }: AdminParts): ListKind<Role> {
  const listing = indexedListing<Role, string>(store.db, {
    table: 'hatcheck_roles',
    id: 'name',
    order: ['name'],
    where: [],
    load: async (names) => names.map((name) => ({ name })),
    idOf: (role) => role.name,
  });
  return {
    name: 'roles',
    filters: z.strictObject({}),
    open: async () => listing,
    columns: { name: (role) => role.name },
  };
}

export async function addRole({ store, audit }: AdminParts, input: unknown, origin: Origin): Promise<Role> {
  const role = parseInput(newRoleSchema, input);
  await store.transaction(async (tx) => {
    const insert = tx.db
      .insertInto('hatcheck_roles')
      .values(role)
      .onConflict((conflict) => conflict.doNothing());
    if (!(await insert.executeTakeFirstOrThrow()).numInsertedOrUpdatedRows) {
      throw new HatcheckError('already_exists', 'There is already such a role.', { fields: { name: ['is taken'] } });
    }
    await audit.record(tx, { type: 'role.created', ...origin, detail: { role: role.name } });
  });
  return role;
}

/** Takes the role from its members, each as an edit of that user, in short transactions. The role goes in the last. */
export async function removeRole(
  { store, audit, users }: AdminParts,
  name: string | undefined,
  origin: Origin,
): Promise<void> {
  const role = parseInput(z.object({ name: roleSchema }), { name }).name;
  if (role === ADMIN_ROLE) throw new HatcheckError('last_admin', `The role ${ADMIN_ROLE} cannot be deleted.`);
  const without = (user: User): { roles: string[] } => ({ roles: user.roles.filter((held) => held !== role) });
  const removeSome = (): Promise<boolean> =>
    store.transaction(async (tx) => {
      // The lock of every admin's edit, so that none gives the role out between the last member and the end.
      await tx.lock('admins');
      const members = await tx.db
        .selectFrom('hatcheck_user_roles')
        .innerJoin('hatcheck_users', 'id', 'user_id')
        .select('id')
        .where('role', '=', role)
        .where(userExists)
        .limit(MEMBERS_AT_ONCE)
        .execute();
      for (const { id } of members) await users.editWithin(tx, id, without, origin);
      if (members.length > 0) return false;
      const removed = await tx.db.deleteFrom('hatcheck_roles').where('name', '=', role).executeTakeFirstOrThrow();
      if (!removed.numDeletedRows) throw new HatcheckError('not_found', 'There is no such role.');
      await audit.record(tx, { type: 'role.removed', ...origin, detail: { role } });
      return true;
    });
  while (!(await removeSome())) await nextTurn();
}
