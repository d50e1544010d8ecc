import { AspNetConfigError, type Envelope, FormatFault, orUndefined } from '../../aspnet/formats/faults.js';
import { formsCodec } from '../../aspnet/formats/forms.js';
import { KeyFolder, keyIdIn } from '../../aspnet/formats/key-ring.js';
import { type MachineKey, userEnvelope } from '../../aspnet/formats/machine-key.js';
import { readWebConfig, type WebConfig } from '../../aspnet/formats/web-config.js';
import { readPrivateKey } from '../../aspnet/schemes/kinds.js';
import { type Candidate, type Finding, Unopened } from './finding.js';
import { dataProtectionPurposes, machineKeyPurposes } from './purposes.js';
import { describeDataProtection, describeMachineKey } from './tickets.js';

/** One 3DES block as the IV, one of ciphertext, and an HMAC-SHA1. */
const MIN_PAYLOAD_BYTES = 36;
const CUT_SHORT = 'that the value was copied whole';

export interface AspNetSources {
  webConfig?: string | undefined;
  location?: string | undefined;
  keyRing?: string | undefined;
  applicationName?: string | undefined;
  privateKeyFile?: string | undefined;
  purposes?: string[] | undefined;
  /** The app's own names, to try with the well-known ones. */
  authenticationType?: string | undefined;
  scheme?: string | undefined;
}

/** The bytes that a text may stand for, as hex, as base64 of either alphabet, or as a URL token. */
function decodings(text: string): Buffer[] {
  const hex = text.replace(/^0x/i, '');
  const all = hex.length % 2 === 0 && /^[\da-f]+$/i.test(hex) ? [Buffer.from(hex, 'hex')] : [];
  if (/^[\w+/-]+={0,2}$/.test(text)) all.push(Buffer.from(text, 'base64'));
  if (/^[\w-]+[012]$/.test(text)) all.push(Buffer.from(text.slice(0, -1), 'base64'));
  return all.filter((bytes) => bytes.length >= MIN_PAYLOAD_BYTES);
}

/** Tries one way to open a value after another, and remembers why they failed. */
class Attempts {
  readonly faults: Error[] = [];

  one<T>(attempt: () => T): T | undefined {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof FormatFault || error instanceof AspNetConfigError)) throw error;
      this.faults.push(error);
      return undefined;
    }
  }

  first(
    payloads: Buffer[],
    lists: string[][],
    envelopeFor: (purposes: string[]) => Envelope,
  ): [Buffer, string[]] | undefined {
    for (const purposes of lists) {
      for (const payload of payloads) {
        const plaintext = this.one(() => envelopeFor(purposes).open(payload));
        if (plaintext) return [plaintext, purposes];
      }
    }
    return undefined;
  }
}

/** The settings that are most often different on the server, each with the words for it. */
function neighboursOf({ machineKey, forms }: WebConfig): [change: string, config: WebConfig][] {
  const withKey = (name: keyof MachineKey, value: string): [string, WebConfig] => [
    `machineKey ${name}="${value}"`,
    { forms, machineKey: { ...machineKey, [name]: value } },
  ];
  return [
    ...['Framework45', 'Framework20SP1'].map((mode) => withKey('compatibilityMode', mode)),
    ...['SHA1', 'HMACSHA256', 'HMACSHA384', 'HMACSHA512'].map((name) => withKey('validation', name)),
    ...['AES', '3DES'].map((name) => withKey('decryption', name)),
    ...['All', 'Encryption', 'Validation'].map((protection): [string, WebConfig] => [
      `forms protection="${protection}"`,
      { machineKey, forms: { ...forms, protection } },
    ]),
  ];
}

/** Opens ASP.NET's values. Each source of keys is read when a value first needs it. */
export class AspNetOpener {
  #config: WebConfig | undefined;
  #ring: KeyFolder | undefined;

  constructor(private readonly sources: AspNetSources) {
    if (sources.purposes?.some((purpose) => purpose.trim() === ''))
      throw new AspNetConfigError('A purpose must not be blank.');
  }

