import { expect, it } from 'vitest';
import { serializeCoreTicket } from '../../../src/aspnet/formats/core.js';
import { createEncryptor } from '../../../src/aspnet/formats/encryptors.js';
import { formsCodec } from '../../../src/aspnet/formats/forms.js';
import { owinCodec, owinPurposes } from '../../../src/aspnet/formats/owin.js';
import { attributeOf, descend, parseXml, textOf } from '../../../src/aspnet/formats/xml.js';
import {
  coreTickets,
  dataProtector,
  formsTickets,
  machineKeyProtector,
  owinTickets,
  readChunkedCookie,
} from '../../../src/aspnet/index.js';
import { describeWithVectors } from '../../support/needs.js';
import { ringOf, vectors } from './vectors.js';

const bytes = (hex) => (hex === null ? undefined : Buffer.from(hex, 'hex'));

describeWithVectors('Forms tickets', () => {
  it.each(vectors('forms-tickets'))('reads and writes $id', (vector) => {
    const config = { machineKey: vector.machineKey, forms: { protection: vector.protection } };
    const ticket = formsTickets(config).read(vector.protected);
    const { expected } = vector;
    if (!expected) return expect(ticket).toBeUndefined();
    expect(ticket).toEqual({
      ...expected,
      issued: new Date(expected.issued),
      expires: new Date(expected.expires),
      issueTicks: BigInt(expected.issueTicks),
      expirationTicks: BigInt(expected.expirationTicks),
    });
    const codec = formsCodec(config);
    const written = codec.open(codec.write(ticket));
    expect(written.plaintext).toEqual(bytes(vector.serializedHex));
    expect(written.payload).toHaveLength(codec.open(vector.protected).payload.length);
  });
});

describeWithVectors('MachineKey.Protect', () => {
  it.each(vectors('machine-key'))('reads and writes $id', (vector) => {
    const protector = machineKeyProtector(vector, vector.purposes);
    const plaintext = bytes(vector.plaintextHex);
    expect(protector.unprotect(bytes(vector.protectedHex))).toEqual(plaintext);
    if (!plaintext) return;
    const written = protector.protect(plaintext);
    expect(written).toHaveLength(vector.protectedHex.length / 2);
    expect(protector.unprotect(written)).toEqual(plaintext);
  });
});

describeWithVectors('OWIN tickets', () => {
  it.each(vectors('owin-tickets'))('reads and writes $id', (vector) => {
    const { purposes, machineKey } = vector;
    const use = { Access_Token: 'access-token', Refresh_Token: 'refresh-token' }[purposes[1]] ?? {
      cookie: purposes[1],
    };
    expect(owinPurposes(use)).toEqual(purposes);
    if (vector.cookieHeader) expect(readChunkedCookie(vector.cookieHeader, vector.cookieName)).toBe(vector.protected);
    const ticket = owinTickets(vector, use).read(vector.protected);
    if (!vector.expected) return expect(ticket).toBeUndefined();
    const { katana, ...fields } = ticket;
    expect({ ...fields, serializerVersion: katana === '3.0.1' ? 3 : 2 }).toEqual(vector.expected);
    const codec = owinCodec(machineKey, purposes);
    expect(codec.open(codec.write(ticket)).plaintext).toEqual(bytes(vector.serializedHex));
  });
});

describeWithVectors('Data Protection', () => {
  it.each(vectors('data-protection'))('reads and writes $id', (vector) => {
    const [payload, plaintext] = [Buffer.from(vector.protected, 'base64url'), bytes(vector.plaintextHex)];
    if (vector.kind === 'encryptor') {
      // Their master key is shorter than a key folder accepts.
      const descriptor = descend(parseXml(vector.keyRing[0].xml, 'key'), 'descriptor', 'descriptor');
      const algorithms = ['encryption', 'validation'].map((name) =>
        attributeOf(descend(descriptor, name), 'algorithm'),
      );
      const encryptor = createEncryptor(
        Buffer.from(textOf(descend(descriptor, 'masterKey', 'value')), 'base64'),
        ...algorithms,
      );
      return expect(encryptor.decrypt(payload, bytes(vector.aadHex))).toEqual(plaintext);
    }
    const protector = dataProtector(ringOf(vector), vector.purposes);
    expect(protector.unprotect(payload)).toEqual(plaintext);
    if (plaintext) expect(protector.unprotect(protector.protect(plaintext))).toEqual(plaintext);
    if (!vector.ticket) return;
    const text = readChunkedCookie(vector.cookieHeader, vector.cookieName);
    expect(text).toBe(vector.protected);
    const ticket = coreTickets(ringOf(vector), vector.purposes[1]).read(text);
    expect(ticket).toEqual(vector.ticket);
    expect(serializeCoreTicket(ticket)).toEqual(plaintext);
  });
});
