import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Application, startApplication } from '../support/application.js';
import { countRows, expectRefusal, itemsOf, logged } from '../support/observations.js';
import { Block, Gallery, Image, Page, seedPage } from '../support/site.js';

let app: Application;
beforeAll(async () => void (app = await startApplication()));
afterAll(() => app.close());

const trigger = async (event: string, payload: object) => (await app.dispatcher.trigger(event, payload))[0];
const save = (record: object) => trigger('formSubmitted.save', { record });

/** A page whose creation is in a snapshot already. */
async function savedPage(title: string) {
  const records = await seedPage(app, title);
  await save(records.page);
  return records;
}

it('listens to the events of the built-in entries', () => {
  const events: Record<string, string[]> = {};
  for (const [event, [handler]] of Object.entries(app.dispatcher.listeners())) {
    (events[handler.constructor.name] ??= []).push(event);
  }
  const form = (...actions: string[]) => actions.map((action) => `formSubmitted.${action}`);
  expect(events).toEqual({
    SaveHandler: [...form('save', 'doSave'), 'graphqlMutation.create', 'graphqlMutation.update'],
    PublishHandler: [...form('publish', 'doPublish'), 'contentAction.publish'],
    UnpublishHandler: [...form('unpublish', 'doUnpublish'), 'contentAction.unpublish'],
    DeleteHandler: [
      ...form('delete', 'doDelete', 'archive', 'doArchive'),
      'gridFieldAlteration.deleterecord',
      'gridFieldAlteration.archiverecord',
      'graphqlMutation.delete',
    ],
    ReorderHandler: ['gridFieldAction.handleReorder', 'cmsAction.savetreenode'],
    ImportHandler: ['bulkImport.finished'],
    RollbackHandler: ['contentAction.rollback', 'contentAction.revert'],
  });
});

describe('a save', () => {
  it('holds the origin, what changed below it and every owner, each at its version', async () => {
    const { block, image } = await savedPage('A');
    await app.manager.save(Block, { text: 'Sibling', pageId: block.pageId });
    await app.manager.update(Image, image.id, { caption: 'Edited' });
    const snapshot = await save(block);

    expect(snapshot).toMatchObject({
      message: 'Saved',
      origin: { type: 'Block', id: block.id, title: 'A block' },
    });
    expect(itemsOf(snapshot)).toEqual([
      'Block A block',
      'Gallery A gallery',
      'Image Edited MODIFIED',
      'Page A',
    ]);
    expect(Object.fromEntries(snapshot.items.map(({ type, version }) => [type, version]))).toEqual({
      Page: 1,
      Block: 1,
      Gallery: 1,
      Image: 2,
    });
  });

  it('adds no duplicate, for a repeat, for an owner, or for events that race', async () => {
    const { page, image } = await savedPage('B');
    await app.manager.update(Image, image.id, { caption: 'Edited' });
    const racing = await Promise.all([image, image, image, image].map(save));

    expect(racing.filter(Boolean)).toHaveLength(1);
    expect([await save(image), await save(page)]).toEqual([undefined, undefined]);
    expect((await app.history.snapshots(page)).items).toHaveLength(2);
  });

  it('that changed only links says so', async () => {
    const { page, gallery, image } = await savedPage('C');
    const more = await app.manager.save(app.manager.create(Image, [{ caption: 'One' }, { caption: 'Two' }]));
    const link = async (images: Image[], name = gallery.name) =>
      save(await app.manager.save(Object.assign(gallery, { images, name })));

    expect((await link([image, ...more])).message).toBe('Added 2 images');
    const removed = await link(more);
    expect(removed.message).toBe('Removed 1 image');
    expect(itemsOf(removed)).toEqual([
      'Block C block',
      'Gallery C gallery',
      'Image C image REMOVED',
      'Page C',
    ]);
    expect((await link([image])).message).toBe('Added 1 image, removed 2 images');
    expect((await link([], 'Renamed')).message).toBe('Saved');
    expect((await app.history.snapshots(page)).items).toHaveLength(5);
  });

  it('that changed only foreign keys says so too', async () => {
    const { page, block } = await savedPage('Keys');
    const setOnBlock = async (values, origin) => {
      await app.manager.update(Block, block.id, values);
      return (await save(origin)).message;
    };

    expect(await setOnBlock({ galleryId: null }, block)).toBe('Removed 1 gallery');
    expect(await setOnBlock({ pageId: null }, page)).toBe('Removed 1 block');
    expect(await setOnBlock({ pageId: page.id }, page)).toBe('Added 1 block');
    expect(await setOnBlock({ pageId: null, text: 'And an edit' }, page)).toBe('Saved');
  });

  it('of a moved record holds its old and its new owner, and the next one only the new', async () => {
    const [{ block }, { page }] = [await savedPage('Old'), await savedPage('New')];
    await app.manager.update(Block, block.id, { pageId: page.id });
    expect(itemsOf(await save(block))).toEqual(['Block Old block MODIFIED', 'Page New', 'Page Old']);

    await app.manager.update(Block, block.id, { text: 'Settled' });
    expect(itemsOf(await save(block))).toEqual(['Block Settled MODIFIED', 'Page New']);
  });

  it('of the page that a record left holds both owners too', async () => {
    const [from, to] = [await savedPage('From'), await savedPage('To')];
    await app.manager.update(Block, from.block.id, { pageId: to.page.id });
    expect(itemsOf(await save(from.page))).toEqual(['Block From block MODIFIED', 'Page From', 'Page To']);
  });

  it('of a record moved between many-to-many owners holds both', async () => {
    const [left, right] = [await savedPage('Left'), await savedPage('Right')];
    await app.manager.save(Gallery, [
      { id: left.gallery.id, images: [] },
      { id: right.gallery.id, images: [right.image, left.image] },
    ]);
    expect(itemsOf(await save(left.image))).toEqual(expect.arrayContaining(['Page Left', 'Page Right']));
  });

  it('of a shared record is in the history of every owner, and of no former one', async () => {
    const [one, two, former] = [await savedPage('One'), await savedPage('Two'), await savedPage('Former')];
    for (const { block } of [two, former])
      await save(await app.manager.save(Block, { id: block.id, galleryId: one.gallery.id }));
    await save(await app.manager.save(Block, { id: former.block.id, galleryId: null }));
    await app.manager.update(Image, one.image.id, { caption: 'Edited' });

    expect(itemsOf(await save(one.image)).filter((item) => item.startsWith('Page'))).toEqual([
      'Page One',
      'Page Two',
    ]);
  });
});

