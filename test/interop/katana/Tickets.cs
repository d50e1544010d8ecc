using System.IdentityModel.Tokens;
using System.Security.Claims;
using Microsoft.Owin.Security;
using Microsoft.Owin.Security.DataHandler.Serializer;
using Newtonsoft.Json.Linq;

// Between Katana's gzipped bytes, in base64, and JSON in the shape of OwinTicket.
static class Tickets
{
    public static JToken Write(JToken ticket)
    {
        var claims = ticket["claims"].Select(claim => new Claim(
            (string)claim["type"], (string)claim["value"], (string)claim["valueType"],
            (string)claim["issuer"], (string)claim["originalIssuer"]));
        var identity = new ClaimsIdentity(
            claims, (string)ticket["authenticationType"], (string)ticket["nameClaimType"], (string)ticket["roleClaimType"])
        {
            BootstrapContext = (string)ticket["bootstrapContext"] is string token ? new BootstrapContext(token) : null,
        };
        var properties = new AuthenticationProperties(
            ticket["properties"].ToDictionary(pair => (string)pair[0], pair => (string)pair[1]));
        return Convert.ToBase64String(new TicketSerializer().Serialize(new AuthenticationTicket(identity, properties)));
    }

    public static JToken Read(string zipped)
    {
        var ticket = new TicketSerializer().Deserialize(Convert.FromBase64String(zipped));
        if (ticket == null) return new JValue((object)null);
        return new JObject
        {
            ["authenticationType"] = ticket.Identity.AuthenticationType,
            ["nameClaimType"] = ticket.Identity.NameClaimType,
            ["roleClaimType"] = ticket.Identity.RoleClaimType,
            ["claims"] = new JArray(ticket.Identity.Claims.Select(claim => new JObject
            {
                ["type"] = claim.Type,
                ["value"] = claim.Value,
                ["valueType"] = claim.ValueType,
                ["issuer"] = claim.Issuer,
                ["originalIssuer"] = claim.OriginalIssuer,
            })),
            ["bootstrapContext"] = ((BootstrapContext)ticket.Identity.BootstrapContext)?.Token,
            ["properties"] = new JArray(ticket.Properties.Dictionary.Select(pair => new JArray(pair.Key, pair.Value))),
        };
    }
}
