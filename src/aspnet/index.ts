import { type CoreTicket, coreCodec, coreCookiePurposes } from './formats/core.js';
import { type BytesProtector, quietFormat, quietProtector, type TicketFormat } from './formats/faults.js';
import { type FormsSettings, type FormsTicket, formsCodec } from './formats/forms.js';
import { KeyFolder, type KeyRingSettings } from './formats/key-ring.js';
import { type MachineKey, userEnvelope } from './formats/machine-key.js';
import { type OwinTicket, type OwinUse, owinCodec, owinPurposes } from './formats/owin.js';

export { chunkCookie, readChunkedCookie } from './chunks.js';
export { claimTypes } from './formats/claims.js';
export type { CoreTicket } from './formats/core.js';
export { AspNetConfigError, type TicketFormat } from './formats/faults.js';
export type { FormsTicket } from './formats/forms.js';
export type { MachineKey } from './formats/machine-key.js';
export type { OwinTicket } from './formats/owin.js';
export { readWebConfig } from './formats/web-config.js';

/** Forms authentication tickets. Give it what `readWebConfig` gives. */
export function formsTickets(config: FormsSettings): TicketFormat<FormsTicket> {
  return quietFormat(formsCodec(config));
}

/** `MachineKey.Protect` and `Unprotect`. */
export function machineKeyProtector(config: { machineKey: MachineKey }, purposes: readonly string[]): BytesProtector {
  return quietProtector(userEnvelope(config.machineKey, purposes));
}

/** OWIN's tokens, or its cookies of one authentication type, as in `{ cookie: 'ApplicationCookie' }`. */
export function owinTickets(config: { machineKey: MachineKey }, use: OwinUse): TicketFormat<OwinTicket> {
  return quietFormat(owinCodec(config.machineKey, owinPurposes(use)));
}

/** ASP.NET Core's `IDataProtector`. */
export function dataProtector(settings: KeyRingSettings, purposes: readonly string[]): BytesProtector {
  return quietProtector(new KeyFolder(settings).envelope(purposes));
}

/** ASP.NET Core's authentication cookies of one scheme, which OWIN's interop package writes too. */
export function coreTickets(settings: KeyRingSettings, scheme: string): TicketFormat<CoreTicket> {
  return quietFormat(coreCodec(new KeyFolder(settings).envelope(coreCookiePurposes(scheme))));
}
