import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../content/content-model.js';
import type { LocaleOption } from '../content/locale-option.js';
import type { Subject } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Author, Pin } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { type ComparedNode, GraphComparison, nodeId, targetOf } from '../ownership/graph-comparison.js';
import type { Action } from '../revisions/action.js';
import { DRAFT, LIVE } from '../stages/pins.js';
import type { Change } from '../changes/plan.js';
import { joinedAt, leftAt, ownersOf } from './graph-membership.js';
import { pendingChanges } from './pending-changes.js';

export interface Activity {
  /** For a link, its target. */
  subject: Subject;
  action: Action;
  /** The record that the subject hangs from. Null for the record whose feed this is. */
  owner: Subject | null;
  author: Author | null;
  createdAt: Date;
  /** The snapshot that recorded it. Null if no event has. */
  snapshot: { id: string; event: string | null; message: string } | null;
}

/** A record whose activity is wanted, between two ticks. */
interface Span {
  subject: StoredSubject;
  owner: StoredSubject | null;
  after: string | null;
  last: string | null;
}

interface Row extends Pick<Activity, 'action' | 'author' | 'snapshot'> {
  place: string;
  tick: string;
  created_at: Date;
  ends: [StoredSubject, StoredSubject] | null;
}

/** Without a `limit`, one page holds every entry. */
type Options = ManagerOption & LocaleOption & PageOptions;

/** What is pending under a record, and who did it. */
@Injectable()
export class ActivityFeed {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async publishable(record: RecordKey, options: ManagerOption & LocaleOption): Promise<Change[]> {
    const comparison = await GraphComparison.read(this.database, record, [LIVE, DRAFT], options);
    const changes = new Map<string, Change>();
    // A record is listed once: by its own change if it has one, else by its link.
    const linksLast = pendingChanges(comparison).sort(
      (a, b) => Number(a.node.isLink) - Number(b.node.isLink),
    );
    for (const { node, edge } of linksLast) {
      const subject = node.isLink ? targetOf(edge!) : node.subject;
      const id = subject && `${subject.type} ${subject.key}`;
      if (id && !changes.has(id))
        changes.set(id, { ...this.model.subject(subject), action: pendingAction(node) });
    }
    return [...changes.values()];
  }

  async between(record: RecordKey, [from, to]: [Pin, Pin], options: Options): Promise<Paged<Activity>> {
    const isPending = from.live && from.cut === HEAD && !to.live && to.cut === HEAD;
    if (!from.live && !to.live && BigInt(from.cut) > BigInt(to.cut)) {
      throw new SnapshotsError('INVALID_POINT', 'from lies after to. Swap the two points.');
    }
    if (!isPending && options.locale !== undefined) {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        'locale works only for what is pending. Leave out from and to.',
      );
    }
    const comparison = await GraphComparison.read(this.database, record, [from, to], options);
    const owners = ownersOf(comparison);
    const nodes = isPending ? pendingChanges(comparison).map(({ node }) => node) : comparison.nodes.values();
    const spans = Array.from(nodes, (node) => spanOf(node, owners));
    if (!from.live && !to.live) {
      const passed = await this.database.query<Span>(
        `SELECT subject, owner, after_tick AS after, last_tick AS last
         FROM snapshots.passed_through($1, $2, $3, $4, $5)`,
        [record.table.id, record.key, from.cut, to.cut, this.database.walkLimits],
        options,
      );
      const known = new Set(comparison.nodes.keys());
      for (const span of passed) {
        const id = nodeId(span.subject.table, span.subject.key);
        if (!known.has(id)) spans.push(span);
        known.add(id);
      }
    }
    return this.read(spans, isPending ? [LIVE, DRAFT] : [from, to], comparison, options);
  }

  private async read(
    spans: Span[],
    [from, to]: [Pin, Pin],
    comparison: GraphComparison,
    options: Options,
  ): Promise<Paged<Activity>> {
    // One statement gives many entries the same tick, so a cursor also counts those of its tick that were read.
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint, CURSOR_PART.integer]);
    const isPaged = options.limit !== undefined;
    const [firstTick, passed] = page.after;
    const isPending = from === LIVE && to === DRAFT;
    const rows = await this.database.query<Row>(
      `SELECT * FROM snapshots.activity($1, $2, $3, $4, $5, $6, $7)
       WHERE $8::bigint IS NULL OR tick >= $8
       OFFSET $9 LIMIT $10`,
      [
        spans.map(({ subject }) => subject.table),
        spans.map(({ subject }) => subject.key),
        spans.map(({ after }) => after),
        spans.map(({ last }) => last),
        isPending,
        from.cut,
        to.cut,
        firstTick,
        passed,
        isPaged ? page.fetch : null,
      ],
      options,
    );
    const joined = joinedAt(comparison);
    const left = isPending || to.live ? undefined : leftAt(comparison);
    const countAt = (tick: string): number =>
      rows.slice(0, page.limit).filter((row) => row.tick === tick).length +
      (tick === firstTick ? Number(passed) : 0);
    const cut = isPaged ? page.cut(rows, ({ tick }) => [tick, countAt(tick)]) : { items: rows, next: null };
    const items = cut.items.flatMap(
      ({ place, tick, action, author, created_at: createdAt, snapshot, ends }) => {
        const { subject, owner } = spans[Number(place) - 1];
        const isLink = action === 'ADDED' || action === 'REMOVED';
        const id = nodeId(subject.table, subject.key);
        if (isLink ? !ends : BigInt(tick) < (joined.get(id) ?? 0n)) return [];
        if (action === 'MODIFIED' && BigInt(tick) > (left?.get(id) ?? BigInt(HEAD))) return [];
        const isNear = (end: StoredSubject): boolean => end.table === owner?.table && end.key === owner.key;
        const shown = ends ? ends[isNear(ends[0]) ? 1 : 0] : subject;
        return {
          subject: this.model.subject(shown),
          action,
          owner: owner && this.model.subject(owner),
          author,
          createdAt,
          snapshot,
        };
      },
    );
    return { items, next: cut.next };
  }
}

function pendingAction({ isLink, before, after }: ComparedNode): Action {
  if (isLink) return after.exists ? 'ADDED' : 'REMOVED';
  if (!after.exists) return 'DELETED';
  if (!after.inGraph) return 'REMOVED';
  return before.exists ? 'MODIFIED' : 'CREATED';
}

function spanOf(node: ComparedNode, owners: Map<ComparedNode, ComparedNode | null>): Span {
  return {
    subject: node.subject,
    owner: owners.get(node)?.subject ?? null,
    after: node.before.tick,
    last: node.after.tick,
  };
}
