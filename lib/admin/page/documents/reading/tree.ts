import { NO_TRAITS, type Traits } from '../blocks.js';

export type ElementRole =
  | 'paragraph'
  | 'heading'
  | 'code'
  | 'rule'
  | 'quote'
  | 'bulletList'
  | 'numberedList'
  | 'item'
  | 'row'
  | 'cell'
  /** Holds blocks and has no look of its own, as a `div`. */
  | 'group'
  /** An application's own block. */
  | 'custom'
  /** Gives its traits to the text in it. */
  | 'format'
  /** Stands in the text and has none of its own. */
  | 'object';

export interface TreeElement {
  role: ElementRole;
  name: string;
  traits: Traits;
  children: TreeNode[];
}

export interface TreeText {
  role: 'text';
  text: string;
  /** Whether a run of white space counts as one space, as in HTML. */
  collapses: boolean;
}

/** What the reader of each format makes. */
export type TreeNode = TreeElement | TreeText;

export function element(
  role: ElementRole,
  name: string,
  traits: Traits,
  children: TreeNode[] = [],
): TreeElement {
  return { role, name, traits, children };
}

export function exactText(text: string): TreeText {
  return { role: 'text', text, collapses: false };
}

export function formatted(traits: Traits, children: TreeNode[]): TreeElement {
  return element('format', '', traits, children);
}

export function group(children: TreeNode[]): TreeElement {
  return element('group', '', NO_TRAITS, children);
}
