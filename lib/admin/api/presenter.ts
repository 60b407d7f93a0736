import { type Change, type Plan, type Point, pointToText, type Schedule, type Subject } from '../../index.js';
import type { AdminRecord } from '../admin.options.js';
import { fill, type WordKey } from '../page-words.js';
import { type Access, inTurn } from './access.js';
import type { Located } from './addresses.js';
import type { AdminServices } from './admin-services.js';
import { plain } from './plain-value.js';
import { safeUrl } from './safe-url.js';
import type * as Shapes from './shapes.js';
import { findTargets } from './targets.js';
import type { Titles } from './titles.js';

interface MarkedPlan extends Plan, Pick<Shapes.Plan, 'reachesLive'> {
  changes: (Change & Omit<Shapes.Given<typeof Shapes.Change>, keyof Change>)[];
}

/** Turns the services' results into the API's, without the records that the user may not see. */
export class Presenter {
  private readonly targetTitles = new Map<string, string | null>();

  constructor(
    private readonly services: AdminServices,
    private readonly access: Access,
    private readonly titles: Titles,
  ) {}

  /** `point` is where the subject's title was read. */
  async subject(subject: Subject, point: Point = 'draft'): Promise<Shapes.Subject> {
    const title = await this.titles.of(subject, point);
    return { type: subject.type, id: this.services.addresses.textOf(subject), title };
  }

  subjects(subjects: readonly Subject[]): Promise<Shapes.Subject[]> {
    return inTurn(subjects, (subject) => this.subject(subject));
  }

  /** Whether the user may see the record, and the search is its id or a part of a title that they may read. */
  async isFound(subject: Subject, search: string): Promise<boolean> {
    const matches = (title: string | null): boolean =>
      (title ?? '').toLowerCase().includes(search.toLowerCase());
    if (search === '' || this.services.addresses.textOf(subject) === search) return this.access.sees(subject);
    if (!matches(subject.title) || !(await this.access.sees(subject))) return false;
    return matches(await this.titles.of(subject, 'draft'));
  }

  /** As `subject`, for the target of a link. If that is not versioned, the log has no title for it. */
  async titled(subject: Subject): Promise<Shapes.Subject> {
    const { addresses, database } = this.services;
    const shown = await this.subject(subject);
    if (addresses.isVersioned(subject.type) || !database.dataSource.hasMetadata(subject.type)) return shown;
    const [key, ...more] = database.dataSource.getMetadata(subject.type).primaryColumns;
    if (more.length > 0) return shown;

    const name = `${shown.type} ${shown.id}`;
    if (!this.targetTitles.has(name)) {
      const [target] = await findTargets(key, [subject.id], 'draft', this.services);
      this.targetTitles.set(name, target?.title ?? null);
    }
    return { ...shown, title: this.targetTitles.get(name) ?? null };
  }

  async ifVisible(subject: Subject | null): Promise<Shapes.Subject | null> {
    return subject && (await this.access.sees(subject)) ? this.subject(subject) : null;
  }

  /** In the order of the content lists, which puts pages first. */
  async owners(owners: Subject[]): Promise<Shapes.Subject[]> {
    const { addresses, vocabulary } = this.services;
    const { types } = vocabulary;
    const rank = (owner: Subject): number =>
      types.indexOf(addresses.canonical(owner).type) + 1 || types.length + 1;
    const visible = await this.access.visible(owners);
    return this.subjects(visible.sort((a, b) => rank(a) - rank(b)));
  }

  /** A time is given without `exact`, as an address has no place for that. The baseline has no time. */
  previewUrl(record: AdminRecord, point: Point): string | null {
    const { settings, addresses } = this.services;
    const isTime = typeof point === 'object' && 'at' in point;
    if (isTime && pointToText(point) === 'baseline') return null;
    const given = isTime ? { at: point.at, stage: point.stage } : point;
    return safeUrl(settings.previewUrl?.(addresses.canonical(record), given));
  }

  editUrl(record: AdminRecord): string | undefined {
    const { settings, addresses } = this.services;
    return safeUrl(settings.editUrl?.(addresses.canonical(record))) ?? undefined;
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

  /** Where the application shows the record as a batch would leave it. The address must depend on the batch. */
  batchPreviewUrl(record: AdminRecord, batch: string): string | null {
    const probe = '918273645';
    return this.previewUrl(record, { batch: probe })?.includes(probe)
      ? this.previewUrl(record, { batch })
      : null;
  }

  schedules(schedules: Schedule[]): Promise<Shapes.Given<typeof Shapes.Schedule>[]> {
    return inTurn(schedules, (schedule) => this.schedule(schedule));
  }

  async schedule(schedule: Schedule): Promise<Shapes.Given<typeof Shapes.Schedule>> {
    const { subject, state, error } = schedule;
    return {
      ...schedule,
      subject: subject && (await this.subject(subject)),
      error: error && fill(this.services.settings, failureKey(schedule)),
      canCancel: state === 'pending' && subject !== null && (await this.access.can('schedule', subject)),
    };
  }

  async plan({
    changes,
    changeCount,
    otherOwners,
    conflicts,
    reachesLive,
  }: MarkedPlan): Promise<Shapes.Given<typeof Shapes.Plan>> {
    const { pageSize } = this.services.database.limits;
    const listed = await this.access.visible(changes.slice(0, pageSize));
    const inConflict = await this.access.visible(
      conflicts.slice(0, pageSize).map(({ subject, properties }) => ({ ...subject, properties })),
    );
    const distinct = new Map(otherOwners.map((owner) => [this.services.addresses.nameOf(owner), owner]));
    const owners = await this.owners([...distinct.values()]);
    return {
      changes: await inTurn(listed, async (change) => ({ ...change, ...(await this.titled(change)) })),
      unlisted: changeCount - listed.length,
      otherOwners: owners,
      unlistedOwners: distinct.size - owners.length,
      reachesLive,
      hasConflicts: conflicts.length > 0,
      conflicts: await inTurn(inConflict, async (conflict) => ({
        ...conflict,
        ...(await this.titled(conflict)),
      })),
      unlistedConflicts: conflicts.length - inConflict.length || undefined,
    };
  }

  /** The fields of a revision's entity that have a value. */
  values({ table: { metadata } }: Located, entity: object): Shapes.Value[] {
    const own =
      metadata?.childEntityMetadatas.find(({ target }) => target === entity.constructor) ?? metadata;
    const values = own?.columns
      .filter(
        (column) => column.isSelect && !column.isPrimary && !column.isVirtual && !column.isDiscriminator,
      )
      .map((column): [string, unknown] => [column.propertyPath, column.getEntityValue(entity)])
      .filter(([, value]) => value !== null && value !== undefined);
    return (values ?? Object.entries(entity)).map(([property, value]) => ({ property, value: plain(value) }));
  }
}

/** A stored error may be anything that a handler threw, or name a hidden record. Only the common ones are passed on. */
function failureKey({ errorCode, batch, isPinned, ifMatch }: Schedule): WordKey {
  if (errorCode === 'NOT_APPROVED') return 'schedule.failed.unapproved';
  if (errorCode !== 'CONFLICT') return 'schedule.failed.other';
  return batch || isPinned || ifMatch === null ? 'schedule.failed.conflict' : 'schedule.failed.edited';
}
