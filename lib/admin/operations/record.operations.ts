import * as z from 'zod';
import type { Schedule, Status } from '../../index.js';
import { OPTIONAL_ACTIONS, RECORD_ACTIONS } from '../admin.options.js';
import { inTurn, keep, mapPage } from '../api/access.js';
import type { Located } from '../api/addresses.js';
import { findShifts } from '../api/plans.js';
import { picturesOf } from '../api/pictures.js';
import * as Shapes from '../api/shapes.js';
import { timelineEntries } from '../api/timeline-entries.js';
import { showsSomething, TreePresenter } from '../api/tree-presenter.js';
import { locale, moment, PAGING, point, RECORD, serial, text, toggle } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';

const TIMELINE = {
  ...RECORD,
  author: text("an author's id").optional(),
  event: text('an event, or a family').optional(),
  from: moment.optional(),
  to: moment.optional(),
  ...PAGING,
};
/** The documented switches for a longer answer, which is now the only one. */
const ALWAYS_ON = toggle.optional().meta({ deprecated: true });
const RANGE = { ...RECORD, from: point.optional(), to: point.optional(), locale };

/** With those of its batches. A failure is left out once the record is published since, or off live as it wanted. */
async function schedulesOf(
  record: Located,
  status: Status,
  { services, access, present }: Call,
): Promise<Shapes.Given<typeof Shapes.Schedule>[]> {
  if (!services.schedules.isEnabled) return [];
  const filter = { record: record.ref, withBatches: await access.can('batch', null) };
  const pending = await services.schedules.list({ ...filter, state: 'pending' });
  const failed = await services.schedules.list({ ...filter, state: 'failed' });
  const isMadeUpFor = ({ action, runAt }: Schedule): boolean =>
    (action === 'unpublish' && !status.isLive) ||
    (status.publishedAt !== null && status.publishedAt > runAt!);
  return present.schedules([...pending.items, ...failed.items.filter((one) => !isMadeUpFor(one))]);
}

