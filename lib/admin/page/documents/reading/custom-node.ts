import { NO_TRAITS, type Traits } from '../blocks.js';
import { element, exactText, formatted, type TreeElement, type TreeNode } from './tree.js';
import { formatTraits } from './traits.js';

/** A node of a type that the page does not know. It keeps its name, its attributes and its content. */
export function customNode(
  name: string,
  traits: Traits,
  children: TreeNode[],
  isInText: boolean,
): TreeElement {
  if (children.length > 0) {
    return isInText
      ? formatted(formatTraits(name, traits), children)
      : element('custom', name, traits, children);
  }
  const object = element('object', name, traits);
  return isInText ? object : element('paragraph', name, NO_TRAITS, [object]);
}

/** An entry of a document's content that is no node. */
export function strayValue(value: unknown): TreeNode {
  return exactText(typeof value === 'object' && value !== null ? '…' : String(value));
}
