import type { Subject } from '../../content/record-ref.js';
import { toPlain } from '../../content/to-plain.js';
import type { Author, Point } from '../../database/scope.js';
import type { DiffNode, FieldChange } from '../../history/diff.js';
import type { Schedule } from '../../scheduling/schedule.js';
import type { Change } from '../../publishing/draft-restorer.js';
import type { Status } from '../../publishing/status.js';
import type { Snapshot } from '../../snapshots/snapshot.entity.js';
import type { AdminRecord } from '../admin.options.js';
import { type Access, keep } from './access.js';
import type { AdminServices } from './admin-services.js';
import type { Branch } from './content-tree.js';
import type * as Shapes from './shapes.js';

/** Turns the services' results into the API's, without the records that the user may not see. */
export class Presenter {
  constructor(
    private readonly services: AdminServices,
    private readonly access: Access,
  ) {}

  subject(subject: Subject): Shapes.Subject {
    return { type: subject.type, id: this.services.addresses.textOf(subject), title: subject.title };
  }

  async ifVisible(subject: Subject | null): Promise<Shapes.Subject | null> {
    return subject && (await this.access.sees(subject)) ? this.subject(subject) : null;
  }

  /** In the order of the content lists, which puts pages first. */
  async owners(owners: Subject[]): Promise<Shapes.Subject[]> {
    const { addresses, lists } = this.services;
    const rank = (owner: Subject): number =>
      lists.types.indexOf(addresses.canonical(owner).type) + 1 || lists.types.length + 1;
    return (await this.access.visible(owners))
      .sort((a, b) => rank(a) - rank(b))
      .map((owner) => this.subject(owner));
  }

  author(author: Author | null): Shapes.Author {
    return author && { type: author.type, id: author.id, name: author.name ?? null };
  }

  status({ state, etag, isLive, publishedAt, publisher }: Status): Shapes.Status {
    return {
      state,
      etag,
      isLive,
      publishedAt: publishedAt?.toISOString() ?? null,
      publisher: this.author(publisher),
    };
  }

  /** An address may be built from content, so one that would run a script is dropped. */
  previewUrl(record: AdminRecord, point: Point): string | null {
    const { settings, addresses } = this.services;
    const url = settings.previewUrl?.(addresses.canonical(record), point);
    const base = 'http://localhost';
    if (typeof url !== 'string' || !URL.canParse(url, base)) return null;
    return ['http:', 'https:'].includes(new URL(url, base).protocol) ? url : null;
  }

  /** The address of a preview: that of the first of these records which has one. */
  link(records: AdminRecord[], token: string): string | undefined {
    return (
      records
        .map((record) => this.previewUrl(record, { preview: token }))
        .find((url) => url?.includes(token)) ?? undefined
    );
  }

  /** An address without the token would be that of another page, which the application gives for any point. */
  hasLink(records: AdminRecord[]): boolean {
    return this.link(records, 'a-token-to-try') !== undefined;
  }

  async snapshot(snapshot: Snapshot, record: AdminRecord): Promise<Shapes.Snapshot> {
    const { id, event, message, origin, pinned, items, itemCount } = snapshot;
    return {
      id,
      event,
      message,
      origin: origin && this.subject(origin),
      author: this.author(snapshot.author),
      createdAt: snapshot.createdAt.toISOString(),
      pinned,
      items: (await this.access.visible(items)).map((item) => ({
        ...this.subject(item),
        version: item.version,
        action: item.action,
      })),
      hasMoreItems: itemCount > items.length,
      previewUrl: this.previewUrl(record, { snapshot: id }),
    };
  }

  async schedules(schedules: Schedule[]): Promise<Shapes.Schedule[]> {
    const shown: Shapes.Schedule[] = [];
    for (const schedule of schedules) {
      const { id, action, subject, batch, runAt, cron, ifMatch, author, state, error } = schedule;
      shown.push({
        id,
        action,
        subject: subject && this.subject(subject),
        batch,
        runAt: runAt?.toISOString() ?? null,
        cron,
        ifMatch,
        author: this.author(author),
        state,
        error: error && failureText(schedule),
        canCancel: state === 'pending' && subject !== null && (await this.access.can('schedule', subject)),
      });
    }
    return shown;
  }

  async plan(changes: Change[], changeCount: number, otherOwners: Subject[]): Promise<Shapes.Plan> {
    const listed = await this.access.visible(changes.slice(0, this.services.database.limits.pageSize));
    const distinct = new Map(otherOwners.map((owner) => [`${owner.type} ${this.subject(owner).id}`, owner]));
    const owners = await this.owners([...distinct.values()]);
    return {
      changes: listed.map((change) => ({ ...this.subject(change), action: change.action })),
      unlisted: changeCount - listed.length,
      otherOwners: owners,
      unlistedOwners: distinct.size - owners.length,
    };
  }

  async diff(node: DiffNode): Promise<Shapes.DiffNode> {
    const links = await keep(node.links, ({ target }) => this.access.sees(target));
    const { moved } = node;
    return {
      ...this.subject(node),
      change: node.change,
      moved: moved ? { from: await this.ifVisible(moved.from), to: await this.ifVisible(moved.to) } : null,
      fields: node.fields.map(fieldChange),
      links: links.map(({ relation, change, target }) => ({
        relation,
        change,
        target: this.subject(target),
      })),
      children: (await this.below(node, (child) => this.diff(child))).filter(showsSomething),
    };
  }

  async content(branch: Branch): Promise<Shapes.ContentNode> {
    return {
      ...this.subject(branch),
      values: this.values(branch.values),
      children: await this.below(branch, (child) => this.content(child)),
    };
  }

  values(values: Shapes.Value[]): Shapes.Value[] {
    return values.map(({ property, value }) => ({ property, value: plain(value) }));
  }

  /** What the user may see below a hidden record takes that record's place. */
  private async below<Node extends Subject & { children: Node[] }, Shown>(
    node: Node,
    show: (child: Node) => Promise<Shown>,
    shown: Shown[] = [],
  ): Promise<Shown[]> {
    for (const child of node.children) {
      if (await this.access.sees(child)) shown.push(await show(child));
      else await this.below(child, show, shown);
    }
    return shown;
  }
}

export function showsSomething({ change, links, children }: Shapes.DiffNode): boolean {
  return change !== 'unchanged' || links.length > 0 || children.length > 0;
}

/** A stored error may be anything that a handler threw, or name a hidden record. Only the common one is passed on. */
function failureText({ errorCode, batch, isPinned }: Schedule): string {
  if (errorCode !== 'CONFLICT') return "The last attempt failed. The server's log says why.";
  return batch || isPinned
    ? 'It had a conflict, so nothing was published.'
    : 'It was edited after the publish was scheduled, so nothing was published.';
}

function fieldChange({ property, from, to, words, paths }: FieldChange): Shapes.FieldChange {
  return {
    property,
    from: plain(from),
    to: plain(to),
    concealed: from === undefined && to === undefined,
    words: words ?? null,
    paths: paths?.map((at) => ({ path: at.path.join('.'), from: plain(at.from), to: plain(at.to) })) ?? null,
  };
}

function plain(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return `(${value.length} bytes)`;
  // JSON would write these as null.
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  return toPlain(value) ?? null;
}
