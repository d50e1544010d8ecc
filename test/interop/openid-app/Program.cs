// An ASP.NET Core app that knows Hatcheck's URL, a client id and its secret. docs/openid-aspnet.md quotes it.
using System.Net;
using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.OpenIdConnect;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.Extensions.Options;

var builder = WebApplication.CreateSlimBuilder(args);
var settings = builder.Configuration;
builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
builder.Logging.SetMinimumLevel(LogLevel.Error);
builder.Services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo("keys"));

builder.Services.AddAuthorization();
builder.Services
    .AddAuthentication(options =>
    {
        options.DefaultScheme = "Cookies";
        options.DefaultChallengeScheme = "OpenIdConnect";
    })
    .AddCookie()
    .AddOpenIdConnect(options =>
    {
        options.Authority = settings["Hatcheck:Url"];
        options.ClientId = settings["Hatcheck:ClientId"];
        options.ClientSecret = settings["Hatcheck:ClientSecret"];
        options.ResponseType = "code";
        options.SaveTokens = true;
        options.TokenValidationParameters.NameClaimType = "name";
        options.RequireHttpsMetadata = !builder.Environment.IsDevelopment();
    })
    .AddJwtBearer(options =>
    {
        options.Authority = settings["Hatcheck:Url"];
        options.Audience = settings["Hatcheck:Url"];
        options.TokenValidationParameters.ValidTypes = ["at+jwt"];
        options.TokenValidationParameters.NameClaimType = "name";
        options.RequireHttpsMetadata = !builder.Environment.IsDevelopment();
    });

var app = builder.Build();

app.MapGet("/me", [Authorize] (ClaimsPrincipal user) => Describe(user));
app.MapGet("/audit", [Authorize(Roles = "Auditor")] () => "ok");
app.MapGet("/admin", [Authorize(Roles = "Admin")] () => "ok");
app.MapGet("/api/me", [Authorize(AuthenticationSchemes = "Bearer")] (ClaimsPrincipal user) => Describe(user));
app.MapGet("/api/audit", [Authorize(AuthenticationSchemes = "Bearer", Roles = "Auditor")] () => "ok");
app.MapGet("/api/admin", [Authorize(AuthenticationSchemes = "Bearer", Roles = "Admin")] () => "ok");
app.MapPost("/sign-out", () => Results.SignOut(new() { RedirectUri = "/" }, ["Cookies", "OpenIdConnect"]));
app.MapGet("/tokens", [Authorize] async (HttpRequest request) =>
    (await request.HttpContext.AuthenticateAsync()).Properties!.GetTokens().ToDictionary(token => token.Name, token => token.Value));

// The handler keeps the refresh token and never uses it: that is left to the app.
app.MapPost("/refresh", [Authorize] async (HttpContext context, IOptionsMonitor<OpenIdConnectOptions> monitor) =>
{
    var options = monitor.Get("OpenIdConnect");
    var metadata = await options.ConfigurationManager!.GetConfigurationAsync(context.RequestAborted);
    var signIn = await context.AuthenticateAsync();
    var response = await options.Backchannel.PostAsync(metadata.TokenEndpoint, new FormUrlEncodedContent([
        new("grant_type", "refresh_token"),
        new("refresh_token", signIn.Properties!.GetTokenValue("refresh_token")),
        new("client_id", options.ClientId),
        new("client_secret", options.ClientSecret),
    ]));
    if (!response.IsSuccessStatusCode) return Results.Unauthorized();
    var tokens = await response.Content.ReadFromJsonAsync<System.Text.Json.JsonElement>();
    foreach (var name in new[] { "access_token", "refresh_token", "id_token" })
        signIn.Properties!.UpdateTokenValue(name, tokens.GetProperty(name).GetString()!);
    await context.SignInAsync(signIn.Principal!, signIn.Properties);
    return Results.Ok();
});

await app.StartAsync();
Console.WriteLine($"listening on {app.Urls.Single()}");
await app.WaitForShutdownAsync();

static object Describe(ClaimsPrincipal user) => new { Id = user.FindFirstValue(ClaimTypes.NameIdentifier), user.Identity!.Name };
