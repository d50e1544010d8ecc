using System.Text;
using Microsoft.Owin;
using Microsoft.Owin.Infrastructure;
using Newtonsoft.Json;
using Newtonsoft.Json.Linq;

// Answers each line of JSON on standard input with one on standard output.
var utf8 = new UTF8Encoding(false);
var input = new StreamReader(Console.OpenStandardInput(), utf8);
var output = new StreamWriter(Console.OpenStandardOutput(), utf8) { AutoFlush = true };
var site = new Site();

while (input.ReadLine() is string line)
{
    var call = JObject.Load(new JsonTextReader(new StringReader(line)) { DateParseHandling = DateParseHandling.None });
    JToken answer = (string)call["command"] switch
    {
        "writeTicket" => Tickets.Write(call["ticket"]),
        "readTicket" => Tickets.Read((string)call["zipped"]),
        "purposes" => new JArray(site.Protector.Purposes.Select(purposes => new JArray(purposes))),
        "writeCookie" => WriteCookie((string)call["name"], (string)call["value"]),
        "readCookie" => ReadCookie((string)call["name"], (string)call["header"]),
        "request" => await site.Answer(call),
        var other => throw new ArgumentException($"Unknown command {other}"),
    };
    output.WriteLine(answer.ToString(Formatting.None));
}

static JToken WriteCookie(string name, string value)
{
    var context = new OwinContext();
    new ChunkingCookieManager().AppendResponseCookie(context, name, value, new CookieOptions { HttpOnly = true });
    return new JArray(context.Response.Headers.GetValues("Set-Cookie"));
}

static JToken ReadCookie(string name, string header)
{
    var context = new OwinContext();
    context.Request.Headers["Cookie"] = header;
    return new JValue(new ChunkingCookieManager().GetRequestCookie(context, name));
}
