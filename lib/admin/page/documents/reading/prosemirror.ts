import { checkBound } from '../bounds.js';
import { isObject, type JsonObject } from '../json.js';
import { customNode, strayValue } from './custom-node.js';
import { formatTraits, readTraits } from './traits.js';
import { element, type ElementRole, exactText, formatted, type TreeNode } from './tree.js';

const ROLES = new Map<string, ElementRole>([
  ['doc', 'group'],
  ['paragraph', 'paragraph'],
  ['heading', 'heading'],
  ['codeBlock', 'code'],
  ['horizontalRule', 'rule'],
  ['blockquote', 'quote'],
  ['bulletList', 'bulletList'],
  ['taskList', 'bulletList'],
  ['orderedList', 'numberedList'],
  ['listItem', 'item'],
  ['taskItem', 'item'],
  ['table', 'group'],
  ['tableRow', 'row'],
  ['tableCell', 'cell'],
  ['tableHeader', 'cell'],
]);

const FORMATS = new Map([
  ['strong', 'bold'],
  ['em', 'italic'],
  ['strikethrough', 'strike'],
]);

/** Reads the JSON of ProseMirror and of Tiptap. */
export function readProseMirror(node: unknown, depth = 0, isInText = false): TreeNode {
  checkBound('depth', depth);
  if (!isObject(node)) return strayValue(node);
  const marks = Array.isArray(node.marks) ? node.marks.filter(isObject) : [];
  const unmarked = readNode(node, depth, isInText);
  return marks.length > 0 ? formatted(new Map(marks.flatMap(readMark)), [unmarked]) : unmarked;
}

function readNode(node: JsonObject, depth: number, isInText: boolean): TreeNode {
  const type = typeOf(node);
  if (typeof node.text === 'string') return exactText(node.text);
  if (type === 'hardBreak') return exactText('\n');

  const traits = attributesOf(node);
  if (type === 'mention') {
    const name = traits.get('label') ?? traits.get('id') ?? '';
    traits.delete('label');
    return formatted(formatTraits(type, traits), [exactText(`@${name}`)]);
  }

  const role = ROLES.get(type);
  const content: unknown[] = Array.isArray(node.content) ? node.content : [];
  const holdsText =
    role === 'paragraph' ||
    role === 'heading' ||
    content.some((child) => isObject(child) && child.type === 'text');
  const children = content.map((child) => readProseMirror(child, depth + 1, holdsText));
  if (!role) return customNode(type, traits, children, isInText);

  if (type === 'tableHeader') traits.set('header', '');
  if (type === 'taskItem' && !traits.has('checked')) traits.set('checked', 'false');
  if (type === 'orderedList' && traits.has('order')) {
    if (traits.get('order') !== '1') traits.set('start', traits.get('order')!);
    traits.delete('order');
  }
  return element(role, type, traits, children);
}

function readMark(mark: JsonObject): [name: string, value: string][] {
  const type = typeOf(mark);
  const attributes = attributesOf(mark);
  return [...(type === 'textStyle' ? attributes : formatTraits(FORMATS.get(type) ?? type, attributes))];
}

/** ProseMirror's own schemas write `list_item` where Tiptap writes `listItem`. */
function typeOf({ type }: JsonObject): string {
  return typeof type === 'string'
    ? type.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase())
    : '?';
}

function attributesOf({ attrs }: JsonObject): Map<string, string> {
  return readTraits(isObject(attrs) ? attrs : {});
}
