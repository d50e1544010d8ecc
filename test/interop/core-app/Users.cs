using System.Collections.Concurrent;
using System.Security.Claims;
using Microsoft.AspNetCore.Identity;
using Microsoft.Extensions.Options;

class User : IdentityUser
{
    public string[] Roles { get; set; } = [];
    public Dictionary<string, string> Claims { get; set; } = [];
}

class ClaimsFactory(UserManager<User> users, IOptions<IdentityOptions> options)
    : UserClaimsPrincipalFactory<User>(users, options)
{
    protected override async Task<ClaimsIdentity> GenerateClaimsAsync(User user)
    {
        var identity = await base.GenerateClaimsAsync(user);
        identity.AddClaims(user.Roles.Select(role => new Claim(identity.RoleClaimType, role)));
        identity.AddClaims(user.Claims.Select(claim => new Claim(claim.Key, claim.Value)));
        return identity;
    }
}

/// <summary>The least that Identity needs to check passwords and security stamps.</summary>
class MemoryStore : IUserPasswordStore<User>, IUserSecurityStampStore<User>
{
    readonly ConcurrentDictionary<string, User> users = new();

    public Task<IdentityResult> CreateAsync(User user, CancellationToken cancel) => UpdateAsync(user, cancel);

    public Task<IdentityResult> UpdateAsync(User user, CancellationToken _)
    {
        users[user.Id] = user;
        return Task.FromResult(IdentityResult.Success);
    }

    public Task<IdentityResult> DeleteAsync(User user, CancellationToken _) => throw new NotSupportedException();

    public Task<User?> FindByIdAsync(string id, CancellationToken _) => Task.FromResult(users.GetValueOrDefault(id));

    public Task<User?> FindByNameAsync(string name, CancellationToken _) =>
        Task.FromResult(users.Values.FirstOrDefault(user => user.NormalizedUserName == name));

    public Task<string> GetUserIdAsync(User user, CancellationToken _) => Task.FromResult(user.Id);
    public Task<string?> GetUserNameAsync(User user, CancellationToken _) => Task.FromResult(user.UserName);
    public Task SetUserNameAsync(User user, string? name, CancellationToken _) => Task.FromResult(user.UserName = name);
    public Task<string?> GetNormalizedUserNameAsync(User user, CancellationToken _) => Task.FromResult(user.NormalizedUserName);
    public Task SetNormalizedUserNameAsync(User user, string? name, CancellationToken _) => Task.FromResult(user.NormalizedUserName = name);
    public Task<bool> HasPasswordAsync(User user, CancellationToken _) => Task.FromResult(user.PasswordHash != null);
    public Task<string?> GetPasswordHashAsync(User user, CancellationToken _) => Task.FromResult(user.PasswordHash);
    public Task SetPasswordHashAsync(User user, string? hash, CancellationToken _) => Task.FromResult(user.PasswordHash = hash);
    public Task<string?> GetSecurityStampAsync(User user, CancellationToken _) => Task.FromResult(user.SecurityStamp);
    public Task SetSecurityStampAsync(User user, string stamp, CancellationToken _) => Task.FromResult(user.SecurityStamp = stamp);
    public void Dispose() { }
}
