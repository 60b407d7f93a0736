import { type Block, type BlockKind, NO_TRAITS, type Traits, traitsKey } from '../blocks.js';
import { type Budget, checkBound } from '../bounds.js';
import { SpanWriter } from './span-writer.js';
import type { TreeElement, TreeNode } from './tree.js';

/** What a node takes over from the elements around it. */
interface Setting {
  containers: readonly string[];
  /** The kind and the traits of a block that starts here. */
  kind: BlockKind;
  traits: Traits;
  /** The traits of text. */
  formats: Traits;
  /** The number of the next item, in a numbered list. */
  counter?: { next: number };
  isInCell?: boolean;
}

const BULLET = '•';

/** In a table cell, these are lines and no more. Any other role is kept as a format of the text. */
const LINE_ROLES = ['paragraph', 'heading', 'code', 'item', 'group', 'row', 'cell'];

/** The blocks of a tree, in reading order. */
export function flatten(root: TreeNode, budget: Budget): Block[] {
  const flattener = new Flattener(budget);
  flattener.visit(root, { containers: [], kind: 'paragraph', traits: NO_TRAITS, formats: NO_TRAITS });
  return flattener.blocks;
}

function nextMarker(traits: Traits, { counter }: Setting): string {
  // Quill writes its bullets into a numbered list.
  if (!counter || traits.get('data-list') === 'bullet') return BULLET;
  return `${counter.next++}.`;
}

class Flattener {
  readonly blocks: Block[] = [];
  /** Writes to the last block, while that is open. */
  private writer?: SpanWriter;
  /** A list item whose first block is still to come. */
  private item?: { marker: string; traits: Traits };

  constructor(private readonly budget: Budget) {}

  visit(node: TreeNode, setting: Setting): void {
    if (node.role === 'text') return this.visitText(node.text, node.collapses, setting);
    if (node.role === 'format' || node.role === 'object') return this.visitInline(node, setting);
    if (setting.isInCell) return this.visitInCell(node, setting);
    if (node.role === 'cell') return this.visitCell(node, setting);
    this.writer = undefined;
    this.visitBlock(node, setting);
    this.writer = undefined;
  }

  private visitChildren({ children }: TreeElement, setting: Setting): void {
    for (const child of children) this.visit(child, setting);
  }

  private visitText(text: string, collapses: boolean, setting: Setting): void {
    this.budget.spend(traitsKey(setting.formats).length);
    if (!collapses || setting.kind === 'code') return this.open(setting).exact(text, setting.formats);
    const isBetweenBlocks = !this.writer && /^[ \t\n\r\f]*$/.test(text);
    if (!isBetweenBlocks) this.open(setting).collapsed(text, setting.formats);
  }

  private visitInline(node: TreeElement, setting: Setting): void {
    const formats = this.merge(setting.formats, node.traits);
    if (node.role === 'format') return this.visitChildren(node, { ...setting, formats });
    this.open(setting).object(node.name, formats);
    this.visitChildren(node, setting);
  }

  private visitBlock(node: TreeElement, setting: Setting): void {
    const { role, traits } = node;
    const inside: Setting = { ...setting, kind: 'paragraph', traits: NO_TRAITS };
    switch (role) {
      case 'paragraph':
      case 'heading':
      case 'code':
      case 'rule':
      case 'row':
        return this.visitAtLeastOneBlock(node, { ...inside, kind: role, traits });
      case 'item':
        if (this.item) this.start(inside);
        this.item = { marker: nextMarker(traits, setting), traits };
        return this.visitAtLeastOneBlock(node, inside);
      case 'group':
        this.announce('wrapper', node, setting);
        return this.visitChildren(node, inside);
      default:
        return this.visitContainer(node, inside);
    }
  }

  /** A list, a quote or a custom node. */
  private visitContainer(node: TreeElement, setting: Setting): void {
    const { role, traits } = node;
    const name = role === 'custom' ? node.name : role;
    // An item that starts with a nested list has a line of its own.
    if (this.item && (role === 'bulletList' || role === 'numberedList')) this.start(setting);
    this.writer = undefined;
    this.announce(role === 'custom' ? 'label' : 'wrapper', { ...node, name }, setting);

    const start = Number.parseInt(traits.get('start') ?? '1');
    const counter = role === 'numberedList' ? { next: Number.isNaN(start) ? 1 : start } : undefined;
    this.visitChildren(node, { ...setting, containers: [...setting.containers, name], counter });
  }

  private visitAtLeastOneBlock(node: TreeElement, setting: Setting): void {
    const countBefore = this.blocks.length;
    this.visitChildren(node, setting);
    if (this.blocks.length === countBefore || this.item) this.start(setting);
  }

  private visitCell(cell: TreeElement, setting: Setting): void {
    this.open({ ...setting, kind: 'row' }).cell(cell.traits);
    this.visitChildren(cell, { ...setting, isInCell: true });
  }

  /** A row is one block, so the blocks in a cell become lines, and give their traits to their text. */
  private visitInCell(node: TreeElement, setting: Setting): void {
    const writer = this.open(setting);
    const name = node.role === 'custom' ? node.name : node.role;
    const traits = LINE_ROLES.includes(node.role) ? node.traits : new Map([...node.traits, [name, '']]);
    const formats = this.merge(setting.formats, traits);
    writer.endLine();
    if (node.role === 'rule') writer.object('rule', node.traits);
    this.visitChildren(node, { ...setting, formats, kind: node.role === 'code' ? 'code' : setting.kind });
    writer.endLine();
  }

  /** Gives a container's attributes a block of their own, so that a change of them is one change. */
  private announce(kind: 'label' | 'wrapper', { name, traits }: TreeElement, { containers }: Setting): void {
    if (kind === 'wrapper' && traits.size === 0) return;
    const writer = new SpanWriter();
    writer.object(name, traits);
    this.add({ kind, containers, traits: NO_TRAITS, spans: writer.spans });
  }

  private open(setting: Setting): SpanWriter {
    return this.writer ?? this.start(setting);
  }

  private start({ kind, containers, traits }: Setting): SpanWriter {
    const writer = new SpanWriter();
    const allTraits = this.merge(this.item?.traits ?? NO_TRAITS, traits);
    this.add({ kind, containers, marker: this.item?.marker, traits: allTraits, spans: writer.spans });
    this.item = undefined;
    this.writer = writer;
    return writer;
  }

  private add(block: Block): void {
    checkBound('blocks', this.blocks.length + 1);
    this.budget.spend(block.containers.join().length + traitsKey(block.traits).length);
    this.blocks.push(block);
  }

  private merge(outer: Traits, inner: Traits): Traits {
    if (inner.size === 0) return outer;
    if (outer.size === 0) return inner;
    this.budget.spend(traitsKey(outer).length + traitsKey(inner).length);
    return new Map([...outer, ...inner]);
  }
}
