/** One part of the catalogue. Both languages stand side by side, so that neither can be forgotten. */
export type Section = Record<string, { en: string; zh: string }>;
