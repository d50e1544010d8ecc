/** Headers about who may read a response, which hold for an error as they did for the app's answer. */
export const KEPT_ON_FAILURE = /^(access-control-|vary$|referrer-policy$|strict-transport-security$|connection$)/;

/** The client of a POST that stands for HEAD would wait for the body that these announce. */
export const BODY_HEADERS = ['content-length', 'content-encoding', 'transfer-encoding', 'trailer'];

export function joinVary(present: string, name: string): string {
  const isListed = present.split(',').some((item) => ['*', name.toLowerCase()].includes(item.trim().toLowerCase()));
  return isListed ? present : [present, name].filter(Boolean).join(', ');
}
