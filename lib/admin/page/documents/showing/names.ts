import { say } from '../../say.js';
import type { Block, Span } from '../blocks.js';

/** The names that the readers give to traits, objects and containers. */
const KNOWN_NAMES = [
  'address',
  'alignment',
  'alt',
  'bold',
  'bulletList',
  'code',
  'comment',
  'dir',
  'header',
  'highlight',
  'image',
  'indent',
  'italic',
  'language',
  'level',
  'link',
  'mention',
  'numberedList',
  'quote',
  'rule',
  'start',
  'strike',
  'subscript',
  'superscript',
  'underline',
] as const;

export const RIGHT_TO_LEFT = /[\u0590-\u08FF\u200F\u202A-\u202E\uFB1D-\uFDFF\uFE70-\uFEFC]/;

const EMBEDS = ['iframe', 'embed', 'oembed'];
const LONGEST_VALUE = 200;
const MOST_ATTRIBUTES = 12;

/** Attributes that tell best which object is meant. */
const FIRST_ATTRIBUTES = ['alt', 'address'];

/** An application's own names are shown as it wrote them. */
export function nameOf(name: string): string {
  if (EMBEDS.includes(name)) return say('document.name.embed');
  const known = KNOWN_NAMES.find((candidate) => candidate === name);
  return known ? say(`document.name.${known}`) : shorten(name);
}

export function kindOf({ kind, traits }: Block): string {
  if (kind === 'heading') return say('document.kind.heading', { level: shorten(traits.get('level') ?? '1') });
  return say(kind === 'code' ? 'document.kind.code' : 'document.kind.paragraph');
}

export function placeOf({ containers }: Block): string {
  return containers.length > 0 ? containers.map(nameOf).join(' › ') : say('document.name.mainText');
}

/** The attributes of an object, each as a short text. */
export function attributesOf({ traits }: Span): string[] {
  const rank = (name: string): number =>
    FIRST_ATTRIBUTES.includes(name) ? FIRST_ATTRIBUTES.indexOf(name) : Infinity;
  const ordered = [...traits].sort(([a], [b]) => Math.sign(rank(a) - rank(b)) || 0);
  const shown = ordered
    .slice(0, MOST_ATTRIBUTES)
    .map(([name, value]) =>
      value === '' ? nameOf(name) : say('document.attribute', { name: nameOf(name), value: quotable(value) }),
    );
  const hidden = ordered.length - shown.length;
  return hidden > 0 ? [...shown, say('document.moreAttributes', { count: hidden })] : shown;
}

export function shorten(text: string, length = LONGEST_VALUE): string {
  return text.length > length ? `${text.slice(0, length).replace(/[\uD800-\uDBFF]$/, '')}…` : text;
}

/** Content for a hole of a sentence. Right-to-left text is isolated, so that it does not reorder the words around it. */
export function quotable(text: string, length?: number): string {
  const short = shorten(text, length);
  return RIGHT_TO_LEFT.test(short) ? `\u2068${short}\u2069` : short;
}
