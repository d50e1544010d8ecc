export interface TableShape {
  name: string;
  required: readonly string[];
  /** Columns whose absence is worth a notice. */
  expected?: readonly string[];
  /** The orders in which Microsoft's schemas have the columns, for a file with no header. */
  layouts: readonly (readonly string[])[];
}

/** `UserName`, `user_name` and `[UserName]` are one column. */
export function nameKey(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

function shape(name: string, required: string, ...layouts: string[]): TableShape {
  return { name, required: required.split(' '), layouts: layouts.map((layout) => layout.split(/\s+/)) };
}

const PHONE_AND_FACTOR = 'PhoneNumber PhoneNumberConfirmed TwoFactorEnabled';

export const identity = {
  users: {
    ...shape(
      'AspNetUsers',
      'Id UserName PasswordHash',
      `Id Email EmailConfirmed PasswordHash SecurityStamp ${PHONE_AND_FACTOR} LockoutEndDateUtc LockoutEnabled
        AccessFailedCount UserName`,
      `Id UserName Email EmailConfirmed PasswordHash SecurityStamp ${PHONE_AND_FACTOR} LockoutEndDateUtc
        LockoutEnabled AccessFailedCount`,
      `Id UserName NormalizedUserName Email NormalizedEmail EmailConfirmed PasswordHash SecurityStamp ConcurrencyStamp
        ${PHONE_AND_FACTOR} LockoutEnd LockoutEnabled AccessFailedCount`,
      `Id AccessFailedCount ConcurrencyStamp Email EmailConfirmed LockoutEnabled LockoutEnd NormalizedEmail
        NormalizedUserName PasswordHash PhoneNumber PhoneNumberConfirmed SecurityStamp TwoFactorEnabled UserName`,
    ),
    expected: ['Email', 'SecurityStamp', 'TwoFactorEnabled'],
  },
  roles: shape(
    'AspNetRoles',
    'Id Name',
    'Id Name',
    'Id Name Discriminator',
    'Id Name NormalizedName ConcurrencyStamp',
    'Id ConcurrencyStamp Name NormalizedName',
  ),
  userRoles: shape('AspNetUserRoles', 'UserId RoleId', 'UserId RoleId'),
  userClaims: shape('AspNetUserClaims', 'UserId ClaimType ClaimValue', 'Id UserId ClaimType ClaimValue'),
  roleClaims: shape('AspNetRoleClaims', 'RoleId ClaimType ClaimValue', 'Id RoleId ClaimType ClaimValue'),
  logins: shape(
    'AspNetUserLogins',
    'LoginProvider ProviderKey UserId',
    'LoginProvider ProviderKey UserId',
    'LoginProvider ProviderKey ProviderDisplayName UserId',
  ),
  tokens: shape('AspNetUserTokens', 'UserId LoginProvider Name Value', 'UserId LoginProvider Name Value'),
};

export const membership = {
  members: shape(
    'aspnet_Membership',
    'UserId Password PasswordFormat PasswordSalt IsApproved IsLockedOut',
    `ApplicationId UserId Password PasswordFormat PasswordSalt MobilePIN Email LoweredEmail PasswordQuestion
      PasswordAnswer IsApproved IsLockedOut CreateDate LastLoginDate LastPasswordChangedDate LastLockoutDate
      FailedPasswordAttemptCount FailedPasswordAttemptWindowStart FailedPasswordAnswerAttemptCount
      FailedPasswordAnswerAttemptWindowStart Comment`,
  ),
  users: shape(
    'aspnet_Users',
    'UserId UserName',
    'ApplicationId UserId UserName LoweredUserName MobileAlias IsAnonymous LastActivityDate',
  ),
  applications: shape(
    'aspnet_Applications',
    'ApplicationName ApplicationId',
    'ApplicationName LoweredApplicationName ApplicationId Description',
  ),
  roles: shape('aspnet_Roles', 'RoleId RoleName', 'ApplicationId RoleId RoleName LoweredRoleName Description'),
  userRoles: shape('aspnet_UsersInRoles', 'UserId RoleId', 'UserId RoleId'),
};

export const simpleMembership = {
  members: shape(
    'webpages_Membership',
    'UserId Password IsConfirmed',
    `UserId CreateDate ConfirmationToken IsConfirmed LastPasswordFailureDate PasswordFailuresSinceLastSuccess Password
      PasswordChangedDate PasswordSalt PasswordVerificationToken PasswordVerificationTokenExpirationDate`,
  ),
  users: shape('UserProfile', 'UserId', 'UserId UserName'),
  roles: shape('webpages_Roles', 'RoleId RoleName', 'RoleId RoleName'),
  userRoles: shape('webpages_UsersInRoles', 'UserId RoleId', 'UserId RoleId'),
  logins: shape('webpages_OAuthMembership', 'Provider ProviderUserId UserId', 'Provider ProviderUserId UserId'),
};
