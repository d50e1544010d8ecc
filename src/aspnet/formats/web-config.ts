import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { AspNetConfigError } from './faults.js';
import { type MachineKey, parseMachineKey } from './machine-key.js';
import { attributeOf, childrenOf, descend, type Element, readXmlFile } from './xml.js';

/** The attributes of `<forms>`, with ASP.NET's defaults. */
export interface FormsConfig {
  name: string;
  path: string;
  domain: string | undefined;
  timeoutMinutes: number;
  slidingExpiration: boolean;
  protection: string;
  cookieSameSite: string | undefined;
}

export interface WebConfig {
  machineKey: MachineKey;
  forms: FormsConfig;
}

const LEGACY_SETTINGS = ['aspnet:UseLegacyEncryption', 'aspnet:UseLegacyFormsAuthenticationTicketCompatibility'];

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** Windows ignores the case of file names, so configurations do too. */
function findFile(folder: string, names: readonly string[]): string {
  return names.reduce((parent, name) => {
    const entries = existsSync(join(parent, name)) || !isFolder(parent) ? [] : readdirSync(parent);
    return join(parent, entries.find((entry) => entry.toLowerCase() === name.toLowerCase()) ?? name);
  }, folder);
}

function locationOf(path: string | undefined): string {
  return (path ?? '')
    .replaceAll('\\', '/')
    .replace(/^[./]+$|^\/+|\/+$/g, '')
    .toLowerCase();
}

/** The sections of a configuration that apply at one location, with later ones overriding earlier ones. */
export class Sections {
  readonly file: string;
  readonly #root: Element;
  readonly #scopes: Element[];

