import { checkBound } from '../bounds.js';
import { isObject, type JsonObject } from '../json.js';
import { customNode, strayValue } from './custom-node.js';
import { formatTraits, readTraits } from './traits.js';
import { element, type ElementRole, exactText, formatted, group, type TreeNode } from './tree.js';

const ROLES = new Map<string, ElementRole>([
  ['root', 'group'],
  ['paragraph', 'paragraph'],
  ['heading', 'heading'],
  ['code', 'code'],
  ['horizontalrule', 'rule'],
  ['quote', 'quote'],
  ['list', 'bulletList'],
  ['listitem', 'item'],
  ['table', 'group'],
  ['tablerow', 'row'],
  ['tablecell', 'cell'],
]);

/** In the order of their bits in a text node's `format`. */
const TEXT_FORMATS = [
  'bold',
  'italic',
  'strike',
  'underline',
  'code',
  'subscript',
  'superscript',
  'highlight',
  'lowercase',
  'uppercase',
  'capitalize',
];

const PLAIN_TEXT_TYPES = ['text', 'tab', 'code-highlight'];
const ROLES_WITH_TEXT: (ElementRole | undefined)[] = ['paragraph', 'heading', 'item'];

/** Reads the JSON of a Lexical editor's state. */
export function readLexical(state: unknown): TreeNode {
  return readNode(isObject(state) ? state.root : state, {}, 0, false);
}

function readNode(node: unknown, parent: JsonObject, depth: number, isInText: boolean): TreeNode {
  checkBound('depth', depth);
  if (!isObject(node)) return strayValue(node);
  const type = typeof node.type === 'string' ? node.type : '?';
  if (type === 'linebreak') return exactText('\n');
  if (typeof node.text === 'string' && !node.children) return readText(type, node.text, node);

  const role = ROLES.get(type);
  const content: unknown[] = Array.isArray(node.children) ? node.children : [];
  const holdsText =
    ROLES_WITH_TEXT.includes(role) || content.some((child) => isObject(child) && 'text' in child);
  const children = content.map((child) => readNode(child, node, depth + 1, holdsText));
  const traits = attributesOf(node);

  if (type === 'link' || type === 'autolink') return formatted(linkTraits(traits), children);
  if (!role) return customNode(type, traits, children, isInText);
  if (role === 'item') {
    // A nested list has an item of its own around it, which has no bullet.
    if (content.length === 1 && isObject(content[0]) && content[0].type === 'list') return group(children);
    // Both follow from the item's place in the list.
    traits.delete('value');
    traits.delete('indent');
    traits.delete('checked');
    if (parent.listType === 'check') traits.set('checked', String(node.checked === true));
  }
  if (role === 'heading') traits.set('level', traits.get('tag')?.slice(1) ?? '1');
  if (role === 'cell' && node.headerState) traits.set('header', '');
  for (const name of ['tag', 'listType', 'headerState']) traits.delete(name);
  return element(node.listType === 'number' ? 'numberedList' : role, type, traits, children);
}

function readText(type: string, text: string, node: JsonObject): TreeNode {
  const attributes = attributesOf(node);
  for (const name of ['text', 'detail', 'mode', 'highlightType']) attributes.delete(name);
  const traits = new Map(PLAIN_TEXT_TYPES.includes(type) ? attributes : formatTraits(type, attributes));
  const bits = typeof node.format === 'number' ? node.format : 0;
  TEXT_FORMATS.forEach((name, bit) => {
    if (bits & (1 << bit)) traits.set(name, '');
  });
  return formatted(traits, [exactText(text)]);
}

/** Payload keeps a link's address among its `fields`. */
function linkTraits(attributes: Map<string, string>): ReturnType<typeof formatTraits> {
  if (!attributes.has('address') && attributes.has('fields.url')) {
    attributes.set('address', attributes.get('fields.url')!);
    attributes.delete('fields.url');
  }
  return formatTraits('link', attributes);
}

/** Leaves out what the editor keeps for itself, or works out from the text. */
function attributesOf(node: JsonObject): Map<string, string> {
  const { type, children, version, format, direction, textFormat, textStyle, ...attributes } = node;
  return readTraits({
    ...attributes,
    ...(typeof format === 'string' && { alignment: format }),
    ...(direction === 'rtl' && { direction }),
  });
}
