import { HatcheckError } from './errors.js';

/** Loads a package that only some configurations need, and says how to get it when it is absent. */
export async function loadPeer<T>(name: string, neededFor: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause;
    const message = `${neededFor} needs the package "${name}". Run: npm install ${name}`;
    throw new HatcheckError('missing_dependency', message, { cause });
  }
}