describe('a delete', () => {
  it('holds the owners that the record had, for an instance that remove() has cleared', async () => {
    const { image } = await savedPage('D');
    const snapshot = await trigger('formSubmitted.delete', { record: await app.manager.remove(image) });

    expect(snapshot.message).toBe('Deleted');
    expect(itemsOf(snapshot)).toEqual([
      'Block D block',
      'Gallery D gallery',
      'Image D image DELETED',
      'Page D',
    ]);
    expect(await trigger('formSubmitted.delete', { record: image })).toBeUndefined();
  });

  it('holds the owner whose key the database set to null', async () => {
    const { gallery } = await savedPage('E');
    const snapshot = await trigger('formSubmitted.delete', { record: await app.manager.remove(gallery) });
    expect(itemsOf(snapshot)).toEqual(expect.arrayContaining(['Gallery E gallery DELETED', 'Page E']));
  });

  it('holds what a cascade took with it', async () => {
    const { page } = await savedPage('F');
    await app.manager.delete(Page, page.id);
    expect(itemsOf(await trigger('graphqlMutation.delete', { record: page }))).toEqual([
      'Block F block DELETED',
      'Page F DELETED',
    ]);
  });

  it('holds the owners of a record that was never in a snapshot', async () => {
    const { image } = await seedPage(app, 'G');
    await app.manager.delete(Image, image.id);
    expect(itemsOf(await trigger('formSubmitted.delete', { record: image }))).toContain('Page G');
  });
});

it('records a reorder as one snapshot of the records and their owner', async () => {
  const { page, block } = await savedPage('H');
  const second = await app.manager.save(Block, { text: 'Second', pageId: page.id, position: 1 });
  await save(page);
  await app.sql('UPDATE block SET position = 1 - position WHERE "pageId" = $1', [page.id]);
  const snapshot = await trigger('gridFieldAction.handleReorder', { records: [second, block] });

  expect(snapshot).toMatchObject({ message: 'Reordered', origin: null });
  expect(itemsOf(snapshot)).toEqual(['Block H block MODIFIED', 'Block Second MODIFIED', 'Page H']);
});

it('records an import as one snapshot with no origin, and an empty one not at all', async () => {
  const records = await app.manager.save(Image, [{ caption: 'One' }, { caption: 'Two' }]);
  const snapshot = await trigger('bulkImport.finished', { records });

  expect([snapshot.message, snapshot.isEvent()]).toEqual(['Imported', true]);
  expect(itemsOf(snapshot)).toEqual(['Image One CREATED', 'Image Two CREATED']);
  expect(await trigger('bulkImport.finished', { records: [] })).toBeUndefined();
});

describe('an event only records', () => {
  it('so it deletes and publishes nothing, and warns of a publish that nobody made', async () => {
    const warnings = logged('warn');
    const { page } = await savedPage('I');
    expect(await trigger('formSubmitted.delete', { record: page })).toBeUndefined();
    expect(await trigger('formSubmitted.publish', { record: page })).toBeUndefined();

    expect((await app.publishing.status(page)).state).toBe('draft');
    expect(warnings).toEqual([expect.stringContaining('call PublishingService.publish(record)')]);
  });

  it('so after publish() it adds no duplicate and no warning', async () => {
    const warnings = logged('warn');
    const { page } = await savedPage('J');
    expect((await app.publishing.publish(page)).snapshot.event).toBe('contentAction.publish');
    expect(await trigger('formSubmitted.publish', { record: page })).toBeUndefined();
    expect(warnings).toEqual([]);
  });
});

it.each([
  [undefined, 'NO_RECORD', 'The event formSubmitted.save has no record. Emit it with { record }'],
  [{ record: null }, 'NO_RECORD', 'has no record'],
  [{ records: [null] }, 'NO_RECORD', 'but got null'],
  [{ record: new Page() }, 'NOT_SAVED', 'Save it first'],
  [
    { record: new Page(), records: new Page() },
    'INVALID_ARGUMENT',
    'The records of formSubmitted.save must be an array',
  ],
  [
    { records: [], extra: new Page() },
    'INVALID_ARGUMENT',
    'The extra of formSubmitted.save must be an array',
  ],
  [{ records: [], message: 7 }, 'INVALID_ARGUMENT', 'message must be text'],
  [{ records: [], author: 'Editor A' }, 'INVALID_ARGUMENT', 'needs a type and an id'],
])('refuses the payload %j, and writes nothing', async (payload, code, text) => {
  const before = await countRows(app, 'snapshots.snapshot');
  await expectRefusal(() => app.events.emitAsync('formSubmitted.save', payload), code, text);
  expect(await countRows(app, 'snapshots.snapshot')).toBe(before);
});
