// What @simplewebauthn leaves to its caller. Each check throws, also for an answer that is malformed.
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';

const helpers = (): Promise<typeof import('@simplewebauthn/server/helpers')> =>
  import('@simplewebauthn/server/helpers');

/** WebAuthn sections 7.1 and 7.2: an answer from a frame in another site counts only where that is expected. */
export async function refuseFramed({ response }: RegistrationResponseJSON | AuthenticationResponseJSON): Promise<void> {
  const { crossOrigin } = (await helpers()).decodeClientDataJSON(response.clientDataJSON);
  if (crossOrigin) throw new Error('It was used in a frame of another site');
}

/** None is asked for. To check a chain of certificates, the library would fetch the URLs that they name. */
export async function refuseCertificates({ response }: RegistrationResponseJSON): Promise<void> {
  const { decodeAttestationObject, isoBase64URL } = await helpers();
  const attestation = decodeAttestationObject(isoBase64URL.toBuffer(response.attestationObject));
  const format = attestation.get('fmt');
  const isSelfSigned = format === 'packed' && attestation.get('attStmt').get('x5c') === undefined;
  if (format !== 'none' && !isSelfSigned) throw new Error('It came with an attestation that was not asked for');
}
