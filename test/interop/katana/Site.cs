using System.Security.Claims;
using System.Text;
using Microsoft.Owin;
using Microsoft.Owin.Builder;
using Microsoft.Owin.Security;
using Microsoft.Owin.Security.Cookies;
using Microsoft.Owin.Security.DataProtection;
using Microsoft.Owin.Security.Infrastructure;
using Microsoft.Owin.Security.OAuth;
using Newtonsoft.Json.Linq;
using Owin;

// Katana's middleware, set up as in the Web API 2 template, with refresh tokens added and no cookie from /Token.
class Site
{
    public readonly PassThroughProtector Protector = new();
    readonly Func<IDictionary<string, object>, Task> pipeline;

    public Site()
    {
        var app = new AppBuilder();
        app.SetDataProtectionProvider(Protector);
        app.UseCookieAuthentication(new CookieAuthenticationOptions { AuthenticationType = "ApplicationCookie" });
        app.UseOAuthAuthorizationServer(new OAuthAuthorizationServerOptions
        {
            TokenEndpointPath = new PathString("/Token"),
            AccessTokenExpireTimeSpan = TimeSpan.FromDays(14),
            Provider = new OneUserProvider(),
            RefreshTokenProvider = new AuthenticationTokenProvider
            {
                OnCreate = token => token.SetToken(token.SerializeTicket()),
                OnReceive = token => token.DeserializeTicket(token.Token),
            },
        });
        app.UseOAuthBearerAuthentication(new OAuthBearerAuthenticationOptions());
        pipeline = app.Build();
    }

    public async Task<JToken> Answer(JToken call)
    {
        var (context, body) = (new OwinContext(), new MemoryStream());
        // A server's hook for late headers, which only sign-in cookies and challenges need.
        context.Set<Action<Action<object>, object>>("server.OnSendingHeaders", (_, _) => { });
        var request = context.Request;
        request.Scheme = "https";
        request.Method = (string)call["method"];
        request.PathBase = PathString.Empty;
        request.Path = new PathString((string)call["path"]);
        request.QueryString = new QueryString((string)call["query"]);
        request.Body = new MemoryStream(Encoding.UTF8.GetBytes((string)call["body"]));
        foreach (var header in (JObject)call["headers"]) request.Headers[header.Key] = (string)header.Value;
        context.Response.Body = body;
        try
        {
            await pipeline(context.Environment);
        }
        catch (ArgumentNullException fault)
        {
            return new JObject { ["thrown"] = fault.GetType().Name };
        }
        return new JObject
        {
            ["status"] = context.Response.StatusCode,
            ["headers"] = new JObject(context.Response.Headers.Select(
                header => new JProperty(header.Key.ToLowerInvariant(), string.Join(",", header.Value)))),
            ["text"] = Encoding.UTF8.GetString(body.ToArray()),
        };
    }
}

// Accepts any client, and copies the ticket's properties into the answer.
class OneUserProvider : OAuthAuthorizationServerProvider
{
    const string Name = "ada@example.com", Password = "tangerine harbour lamp";

    public OneUserProvider()
    {
        OnValidateClientAuthentication = async client => client.Validated();
        OnGrantResourceOwnerCredentials = async grant =>
        {
            if (Name.Equals(grant.UserName, StringComparison.OrdinalIgnoreCase) && grant.Password == Password)
            {
                var identity = new ClaimsIdentity([new Claim(ClaimTypes.Name, Name)], "Bearer");
                grant.Validated(new AuthenticationTicket(identity, new() { Dictionary = { ["userName"] = Name } }));
            }
            else grant.SetError("invalid_grant", "The user name or password is incorrect.");
        };
        OnTokenEndpoint = async answer =>
        {
            foreach (var pair in answer.Properties.Dictionary) answer.AdditionalResponseParameters[pair.Key] = pair.Value;
        };
    }
}

// Notes the purposes and encrypts nothing: Mono's MachineKey is not that of the .NET Framework.
class PassThroughProtector : IDataProtectionProvider, IDataProtector
{
    public readonly List<string[]> Purposes = [];

    public IDataProtector Create(params string[] purposes)
    {
        Purposes.Add(purposes);
        return this;
    }

    public byte[] Protect(byte[] data) => data;

    public byte[] Unprotect(byte[] data) => data;
}
