import { z } from 'zod';
import type { Hatcheck } from './api.js';
import { HatcheckError } from './base/errors.js';
import { Turns } from './base/turns.js';
import { callback, line, parseOptions, seconds } from './base/validate.js';
import { internalsOf } from './hatcheck.js';
import type { RequestContext } from './request/context.js';
import { Visit } from './request/visit.js';
import { decodeValue, encodeValue } from './session/codec.js';
import type { SharedValues } from './session/shared-values.js';

type Context = RequestContext<unknown>;
type Create<T, Source> = (source: Source) => T | PromiseLike<T>;

/** A typed value that is created on first use. `Source` is where its methods find it, such as `req.hatcheck`. */
export interface Scoped<T, Source = Context> {
  get(source: Source): Promise<T>;
  set(source: Source, value: T): Promise<void>;
  /** Atomic. `change` is synchronous, and may run again. */
  update(source: Source, change: (current: T) => T): Promise<T>;
  /** The next use creates it again. */
  reset(source: Source): Promise<void>;
}

/** Where a scope keeps one value. */
interface Slot {
  read(): Promise<unknown>;
  change(next: (current: unknown) => unknown): Promise<unknown>;
  /** Runs a creation after any other that is under way for this value in this process. */
  inTurn<R>(task: () => Promise<R>): Promise<R>;
}

const definitionSchema = z.discriminatedUnion('scope', [
  z.strictObject({ scope: z.literal('request'), create: callback() }),
  z.strictObject({ scope: z.literal('session'), name: line(200), create: callback() }),
  z.strictObject({
    scope: z.literal('application'),
    name: line(200),
    seconds: seconds().optional(),
    create: callback(),
  }),
]);

function visitOf(source: unknown): Visit {
  if (source instanceof Visit) return source;
  throw new HatcheckError('invalid_options', "Pass the request's Hatcheck context, such as req.hatcheck.");
}

function slotFinder(definition: z.output<typeof definitionSchema>): (source: unknown) => Slot {
  const turnsByHolder = new WeakMap<object, Turns>();
  const turnOf =
    (holder: object): Slot['inTurn'] =>
    (task) => {
      const turns = turnsByHolder.get(holder) ?? new Turns();
      turnsByHolder.set(holder, turns);
      return turns.take('', task);
    };

  if (definition.scope === 'request') {
    const values = new WeakMap<Visit, unknown>();
    return (source) => {
      const visit = visitOf(source);
      return {
        read: async () => values.get(visit),
        change: async (next) => values.set(visit, next(values.get(visit))).get(visit),
        inTurn: turnOf(visit),
      };
    };
  }
  const { name } = definition;
  if (definition.scope === 'session') {
    return (source) => {
      const { session } = visitOf(source);
      return { read: () => session.get(name), change: (next) => session.update(name, next), inTurn: turnOf(session) };
    };
  }
  return (source) => {
    const shared: SharedValues = (source instanceof Visit ? source : internalsOf(source as Hatcheck).pipeline).services
      .sharedValues;
    const key = `app ${name}`;
    return {
      read: () => shared.get(key),
      change: (next) => shared.update(key, next, definition),
      inTurn: turnOf(shared),
    };
  };
}

/** Thrown out of an update that found no value, so that one can be created outside it. */
const ABSENT = Symbol('absent');

/** Declares a value that lives for one request. It may be anything. */
export function scoped<T>(definition: { scope: 'request'; create: Create<T, Context> }): Scoped<T>;
/** Declares a value that lives in the session, under the key `name`. */
export function scoped<T>(definition: { scope: 'session'; name: string; create: Create<T, Context> }): Scoped<T>;
/** Declares a value that every process shares. With `seconds` it expires that long after it was last written. */
export function scoped<T>(definition: {
  scope: 'application';
  name: string;
  seconds?: number;
  create: () => T | PromiseLike<T>;
}): Scoped<T, Context | Hatcheck>;
export function scoped<T>(definition: { scope: string; create: Create<T, Context> }): Scoped<T, Context | Hatcheck> {
  const slotOf = slotFinder(parseOptions(definitionSchema, definition, 'scoped value'));
  // A value that everybody shares must not be made from one visitor's request.
  const create = async (source: unknown): Promise<T> =>
    definition.create((definition.scope === 'application' ? undefined : source) as Context);

  return {
    async get(source) {
      const slot = slotOf(source);
      const orCreate = async (otherwise: () => Promise<unknown>): Promise<unknown> => {
        const value = await slot.read();
        return value === undefined ? otherwise() : value;
      };
      const createFirst = async (): Promise<unknown> => {
        const created = await create(source);
        return slot.change((current) => (current === undefined ? created : current));
      };
      return (await orCreate(() => slot.inTurn(() => orCreate(createFirst)))) as T;
    },
    async set(source, value) {
      await slotOf(source).change(() => value);
    },
    async update(source, change) {
      const slot = slotOf(source);
      const changeOr = (absent: () => T): Promise<T> =>
        slot.change((current) => change(current === undefined ? absent() : (current as T))) as Promise<T>;
      return changeOr(() => {
        throw ABSENT;
      }).catch(async (error: unknown) => {
        if (error !== ABSENT) throw error;
        const created = await create(source);
        // A copy for each run, since `change` may alter what it is given.
        return changeOr(() =>
          definition.scope === 'request' ? created : (decodeValue(encodeValue('create()', created)) as T),
        );
      });
    },
    async reset(source) {
      await slotOf(source).change(() => undefined);
    },
  };
}
