// An ASP.NET Core app with Identity's own cookie settings, and open routes by which the tests steer it.
using System.Net;
using System.Security.Claims;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.DataProtection.AuthenticatedEncryption;
using Microsoft.AspNetCore.DataProtection.KeyManagement;
using Microsoft.AspNetCore.Identity;
using Microsoft.Extensions.Options;

var builder = WebApplication.CreateSlimBuilder(args);
var settings = builder.Configuration;
builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
builder.Logging.SetMinimumLevel(LogLevel.Error);

var protection = builder.Services.AddDataProtection()
    .PersistKeysToFileSystem(new DirectoryInfo(settings["keyRing"]!))
    .UseCryptographicAlgorithms(new()
    {
        EncryptionAlgorithm = settings.GetValue("encryption", EncryptionAlgorithm.AES_256_CBC),
        ValidationAlgorithm = settings.GetValue("validation", ValidationAlgorithm.HMACSHA256),
    });
if (settings["sharedName"] is { } sharedName) protection.SetApplicationName(sharedName);
if (settings["privateKeyFile"] is { } privateKeyFile)
{
    var rsa = RSA.Create(2048);
    File.WriteAllText(privateKeyFile, rsa.ExportPkcs8PrivateKeyPem());
    var request = new CertificateRequest("CN=example.com", rsa, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
    protection.ProtectKeysWithCertificate(request.CreateSelfSigned(DateTime.UtcNow.AddDays(-1), DateTime.UtcNow.AddDays(1)));
}

var clock = new TestClock();
builder.Services.AddSingleton<TimeProvider>(clock).AddSingleton<IUserStore<User>, MemoryStore>().AddAuthorization();
builder.Services.AddAuthentication(IdentityConstants.ApplicationScheme).AddIdentityCookies();
builder.Services.AddIdentityCore<User>().AddSignInManager().AddClaimsPrincipalFactory<ClaimsFactory>();
builder.Services.ConfigureApplicationCookie(cookie =>
{
    cookie.Events.OnRedirectToLogin = context => Task.FromResult(context.Response.StatusCode = 401);
    cookie.Events.OnRedirectToAccessDenied = context => Task.FromResult(context.Response.StatusCode = 403);
    if (!settings.GetValue("checkStamps", false)) cookie.Events.OnValidatePrincipal = _ => Task.CompletedTask;
});

var app = builder.Build();

app.MapGet("/me", [Authorize] async (HttpContext context, ClaimsPrincipal user) => new
{
    Id = user.FindFirstValue(ClaimTypes.NameIdentifier),
    user.Identity!.Name,
    Claims = user.Claims.GroupBy(claim => claim.Type, claim => claim.Value).ToDictionary(type => type.Key),
    Properties = (await context.AuthenticateAsync()).Properties!.Items,
});
app.MapGet("/admin", [Authorize(Roles = "Admin")] () => "ok");
app.MapPost("/sign-in", async (Login login, SignInManager<User> signIns) =>
    (await signIns.PasswordSignInAsync(login.Name, login.Password, login.Remember, false)).Succeeded
        ? Results.Ok()
        : Results.Unauthorized());
app.MapPost("/sign-out", (SignInManager<User> signIns) => signIns.SignOutAsync());

app.MapPost("/users", async (NewUser added, UserManager<User> users) =>
{
    var user = new User { UserName = added.Name, Email = added.Name, Roles = added.Roles, Claims = added.Claims };
    var mode = Enum.Parse<PasswordHasherCompatibilityMode>(added.Hasher);
    var hasher = new PasswordHasher<User>(Options.Create(new PasswordHasherOptions { CompatibilityMode = mode }));
    user.PasswordHash = hasher.HashPassword(user, added.Password);
    return (await users.CreateAsync(user)).Succeeded ? Results.Ok(user) : Results.BadRequest();
});
app.MapPost("/users/{id}/new-stamp", async (string id, UserManager<User> users) =>
    await users.UpdateSecurityStampAsync((await users.FindByIdAsync(id))!));

app.MapPost("/clock/{seconds}", (int seconds) => clock.Now += TimeSpan.FromSeconds(seconds));
app.MapPost("/keys/new/{inDays}", (int inDays, IKeyManager keys) =>
    keys.CreateNewKey(DateTimeOffset.UtcNow.AddDays(inDays), DateTimeOffset.UtcNow.AddDays(90)).KeyId);
app.MapPost("/keys/{id}/revoke", (Guid id, IKeyManager keys) => keys.RevokeKey(id, "a test"));
app.MapPost("/keys/revoke", (IKeyManager keys) => keys.RevokeAllKeys(DateTimeOffset.UtcNow, "a test"));
app.MapPost("/protect", (Payload payload, IDataProtectionProvider provider) =>
    Results.Json(provider.CreateProtector(payload.Purposes).Protect(payload.Bytes)));
app.MapPost("/unprotect", (Payload payload, IDataProtectionProvider provider) =>
{
    try
    {
        return Results.Json(provider.CreateProtector(payload.Purposes).Unprotect(payload.Bytes));
    }
    catch (CryptographicException)
    {
        return Results.BadRequest();
    }
});

await app.StartAsync();
Console.WriteLine($"listening on {app.Urls.Single()}");
await app.WaitForShutdownAsync();

record Login(string Name, string Password, bool Remember);
record NewUser(string Name, string Password, string Hasher, string[] Roles, Dictionary<string, string> Claims);
record Payload(string[] Purposes, byte[] Bytes);

/// <summary>Stands still until it is moved. Cookies and stamps go by it; the key ring goes by the real time.</summary>
class TestClock : TimeProvider
{
    public DateTimeOffset Now { get; set; } = DateTimeOffset.UtcNow;
    public override DateTimeOffset GetUtcNow() => Now;
}
