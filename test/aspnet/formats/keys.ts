import { constants, createCipheriv, generateKeyPairSync, publicEncrypt, randomBytes, randomUUID } from 'node:crypto';

export const machineKey = {
  validationKey: randomBytes(64).toString('hex').toUpperCase(),
  decryptionKey: randomBytes(24).toString('hex').toUpperCase(),
};

export function machineKeyXml(attributes = {}) {
  const pairs = Object.entries({ ...machineKey, ...attributes });
  return `<machineKey ${pairs.map(([name, value]) => `${name}="${value}"`).join(' ')} />`;
}

export function webConfigXml(systemWeb, rest = '') {
  return `<?xml version="1.0" encoding="utf-8"?>\n<configuration>\n<system.web>\n${systemWeb}\n</system.web>\n${rest}</configuration>\n`;
}

export function formsTicket(changes = {}) {
  const times = { issued: new Date('2020-01-01T00:00:00Z'), expires: new Date('2020-01-01T00:30:00Z') };
  return { version: 2, name: 'ada', ...times, isPersistent: false, userData: '', cookiePath: '/', ...changes };
}

export const masterKeyXml = () => `<masterKey><value>${randomBytes(64).toString('base64')}</value></masterKey>`;

export function keyXml({
  id = randomUUID(),
  created = '2020-01-01T00:00:00Z',
  activates = created,
  expires = '2999-01-01T00:00:00Z',
  encryption = 'AES_256_CBC',
  validation = 'HMACSHA256',
  secret = masterKeyXml(),
} = {}) {
  return `<?xml version="1.0" encoding="utf-8"?>
<key id="${id}" version="1">
  <creationDate>${created}</creationDate>
  <activationDate>${activates}</activationDate>
  <expirationDate>${expires}</expirationDate>
  <descriptor><descriptor>
    <encryption algorithm="${encryption}" /><validation algorithm="${validation}" />
    ${secret}
  </descriptor></descriptor>
</key>`;
}

export function revocationXml(id, date = '2020-06-01T00:00:00Z') {
  return `<revocation version="1"><revocationDate>${date}</revocationDate><key id="${id}" /></revocation>`;
}

function der(tag, ...parts) {
  const body = Buffer.concat(parts);
  const length =
    body.length < 128
      ? [body.length]
      : body.length < 256
        ? [0x81, body.length]
        : [0x82, body.length >> 8, body.length & 255];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

/** A master key under a new certificate, whose signature is blank since nothing checks it. */
export function certificateSecret() {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const algorithm = Buffer.from('300d06092a864886f70d01010b0500', 'hex');
  const [name, time] = [der(0x30), der(0x17, Buffer.from('200101000000Z'))];
  const subjectKey = publicKey.export({ type: 'spki', format: 'der' });
  const signed = der(0x30, der(2, Buffer.of(1)), algorithm, name, der(0x30, time, time), name, subjectKey);
  const certificate = der(0x30, signed, algorithm, der(3, Buffer.of(0, 0)));

  const [key, iv, plaintext] = [randomBytes(32), randomBytes(16), Buffer.from(masterKeyXml())];
  const padding = 16 - (plaintext.length % 16);
  const cipher = createCipheriv('aes-256-cbc', key, iv).setAutoPadding(false);
  const padded = Buffer.concat([plaintext, Buffer.alloc(padding - 1, 0xee), Buffer.of(padding)]);
  const cipherData = (bytes) => `<CipherData><CipherValue>${bytes.toString('base64')}</CipherValue></CipherData>`;
  const secret = `<encryptedSecret decryptorType="EncryptedXmlDecryptor"><EncryptedData><KeyInfo><EncryptedKey>
    <KeyInfo><X509Data><X509Certificate>${certificate.toString('base64')}</X509Certificate></X509Data></KeyInfo>
    ${cipherData(publicEncrypt({ key: publicKey, padding: constants.RSA_PKCS1_PADDING }, key))}
    </EncryptedKey></KeyInfo>${cipherData(Buffer.concat([iv, cipher.update(padded), cipher.final()]))}</EncryptedData></encryptedSecret>`;
  return { secret, privateKey: privateKey.export({ type: 'pkcs8', format: 'pem' }) };
}
