import type { Section } from './section.js';

export const accountText = {} satisfies Section;
