import type { Traits } from '../blocks.js';
import { checkBound } from '../bounds.js';
import type { JsonObject } from '../json.js';

/** Each editor has its own name for these. */
const COMMON_NAMES = new Map([
  ['textAlign', 'alignment'],
  ['text-align', 'alignment'],
  ['align', 'alignment'],
  ['altText', 'alt'],
  ['src', 'address'],
  ['href', 'address'],
  ['url', 'address'],
  ['direction', 'dir'],
  ['colSpan', 'colspan'],
  ['rowSpan', 'rowspan'],
]);

/** Editors write these out, or leave them out, with no difference in meaning. */
const DEFAULTS = new Map([
  ['colspan', '1'],
  ['rowspan', '1'],
  ['start', '1'],
  ['indent', '0'],
]);

/** The attributes of an element or a node. A nested value is named by its path, as in `fields.caption`. */
export function readTraits(attributes: JsonObject): Map<string, string> {
  const traits = new Map<string, string>();

  function add(path: string, value: unknown, depth: number): void {
    checkBound('depth', depth);
    checkBound('nameLength', path.length);
    if (value === null || value === undefined || value === '') return;
    if (typeof value === 'object') {
      for (const [key, inner] of Object.entries(value)) add(`${path}.${key}`, inner, depth + 1);
      return;
    }
    const commonName = COMMON_NAMES.get(path) ?? path;
    const name = traits.has(commonName) ? path : commonName;
    if (DEFAULTS.get(name) !== String(value)) traits.set(name, String(value));
  }

  for (const [name, value] of Object.entries(attributes)) {
    const entries =
      name === 'style' && typeof value === 'string' ? declarationsOf(value) : [[name, value] as const];
    for (const [path, inner] of entries) add(path, inner, 0);
  }
  return traits;
}

function declarationsOf(style: string): [property: string, value: string][] {
  // A semicolon inside an address, as in "data:image/png;base64", is followed by no property.
  return style.split(/;(?=\s*(?:[\w-]+\s*:|$))/).map((declaration) => {
    const colon = declaration.indexOf(':');
    const property = colon < 0 ? 'style' : declaration.slice(0, colon).trim();
    return [property, declaration.slice(colon + 1).trim()];
  });
}

/** The traits that a format gives to its text: itself, and its attributes under its name. A link's value is its address. */
export function formatTraits(format: string, attributes: Traits): Traits {
  checkBound('nameLength', format.length);
  const traits = new Map([[format, '']]);
  for (const [name, value] of attributes) {
    const isAddress = format === 'link' && name === 'address';
    traits.set(isAddress ? format : `${format}.${name}`, value);
  }
  return traits;
}
