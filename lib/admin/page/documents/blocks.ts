/** Formats and attributes, by name. One that is only on or off, such as bold, has an empty value. */
export type Traits = ReadonlyMap<string, string>;

export const NO_TRAITS: Traits = new Map();

/** The text of a span that is no text. */
export const PLACEHOLDER = '\uFFFC';

export interface Span {
  /** An `object` is an image, an embed or an unknown node. A `cell` starts a table cell, and a `split` a further block. */
  kind: 'text' | 'object' | 'cell' | 'split';
  text: string;
  traits: Traits;
  /** What kind of object it is. */
  name?: string;
}

/**
 * A `label` names a custom node, above its content. A `wrapper` holds the attributes of a list, a table or a `div`,
 * and is shown only if they change.
 */
export type BlockKind = 'paragraph' | 'heading' | 'code' | 'row' | 'rule' | 'label' | 'wrapper';

/** A document of any format is read into a flat list of these. */
export interface Block {
  kind: BlockKind;
  /** The lists, quotes and custom nodes that it stands in, from the outside in. */
  containers: readonly string[];
  /** The bullet or number of the list item that it starts. */
  marker?: string;
  traits: Traits;
  spans: Span[];
}

const traitKeys = new WeakMap<Traits, string>();

/** Equal traits have equal keys. */
export function traitsKey(traits: Traits): string {
  if (traits.size === 0) return '';
  if (!traitKeys.has(traits)) {
    const byName = [...traits].sort(([a], [b]) => (a < b ? -1 : 1));
    traitKeys.set(traits, JSON.stringify(byName));
  }
  return traitKeys.get(traits)!;
}

export function textOf(spans: readonly Span[]): string {
  return spans.map(({ text }) => text).join('');
}
