import { type Command, InvalidArgumentError, Option } from 'commander';
import { HatcheckError } from '../base/errors.js';
import { type LogLevel, logLevels } from '../base/log.js';
import { version } from '../base/version.js';
import { serve } from '../server/serve.js';
import { type Config, configFor, withoutUndefined } from './config.js';
import { notEmpty, print } from './io.js';

interface ServeFlags {
  port: number;
  host?: string;
  url?: string;
  trustedProxies?: string[];
  allowInsecureHttp?: boolean;
  aspnetWebApi?: boolean;
  log?: LogLevel;
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('It must be a number from 0 to 65535.');
}

function parseList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/[\s,]+/).filter(Boolean)];
}

/** Read here, because to commander a variable set to "false" is as good as the flag. */
function switchFromEnvironment(name: string): boolean | undefined {
  const text = process.env[name];
  if (text === undefined) return undefined;
  if (/^(0|1|false|true)$/i.test(text)) return /^(1|true)$/i.test(text);
  throw new HatcheckError('invalid_options', `${name} must be true or false.`);
}

function withWebApi(config: Config, webApi: boolean | undefined): Config {
  const { aspnet = webApi ? {} : undefined } = config;
  // What is not an object is left for the check of the options to name.
  if (webApi === undefined || typeof aspnet !== 'object' || aspnet === null || Array.isArray(aspnet)) return config;
  return { ...config, aspnet: { ...aspnet, webApi } };
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the server, with accounts and OAuth')
    .addOption(
      new Option('--port <n>', 'the port; 0 takes a free one').env('HATCHECK_PORT').default(3000).argParser(parsePort),
    )
    .addOption(
      new Option('--host <host>', 'the address to listen on; default 127.0.0.1')
        .env('HATCHECK_HOST')
        .argParser(notEmpty),
    )
    .addOption(
      new Option('--url <url>', 'the address that browsers use; default http://localhost:PORT').env('HATCHECK_URL'),
    )
    .addOption(
      new Option('--trusted-proxies <list>', 'addresses, ranges or "loopback" whose X-Forwarded-For counts')
        .env('HATCHECK_TRUSTED_PROXIES')
        .argParser(parseList),
    )
    .option('--allow-insecure-http', 'permit a plain-HTTP URL that is not loopback (env: HATCHECK_ALLOW_INSECURE_HTTP)')
    .option('--aspnet-web-api', "add Web API 2's /Token and /api/Account routes (env: HATCHECK_ASPNET_WEB_API)")
    .addOption(
      new Option('--log <level>', 'what goes to standard error; default info').env('HATCHECK_LOG').choices(logLevels),
    )
    .addHelpText(
      'after',
      '\nExample, behind a proxy that ends TLS:\n  hatcheck serve --url https://id.example.com --trusted-proxies loopback' +
        '\n\nThe secret comes from HATCHECK_SECRET, or else is generated into the data folder.',
    )
    .action(async ({ port, host, aspnetWebApi, ...flags }: ServeFlags, command: Command) => {
      const allowInsecureHttp = switchFromEnvironment('HATCHECK_ALLOW_INSECURE_HTTP');
      const overrides = withoutUndefined({ allowInsecureHttp, ...flags });
      const webApi = aspnetWebApi ?? switchFromEnvironment('HATCHECK_ASPNET_WEB_API');
      const config = withWebApi(await configFor(command), webApi);
      const { close, ...server } = await serve({ ...config, ...overrides, port, host });
      // npm passes on a signal that the terminal has sent to both of us, so a second one must not end the drain.
      const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
      const setup = server.setupUrl
        ? `\nCreate the first admin (the link works once, for 24 hours):\n${server.setupUrl}`
        : '';
      print(command, { ...server, version }, `Hatcheck ${version} is running at ${server.url}${setup}`);
      await stopped;
      await close();
    });
}