export const RECORD_OPERATIONS = [
  operation({
    name: 'getRecord',
    summary: 'A record: its status, its owners, and what the user may do to it',
    method: 'GET',
    path: 'record',
    parameters: { ...RECORD, locale },
    givesEtag: true,
    result: Shapes.RecordInfo,
    async handle(input, call) {
      const { services, access, present } = call;
      const record = await access.record(input);
      const readAt = await services.database.value<Date>('clock_timestamp()');
      const status = await services.publishing.status(record.ref, { locale: input.locale });
      const locales = await services.records.locales(record.ref);
      const offered = OPTIONAL_ACTIONS.filter(
        (action) => action !== 'sharePreview' || present.hasLink([record]),
      );
      call.setEtag(status.etag);
      const schedules = await schedulesOf(record, status, call);
      const own = schedules.filter(({ state, batch }) => state === 'pending' && !batch);
      const others = schedules.filter((schedule) => !own.includes(schedule));
      const subject = (await services.records.describe([record.ref]))[0] ?? { ...record, title: null };
      const [thumbnailUrl] = await picturesOf([subject], 'draft', services);
      return {
        ...(await present.subject(subject)),
        status,
        staged: record.table.staged,
        allowed: await access.allowed([...RECORD_ACTIONS, ...offered], record),
        owners: await present.owners(await services.records.owners(record.ref)),
        preview: {
          draft: status.state === 'deleted' ? null : present.previewUrl(record, 'draft'),
          live: status.isLive ? present.previewUrl(record, 'live') : null,
        },
        schedules: own,
        otherSchedules: others.length > 0 ? others : undefined,
        readAt,
        editUrl: status.state === 'deleted' ? undefined : present.editUrl(record),
        thumbnailUrl,
        locales: locales.length > 0 ? locales : undefined,
      };
    },
  }),

  operation({
    name: 'listSnapshots',
    summary:
      'The timeline of a record and all that it owns, newest first: snapshots, edits that had no event, and the baseline',
    method: 'GET',
    path: 'record/timeline',
    parameters: {
      ...TIMELINE,
      published: toggle.optional(),
      run: text('the run of an entry').optional(),
      complete: ALWAYS_ON,
    },
    result: Shapes.paged(Shapes.Snapshot),
    async handle({ type, id, complete: _, ...filters }, call) {
      return timelineEntries(await call.access.record({ type, id }), filters, call);
    },
  }),

  operation({
    name: 'listRevisions',
    summary: "The states of the record's own row, newest first",
    method: 'GET',
    path: 'record/revisions',
    parameters: TIMELINE,
    result: Shapes.paged(Shapes.Revision),
    async handle({ type, id, ...options }, { services, access, present }) {
      const record = await access.record({ type, id });
      const { items, next } = await services.history.revisions(record.ref, options);
      return { items: items.map((one) => ({ ...one, values: present.values(record, one.data) })), next };
    },
  }),

  operation({
    name: 'listActivity',
    summary: 'Who did what to the pending changes, or between two points; oldest first',
    method: 'GET',
    path: 'record/activity',
    parameters: RANGE,
    result: z.object({ items: z.array(Shapes.Activity) }),
    async handle({ from = 'live', to = 'draft', locale, ...address }, call) {
      const { services, access, present } = call;
      const record = await access.record(address);
      const feed = await services.publishing.getActivityFeed(record.ref, { from, to, locale });
      // Between other points the feed also has edits that were undone, which a diff leaves out as well.
      const pending = from === 'live' && to === 'draft' ? feed : [];
      const changes = pending.map(({ subject, action }) => ({ ...subject, action }));
      const isShifted = await findShifts([record], [from, to], changes, call);
      const visible = await keep(feed, ({ subject }) => access.sees(subject));
      const items = await inTurn(visible, async (entry) => ({
        ...entry,
        subject: await present.titled(entry.subject),
        owner: await present.ifVisible(entry.owner),
        isShifted: isShifted({ ...entry.subject, action: entry.action }),
      }));
      return { items };
    },
  }),

  operation({
    name: 'getDiff',
    summary:
      'What differs between two points, as a tree. From live to the draft by default: the pending changes',
    method: 'GET',
    path: 'record/diff',
    parameters: { ...RANGE, display: ALWAYS_ON },
    result: Shapes.Diff,
    async handle({ from = 'live', to = 'draft', locale, ...address }, call) {
      const { services, access } = call;
      const record = await access.record(address);
      const diff = await services.history.diff(record.ref, from, to, { words: true, locale });
      const root = await new TreePresenter(call).diff(diff, [from, to]);
      return { isEmpty: diff.isEmpty || !showsSomething(root), root };
    },
  }),

  operation({
    name: 'getContent',
    summary: 'The values of a record and all that it owns, at a point',
    method: 'GET',
    path: 'record/content',
    parameters: { ...RECORD, point: point.optional(), display: ALWAYS_ON },
    result: Shapes.Content,
    async handle({ point = 'draft', ...address }, call) {
      const { services, access, present } = call;
      const record = await access.record(address);
      const root = await services.records.content(record.ref, point);
      return {
        root: root && (await new TreePresenter(call).content(root, point)),
        previewUrl: root && present.previewUrl(record, point),
      };
    },
  }),

  operation({
    name: 'listSnapshotItems',
    summary: 'All the items of a snapshot',
    method: 'GET',
    path: 'snapshots/:snapshot/items',
    parameters: { snapshot: serial('a snapshot'), ...PAGING },
    result: Shapes.paged(Shapes.SnapshotItem),
    async handle({ snapshot, ...paging }, { services, access, present }) {
      const found = await access.page(
        paging,
        (page) => services.history.items(snapshot, page),
        (item) => access.sees(item),
      );
      return mapPage(found, async (item) => ({ ...item, ...(await present.subject(item, { snapshot })) }));
    },
  }),
];
