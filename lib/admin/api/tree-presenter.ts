import type { Subject } from '../../content/record-ref.js';
import type { Pin } from '../../database/scope.js';
import type { DiffNode, FieldChange, LinkChange, PathChange } from '../../history/diff.js';
import type { Call } from '../http/operation.js';
import { keep } from './access.js';
import type { Branch } from './content-tree.js';
import { Displays } from './displays.js';
import { plain } from './plain-value.js';
import type * as Shapes from './shapes.js';

type Pins = [from: Pin, to: Pin];

/** Turns a diff, or a graph at a point, into the API's tree, without the records that the user may not see. */
export class TreePresenter {
  private readonly displays: Displays;

  constructor(private readonly call: Call) {
    this.displays = new Displays(call);
  }

  async diff(root: DiffNode, pins: Pins): Promise<Shapes.DiffNode> {
    const shown = await this.diffNode(root, pins);
    await this.displays.load();
    return shown;
  }

  async content(root: Branch, pin: Pin): Promise<Shapes.ContentNode> {
    const shown = await this.contentNode(root, pin);
    await this.displays.load();
    return shown;
  }

  private async diffNode(node: DiffNode, pins: Pins): Promise<Shapes.DiffNode> {
    const { access, present } = this.call;
    const { change, moved, position } = node;
    const links: Shapes.DiffNode['links'] = [];
    for (const link of await keep(node.links, ({ target }) => access.sees(target)))
      links.push(await this.link(link, pins));
    const fields: Shapes.FieldChange[] = [];
    for (const field of node.fields) fields.push(await this.field(node, field, pins));

    const shown: Shapes.DiffNode = {
      ...(await present.subject(node)),
      change,
      moved: moved
        ? { from: await present.ifVisible(moved.from), to: await present.ifVisible(moved.to) }
        : null,
      position,
      fields,
      links,
      children: (await this.below(node, (child) => this.diffNode(child, pins))).filter(showsSomething),
    };
    this.displays.addPicture(node, pins[change === 'removed' ? 0 : 1], (url) => (shown.thumbnailUrl = url));
    if (change === 'modified' || change === 'moved') {
      this.displays.addPicture(node, pins[0], (url) => (shown.formerThumbnailUrl = url));
    }
    return shown;
  }

  private async field(node: DiffNode, field: FieldChange, pins: Pins): Promise<Shapes.FieldChange> {
    const { property, from, to, words, paths, isReplaced } = field;
    const isAtBoth = node.change !== 'added' && node.change !== 'removed';
    return {
      property,
      from: plain(from),
      to: plain(to),
      concealed: from === undefined && to === undefined,
      words: words ?? null,
      paths: paths?.map(pathChange) ?? null,
      isReplaced,
      displayFrom: this.displays.of(node, property, from, pins[0]),
      displayTo: this.displays.of(node, property, to, pins[1]),
      canRestore: isAtBoth ? await this.displays.canRestore(node, property) : undefined,
    };
  }

  private async link(
    { relation, change, target }: LinkChange,
    pins: Pins,
  ): Promise<Shapes.DiffNode['links'][number]> {
    const { present, services } = this.call;
    const pin = pins[change === 'removed' ? 0 : 1];
    const shown: Shapes.DiffNode['links'][number] = {
      relation,
      change,
      target: await present.titled(target),
      hasHistory: services.addresses.isVersioned(target.type),
    };
    this.displays.addPicture(target, pin, (url) => (shown.thumbnailUrl = url));
    return shown;
  }

  private async contentNode(branch: Branch, pin: Pin): Promise<Shapes.ContentNode> {
    const { displays } = this;
    const values: Shapes.Value[] = [];
    for (const { property, value } of [...branch.values, ...branch.references]) {
      values.push({
        property,
        value: plain(value),
        display: displays.of(branch, property, value, pin),
        canRestore: await displays.canRestore(branch, property),
      });
    }

    const shown: Shapes.ContentNode = {
      ...(await this.call.present.subject(branch)),
      values,
      children: await this.below(branch, (child) => this.contentNode(child, pin)),
    };
    displays.addPicture(branch, pin, (url) => (shown.thumbnailUrl = url));
    return shown;
  }

  /** What the user may see below a hidden record takes that record's place. */
  private async below<Node extends Subject & { children: Node[] }, Shown>(
    node: Node,
    show: (child: Node) => Promise<Shown>,
    shown: Shown[] = [],
  ): Promise<Shown[]> {
    for (const child of node.children) {
      if (await this.call.access.sees(child)) shown.push(await show(child));
      else await this.below(child, show, shown);
    }
    return shown;
  }
}

export function showsSomething({ change, links, children }: Shapes.DiffNode): boolean {
  return change !== 'unchanged' || links.length > 0 || children.length > 0;
}

/** JSON has no undefined, so `change` tells an absent path from a null. */
function pathChange({ path, from, to, movedFrom, words }: PathChange): Shapes.PathChange {
  let change: Shapes.PathChange['change'] = movedFrom === undefined ? 'modified' : 'moved';
  if (from === undefined) change = 'added';
  if (to === undefined) change = 'removed';
  return { path: path.join('.'), steps: path, from: plain(from), to: plain(to), change, movedFrom, words };
}