  constructor(path: string, location?: string) {
    this.file = isFolder(path) ? findFile(path, ['web.config']) : path;
    this.#root = readXmlFile(this.file);
    if (this.#root.localName !== 'configuration')
      throw new AspNetConfigError(`${this.file} has no <configuration> at its root.`);
    const wanted = locationOf(location);
    const placed = childrenOf(this.#root, 'location')
      .map((element) => ({ element, path: locationOf(attributeOf(element, 'path')) }))
      .filter((each) => each.path === '' || `${wanted}/`.startsWith(`${each.path}/`))
      .sort((a, b) => a.path.length - b.path.length);
    if (wanted && !placed.some((each) => each.path !== ''))
      throw new AspNetConfigError(`${this.file} has no <location> for "${location}".`);
    this.#scopes = [this.#root, ...placed.map(({ element }) => element)];
  }

  all(name: string, group: string | null = 'system.web'): Element[] {
    const parents = group ? this.#scopes.flatMap((scope) => childrenOf(scope, group)) : this.#scopes;
    return parents.flatMap((parent) => childrenOf(parent, name)).map((section) => this.#resolve(section));
  }

  /** An attribute of a section of `<system.web>`, or of an element below one. */
  attribute([section = '', ...below]: string[], name: string): string | undefined {
    return this.all(section)
      .map((element) => attributeOf(descend(element, ...below), name))
      .findLast((value) => value !== undefined);
  }

  locationsWith(name: string): string[] {
    return childrenOf(this.#root, 'location').flatMap((element) =>
      descend(element, 'system.web', name) ? (attributeOf(element, 'path') ?? []) : [],
    );
  }

  #resolve(section: Element): Element {
    const source = attributeOf(section, 'configSource');
    const resolved = source ? this.#readSource(section, source) : section;
    if (!attributeOf(resolved, 'configProtectionProvider') || section.localName === 'appSettings') return resolved;
    throw new AspNetConfigError(
      `<${section.localName}> in ${this.file} is encrypted. On the server, decrypt a copy with: aspnet_regiis -pdf system.web/${section.localName} FOLDER`,
    );
  }

  #readSource(section: Element, source: string): Element {
    const names = source.split(/[\\/]/);
    if (names.some((name) => name === '' || name === '..' || name.includes(':'))) {
      throw new AspNetConfigError(
        `The configSource of <${section.localName}> in ${this.file} must be a path below its folder.`,
      );
    }
    const path = findFile(dirname(this.file), names);
    // Application settings hold secrets that have no place on this machine, and only two rare ones matter here.
    if (section.localName === 'appSettings' && !existsSync(path)) return section;
    const root = readXmlFile(path);
    if (root.localName !== section.localName)
      throw new AspNetConfigError(`${path} must have <${section.localName}> at its root.`);
    return root;
  }
}

function machineKeyOf(sections: Sections): MachineKey {
  const { file } = sections;
  const read = (name: string): string | undefined => sections.attribute(['machineKey'], name);
  const elsewhere = sections.all('machineKey').length === 0 ? sections.locationsWith('machineKey') : [];
  if (elsewhere.length > 0)
    throw new AspNetConfigError(
      `${file} has a machineKey only for these locations: ${elsewhere.join(', ')}. Name one.`,
    );
  if (sections.all('machineKey').length === 0) {
    throw new AspNetConfigError(
      `${file} has no <machineKey>, so the keys are AutoGenerate or come from a parent configuration. Give the file ` +
        'that has them, or in the ASP.NET app set validationKey and decryptionKey to hex values, which signs its users out once.',
    );
  }
  if (read('dataProtectorType')) {
    throw new AspNetConfigError(
      `${file} replaces the machineKey's protection through dataProtectorType, which cannot be read here. Remove it.`,
    );
  }
  const settings = sections.all('appSettings', null).flatMap((section) => childrenOf(section, 'add'));
  const isOn = (key: string): boolean =>
    settings.some(
      (add) =>
        attributeOf(add, 'key')?.toLowerCase() === key.toLowerCase() && /^true$/i.test(attributeOf(add, 'value') ?? ''),
    );
  const legacy = LEGACY_SETTINGS.find(isOn);
  if (legacy)
    throw new AspNetConfigError(
      `${file} turns on ${legacy}, an unsafe format that is not read here. Remove that setting.`,
    );

  const framework = sections.attribute(['httpRuntime'], 'targetFramework') || '4.0';
  if (!/^\d+(\.\d+){1,3}$/.test(framework))
    throw new AspNetConfigError(`The httpRuntime targetFramework in ${file} must be a version, such as 4.8.`);
  const isModern = Number.parseFloat(framework) >= 4.5;
  return {
    validationKey: read('validationKey') ?? 'AutoGenerate',
    decryptionKey: read('decryptionKey') ?? 'AutoGenerate',
    validation: read('validation') ?? 'HMACSHA256',
    decryption: read('decryption') ?? 'Auto',
    compatibilityMode: read('compatibilityMode') ?? (isModern ? 'Framework45' : 'Framework20SP1'),
  };
}

function formsOf(sections: Sections): FormsConfig {
  const read = (name: string): string | undefined => sections.attribute(['authentication', 'forms'], name) || undefined;
  const timeout = read('timeout') ?? '30';
  if (!/^[1-9]\d{0,8}$/.test(timeout))
    throw new AspNetConfigError(`The forms timeout in ${sections.file} must be a number of minutes.`);
  const sliding = read('slidingExpiration')?.toLowerCase() ?? 'true';
  if (sliding !== 'true' && sliding !== 'false')
    throw new AspNetConfigError(`The forms slidingExpiration in ${sections.file} must be true or false.`);
  return {
    name: read('name') ?? '.ASPXAUTH',
    path: read('path') ?? '/',
    domain: read('domain'),
    timeoutMinutes: Number(timeout),
    slidingExpiration: sliding === 'true',
    protection: read('protection') ?? 'All',
    cookieSameSite: read('cookieSameSite'),
  };
}

/** Reads the keys and the Forms settings from an app's web.config, or from the folder that holds it. */
export function readWebConfig(path: string, options: { location?: string | undefined } = {}): WebConfig {
  const sections = new Sections(path, options.location);
  const machineKey = machineKeyOf(sections);
  parseMachineKey(machineKey);
  return { machineKey, forms: formsOf(sections) };
}
