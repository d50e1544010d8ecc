import type { Section } from './section.js';

export const adminText = {} satisfies Section;