  open(candidate: Candidate): Finding | undefined {
    if (/^[a-z0-5]{24}$/.test(candidate.value)) {
      throw new Unopened('It looks like an ASP.NET session id, which is random and holds nothing to open.');
    }
    const payloads = decodings(candidate.value);
    const [keyId] = payloads.flatMap((payload) => orUndefined(() => keyIdIn(payload)) ?? []);
    if (keyId) return this.#openDataProtection(candidate, payloads, keyId);
    return payloads.length > 0 ? this.#openMachineKey(candidate, payloads) : undefined;
  }

  #purposeAdvice(): string {
    return this.sources.purposes
      ? 'that each --purpose is right and in order'
      : 'whether the app has purposes of its own: give each with --purpose, or give the cookie as name=value';
  }

  #openDataProtection({ cookie }: Candidate, payloads: Buffer[], keyId: string): Finding {
    const { keyRing, applicationName = '', privateKeyFile, purposes, scheme } = this.sources;
    const kind = 'It is an ASP.NET Core Data Protection value';
    if (!keyRing)
      throw new Unopened(`${kind} under the key ${keyId}. Give the app's key folder with --key-ring, and --app-name.`);
    this.#ring ??= new KeyFolder({ keyRing, privateKey: readPrivateKey(privateKeyFile) });
    const [ring, attempts] = [this.#ring, new Attempts()];
    if (!attempts.one(() => ring.encryptorFor(keyId))) {
      throw new Unopened(`${kind}, but ${attempts.faults[0]?.message.replace(/^key: /, '')}.`);
    }
    const lists = purposes ? [purposes] : dataProtectionPurposes(cookie, scheme);
    const openAs = (name: string): [Buffer, string[]] | undefined =>
      attempts.first(payloads, lists, (list) => ring.envelope(list, name));
    const opened = openAs(applicationName);
    if (opened) return describeDataProtection(...opened, keyId);

    const bare = applicationName.replace(/[\\/]$/, '');
    const other = [bare, `${bare}/`, `${bare}\\`, ''].find(openAs);
    if (other !== undefined)
      throw new Unopened(
        `${kind} of another application name. It would open ${other ? `with --app-name '${other}'` : 'without --app-name'}.`,
      );
    throw new Unopened(
      `${kind}, and its key ${keyId} is in the ring, but the MAC does not match. Check --app-name (that of ` +
        `SetApplicationName, or else the app's content root path), ${CUT_SHORT}, and ${this.#purposeAdvice()}.`,
    );
  }

  #openMachineKey({ value, cookie }: Candidate, payloads: Buffer[]): Finding {
    const { webConfig, purposes, authenticationType } = this.sources;
    if (!webConfig) {
      throw new Unopened(
        "It may be a Forms ticket, an OWIN ticket or a MachineKey.Protect value. Give the app's keys with --web-config.",
      );
    }
    this.#config ??= readWebConfig(webConfig, this.sources);
    const lists = purposes ? [purposes] : machineKeyPurposes(cookie, authenticationType);
    const openWith = (config: WebConfig, attempts = new Attempts()): Finding | undefined => {
      const forms = attempts.one(() => formsCodec(config).open(value));
      if (forms) return { format: 'forms', ...forms.ticket, plaintextHex: forms.plaintext.toString('hex') };
      const opened = attempts.first(payloads, lists, (list) => userEnvelope(config.machineKey, list));
      return opened && describeMachineKey(...opened);
    };
    const attempts = new Attempts();
    const finding = openWith(this.#config, attempts);
    if (finding) return finding;

    const [change] = neighboursOf(this.#config).find(([, config]) => openWith(config)) ?? [];
    if (change) {
      const source = change.includes('Framework')
        ? ' Without that attribute, <httpRuntime targetFramework> decides the mode.'
        : '';
      throw new Unopened(`It does not open as ${webConfig} is written, but it would with ${change}.${source}`);
    }
    const undecrypted = attempts.faults.find(({ message }) => message.includes('the MAC matches'));
    if (undecrypted)
      throw new Unopened('The MAC matches but the value does not decrypt. Check decryptionKey and decryption.');
    const unusable = attempts.faults.find((fault) => fault instanceof AspNetConfigError);
    throw new Unopened(
      `The MAC does not match as a Forms ticket, an OWIN ticket or a MachineKey.Protect value. Check that ${webConfig} ` +
        `has the server's keys, ${CUT_SHORT}, and ${this.#purposeAdvice()}.${unusable ? ` Also, ${unusable.message}` : ''}`,
    );
  }
}
