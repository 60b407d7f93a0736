// `npm run typecheck` compiles this file, and nothing runs it.
import {
  type BatchService,
  type ContentTarget,
  type Dispatcher,
  type EraseService,
  type HistoryService,
  type LogOptions,
  type PublishingService,
  type RecordId,
  type RecordLike,
  type RecordRef,
  ref,
  type SnapshotService,
  type Subject,
} from 'nestjs-snapshots';
import type { ObjectLiteral, Repository } from 'typeorm';
import { Block, type Content, Image, Page, TagSchema, Translation } from './support/entities.js';

declare const batches: BatchService;
declare const dispatcher: Dispatcher;
declare const erase: EraseService;
declare const history: HistoryService;
declare const publishing: PublishingService;
declare const snapshots: SnapshotService;

declare const pages: Repository<Page>;
declare const [page, subject, text, anyRecord, plain]: [Page, Subject, string, RecordLike, object];

// An id may come as text, from a result, or as the parts of a key.
ref(Page, 7);
ref(Page, '7');
ref(Page, subject.id);
ref(Page, Buffer.from('key'));
ref(subject.type, subject.id);
ref<Page>('Page', 7);
ref(Translation, { pageId: 7, locale: 'de' });
ref('Translation', { anything: 7 });
// @ts-expect-error A misspelt part of a key.
ref(Translation, { pageId: 7, local: 'de' });
// @ts-expect-error An id that is still a promise.
ref(Page, Promise.resolve(7));
// @ts-expect-error An id that may be missing.
ref(Page, page.parent?.id);

// The properties of a rollback.
await history.rollback(page, 'live', { properties: ['title', 'seo', 'seo.description', 'token'] });
await history.rollback(ref(Page, 1), 'live', { properties: [text] });
await history.rollback(ref('Page', 1), 'live', { properties: ['anything'] });
await history.rollback(anyRecord, 'live', { properties: ['anything'] });
await history.rollback(plain, 'live', { properties: ['anything'] });
await history.rollback(text ? page : ref(Page, 1), 'live', { properties: ['title'] });
// @ts-expect-error Of an instance.
await history.rollback(page, 'live', { properties: ['title', 'slg'] });
// @ts-expect-error Of a ref.
await history.rollback(ref(Page, 1), 'live', { properties: ['seo.descripton'] });
// @ts-expect-error Of an entity whose constructor takes an argument.
await history.rollback(ref(Image, 1), 'live', { properties: ['title'] });

// The property of the log.
declare const filters: LogOptions;
await history.log();
await history.log(filters);
await history.log({ ...filters, type: Page });
await history.log({ property: 'anything' });
await history.log({ type: 'Page', property: 'anything' });
await history.log({ type: Page, property: 'seo.description' });
await history.log({ type: Page, property: text });
await history.log({ record: ref(Block, 1), property: 'text' });
// @ts-expect-error Of a type.
await history.log({ type: Page, property: 'slg' });
// @ts-expect-error Of an EntitySchema.
await history.log({ type: TagSchema, property: 'name' });
// @ts-expect-error Of a record.
await history.log({ record: page, property: 'text' });
// @ts-expect-error Of a ref.
await history.log({ record: ref(Block, 1), property: 'title' });

// The field to erase.
await erase.field(page, 'slug');
await erase.field(Page, 'seo.description');
await erase.field(TagSchema, 'label');
await erase.field(ref(Block, 1), 'text');
await erase.field('Page', 'anything');
await erase.field(Page, 'dropped' as string);
await erase.field(text ? page : Page, 'slug');
// @ts-expect-error Of an instance.
await erase.field(page, 'slg');
// @ts-expect-error Of a ref.
await erase.field(ref(Page, 1), 'text');
// @ts-expect-error Of a class, which has a name of its own.
await erase.field(Page, 'name');
// @ts-expect-error Of an EntitySchema, which has options of its own.
await erase.field(TagSchema, 'options');

// A forgotten await.
const loading = pages.findOneByOrFail({ id: 1 });
await publishing.publish(await loading);
(await publishing.publish([page, ref(Block, 1)])) satisfies unknown[];
// @ts-expect-error A record.
await publishing.publish(loading);
// @ts-expect-error One that may be null.
await publishing.publish(pages.findOneBy({ id: 1 }));
// @ts-expect-error A list.
await publishing.publish(pages.find());
// @ts-expect-error In a list.
await publishing.publish([loading]);
// @ts-expect-error In an option.
await publishing.publish(page, { except: [loading] });
// @ts-expect-error For a status.
await publishing.status(loading);
// @ts-expect-error For a rollback.
await history.rollback(loading, 'live');
// @ts-expect-error For revisions.
await history.revisions(loading);
// @ts-expect-error For the past.
await history.getAtSnapshot(loading, 'live');
// @ts-expect-error For the log.
await history.log({ record: loading });
// @ts-expect-error For erasing.
await erase.field(loading, text);
// @ts-expect-error For a batch.
await batches.add('1', loading);
// @ts-expect-error For a snapshot.
await snapshots.createSnapshot(loading);
// @ts-expect-error In an event.
await dispatcher.trigger('formSubmitted.save', { record: loading });

// An entity may have any column.
await publishing.publish({ id: 1, then: 'notify', length: 3 });

// Results have the type of the entity.
(await history.getAtSnapshot(page, 'live')) satisfies Page | null;
(await history.getAtSnapshot(ref(Page, 1), 'live')) satisfies Page | null;
(await history.getAtSnapshot(text ? page : ref(Page, 1), 'live')) satisfies Page | null;
(await history.revisions(ref(Block, 1))).items[0].data.text satisfies string | undefined;
// @ts-expect-error And of no other.
(await history.getAtSnapshot(ref(Page, 1), 'live')) satisfies Block | null;

// Code that serves any entity.
export async function generic<Entity extends Content, Any extends ObjectLiteral>(
  [entity, record, known]: [ContentTarget<Entity>, Entity, RecordRef<Entity>],
  [other, id, name]: [Any, RecordId, keyof Entity & string],
): Promise<Entity | null> {
  await publishing.publish(record);
  await publishing.publish(other);
  await publishing.publish(ref(entity, id));
  await publishing.publish(ref(entity, record.id));
  await history.revisions(other);
  await history.rollback(record, 'live', { properties: ['deletedAt', name] });
  await history.rollback(other, 'live', { properties: [text] });
  await history.log({ type: entity, property: text });
  await erase.field(entity, name);
  return history.getAtSnapshot(known, 'live');
}
