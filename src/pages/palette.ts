type Rgb = readonly number[];

/** WCAG 2 asks 4.5 of text. The rest is a margin for tinted backgrounds. */
const MIN_CONTRAST = 5;
export const LIGHT_PAGE = '#f5f5f3';
export const DARK_CARD = '#1d2024';

function parse(hex: string): Rgb {
  const digits = hex.length === 4 ? hex.slice(1).replace(/./g, '$&$&') : hex.slice(1);
  return [...Buffer.from(digits, 'hex')];
}

function luminance(color: Rgb): number {
  const [red = 0, green = 0, blue = 0] = color
    .map((byte) => byte / 255)
    .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrast(one: Rgb, other: Rgb): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** Mixes in black (0) or white (255) until the colour can be read on the background. */
function readable(color: string, background: string, towards: 0 | 255, least: number): string {
  for (let share = 0; ; share += 0.02) {
    // White alone would wash a dark colour out to grey, so it is brightened too.
    const gain = towards ? Math.min(1 + 4 * share, 255 / Math.max(...parse(color), 1)) : 1;
    const mixed = parse(color).map((byte) => Math.round(byte * gain + (towards - byte * gain) * Math.min(share, 1)));
    if (contrast(mixed, parse(background)) >= least) return `#${Buffer.from(mixed).toString('hex')}`;
  }
}

/** The nearest shades that serve as link text and as a button's ground, in each colour scheme. */
export function accentsFor(color: string): { light: string; dark: string } {
  return {
    light: readable(color, LIGHT_PAGE, 0, MIN_CONTRAST),
    dark: readable(color, DARK_CARD, 255, MIN_CONTRAST + 1.5),
  };
}
