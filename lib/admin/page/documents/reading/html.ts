import { Parser } from 'htmlparser2';
import { NO_TRAITS } from '../blocks.js';
import { type Budget, checkBound } from '../bounds.js';
import { formatTraits, readTraits } from './traits.js';
import { element, type ElementRole, exactText, formatted, group, type TreeElement } from './tree.js';

const STEPS_PER_ELEMENT = 50;

function byTag<Value extends string>(tags: Partial<Record<Value, string>>): Map<string, Value> {
  const entries = Object.entries(tags) as [Value, string][];
  return new Map(entries.flatMap(([value, names]) => names.split(' ').map((name) => [name, value] as const)));
}

const ROLES = byTag<ElementRole>({
  paragraph: 'p',
  heading: 'h1 h2 h3 h4 h5 h6',
  code: 'pre',
  rule: 'hr',
  quote: 'blockquote',
  bulletList: 'ul menu',
  numberedList: 'ol',
  item: 'li',
  row: 'tr',
  cell: 'td th',
  group:
    'address article aside body caption center col colgroup dd div dl dt fieldset figcaption figure footer head ' +
    'header hgroup html legend main nav section summary table tbody tfoot thead',
  custom: 'details form noscript script style template textarea title',
  object: 'img iframe embed object video audio source track input svg canvas meta link base',
});

const FORMATS = byTag({
  bold: 'b strong',
  italic: 'i em',
  underline: 'u',
  strike: 's strike del',
  code: 'code',
  subscript: 'sub',
  superscript: 'sup',
  highlight: 'mark',
  link: 'a',
});

/** No element of the browser's is made, so nothing in the markup can load or run. */
export function readHtml(html: string, budget: Budget): TreeElement {
  const root = group([]);
  const open = [root];
  const parser = new Parser({
    onopentag(tag, attributes) {
      budget.spend(STEPS_PER_ELEMENT);
      checkBound('depth', open.length);
      const opened = elementOf(tag, attributes);
      if (!tickListItem(open, tag, attributes)) open.at(-1)!.children.push(opened);
      open.push(opened);
    },
    onclosetag() {
      if (open.length > 1) keepIfEmpty(open.pop()!);
    },
    ontext(text) {
      open.at(-1)!.children.push({ role: 'text', text, collapses: true });
    },
    oncomment(comment) {
      budget.spend(STEPS_PER_ELEMENT);
      open.at(-1)!.children.push(element('object', 'comment', new Map([['text', comment.trim()]])));
    },
  });
  parser.end(html.replace(/\r\n?/g, '\n'));
  return root;
}

function elementOf(tag: string, attributes: Record<string, string>): TreeElement {
  if (tag === 'br') return formatted(NO_TRAITS, [exactText('\n')]);
  const traits = readTraits(attributes);
  // Such an attribute as `hidden` or `controls` counts by being there.
  for (const [name, value] of Object.entries(attributes)) {
    if (value === '' && !['alt', 'class', 'style', 'title'].includes(name)) traits.set(name, '');
  }

  const role = ROLES.get(tag);
  if (!role)
    return element('format', tag, tag === 'span' ? traits : formatTraits(FORMATS.get(tag) ?? tag, traits));
  if (role === 'heading') traits.set('level', tag.slice(1));
  if (role === 'item') readTaskState(traits);
  if (tag === 'th') traits.set('header', '');
  return element(role, tag === 'img' ? 'image' : tag, traits);
}

/** Tiptap and Quill keep a task's state in an attribute of the item. */
function readTaskState(traits: Map<string, string>): void {
  const state = traits.get('data-checked') ?? traits.get('data-list');
  if (state === undefined || !['', 'true', 'false', 'checked', 'unchecked'].includes(state)) return;
  traits.delete('data-checked');
  traits.delete('data-list');
  traits.set('checked', String(state !== 'false' && state !== 'unchecked'));
}

/** A checkbox at the start of a list item makes the item a task. Returns whether this tag is one. */
function tickListItem(open: TreeElement[], tag: string, attributes: Record<string, string>): boolean {
  if (tag !== 'input' || attributes.type !== 'checkbox') return false;
  const itemDepth = open.findLastIndex(({ role }) => role === 'item');
  if (itemDepth < 0) return false;
  const isAtStart = open
    .slice(itemDepth)
    .every(({ children }, index) =>
      children.every(
        (child) => child === open[itemDepth + index + 1] || (child.role === 'text' && !child.text.trim()),
      ),
    );
  if (!isAtStart) return false;
  const item = open[itemDepth];
  item.traits = new Map([...item.traits, ['checked', String('checked' in attributes)]]);
  return true;
}

/** An icon, an anchor or a custom element has no text to carry its attributes, so it becomes an object. */
function keepIfEmpty(closed: TreeElement): void {
  if (closed.role !== 'format' || closed.children.length > 0) return;
  const hasAttributes = [...closed.traits.values()].some((value) => value !== '');
  if (hasAttributes || closed.name.includes('-')) closed.role = 'object';
}
