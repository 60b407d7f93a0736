import type {
  ContentNode,
  DiffNode,
  FieldChange,
  LinkChange,
  PathChange,
  Point,
  Subject,
} from '../../index.js';
import type { Call } from '../http/operation.js';
import { inTurn, keep } from './access.js';
import { Displays } from './displays.js';
import { plain } from './plain-value.js';
import type { Sides } from './plans.js';
import type * as Shapes from './shapes.js';

type Link = Shapes.DiffNode['links'][number];

/** Turns a diff, or a graph at a point, into the API's tree, without the records that the user may not see. */
export class TreePresenter {
  private readonly displays: Displays;

  constructor(private readonly call: Call) {
    this.displays = new Displays(call);
  }

  async diff(root: DiffNode, points: Sides): Promise<Shapes.DiffNode> {
    const shown = await this.diffNode(root, points);
    await this.displays.load();
    return shown;
  }

  async content(root: ContentNode, point: Point): Promise<Shapes.ContentNode> {
    const shown = await this.contentNode(root, point);
    await this.displays.load();
    return shown;
  }

  private async diffNode(node: DiffNode, points: Sides): Promise<Shapes.DiffNode> {
    const { access, present } = this.call;
    const { change, moved, position } = node;
    const links = await keep(node.links, ({ target }) => access.sees(target));

    const shown: Shapes.DiffNode = {
      ...(await present.subject(node)),
      change,
      moved: moved
        ? { from: await present.ifVisible(moved.from), to: await present.ifVisible(moved.to) }
        : null,
      position,
      fields: await inTurn(node.fields, (field) => this.field(node, field, points)),
      links: await inTurn(links, (link) => this.link(link, points)),
      children: (await this.below(node, (child) => this.diffNode(child, points))).filter(showsSomething),
    };
    this.displays.addPicture(node, points[change === 'removed' ? 0 : 1], (url) => (shown.thumbnailUrl = url));
    if (change === 'modified' || change === 'moved') {
      this.displays.addPicture(node, points[0], (url) => (shown.formerThumbnailUrl = url));
    }
    return shown;
  }

  private async field(node: DiffNode, field: FieldChange, points: Sides): Promise<Shapes.FieldChange> {
    const { property, from, to, words, paths } = field;
    const isAtBoth = node.change !== 'added' && node.change !== 'removed';
    return {
      ...field,
      from: plain(from),
      to: plain(to),
      concealed: from === undefined && to === undefined,
      words: words ?? null,
      paths: paths?.map(pathChange) ?? null,
      displayFrom: this.displays.of(node, property, from, points[0]),
      displayTo: this.displays.of(node, property, to, points[1]),
      canRestore: isAtBoth ? await this.displays.canRestore(node, property) : undefined,
      canFix: await this.displays.canFix(node, property, from, points[0]),
    };
  }

  private async link({ relation, change, target }: LinkChange, points: Sides): Promise<Link> {
    const { present, services } = this.call;
    const point = points[change === 'removed' ? 0 : 1];
    const shown: Link = {
      relation,
      change,
      target: await present.titled(target),
      hasHistory: services.addresses.isVersioned(target.type),
    };
    this.displays.addPicture(target, point, (url) => (shown.thumbnailUrl = url));
    return shown;
  }

  private async contentNode(node: ContentNode, point: Point): Promise<Shapes.ContentNode> {
    const { displays } = this;
    const shown: Shapes.ContentNode = {
      ...(await this.call.present.subject(node)),
      values: await inTurn(node.fields, async ({ property, value }) => ({
        property,
        value: plain(value),
        display: displays.of(node, property, value, point),
        canRestore: await displays.canRestore(node, property),
        canFix: await displays.canFix(node, property, value, point),
      })),
      children: await this.below(node, (child) => this.contentNode(child, point)),
    };
    displays.addPicture(node, point, (url) => (shown.thumbnailUrl = url));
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
