import { ref, Snapshot, SnapshotItem } from 'nestjs-snapshots';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { type Application, startApplication } from '../support/application.js';
import { countRows, expectRefusal, itemsOf, logged } from '../support/observations.js';
import { Image, Page, seedPage, SITE } from '../support/site.js';

let app: Application;
beforeAll(async () => {
  app = await startApplication({
    entities: [...SITE, Snapshot, SnapshotItem],
    options: { schema: 'history' },
  });
});
afterAll(() => app.close());

const newImage = (manager = app.manager) => manager.save(Image, { caption: 'New' });

describe('SnapshotService', () => {
  it('records extra records with their owners', async () => {
    const [{ block }, origin] = [await seedPage(app, 'Extra'), await newImage()];
    await app.snapshots.createSnapshot(block);
    const snapshot = await app.snapshots.createSnapshot(origin, { message: 'Both', extra: [block, origin] });

    expect(snapshot).toMatchObject({
      message: 'Both',
      event: null,
      author: null,
      origin: { id: origin.id },
      itemCount: 3,
    });
    expect(itemsOf(snapshot)).toEqual(['Block Extra block', 'Image New CREATED', 'Page Extra']);
  });

  it('writes though nothing changed, unless onlyIfChanged or a null message says not to', async () => {
    const image = await newImage();
    await app.snapshots.createSnapshot(image);
    expect(itemsOf(await app.snapshots.createSnapshot(image))).toEqual(['Image New']);
    expect(await app.snapshots.createSnapshot(image, { onlyIfChanged: true })).toBeNull();
    expect(await app.snapshots.createSnapshot(image, { message: null })).toBeNull();
  });

  it('records an action with no origin', async () => {
    const bare = await app.snapshots.createSnapshotFromEvent('Cache cleared');
    expect(bare).toMatchObject({ message: 'Cache cleared', origin: null, items: [] });
    expect(await app.history.snapshot(bare.id)).toEqual(bare);

    const image = await newImage();
    const withExtra = await app.snapshots.createSnapshotFromEvent('Synced', { extra: [image] });
    expect((await app.history.snapshots(image)).items).toEqual([withExtra]);
  });

  it('refuses bad options', async () => {
    const image = await newImage();
    const refused = (options, text) =>
      expectRefusal(() => app.snapshots.createSnapshot(image, options), 'INVALID_ARGUMENT', text);
    await refused('Saved', 'such as { message, extra }');
    await refused({ extra: image }, 'extra must be an array');
    await refused({ message: 'a\0b' }, 'no NUL');
    await refused({ event: 7 }, 'event must be text');
    expect((await app.history.snapshots(image)).items).toEqual([]);
  });
});

describe('HistoryService', () => {
  let image: Image;
  beforeAll(async () => {
    image = await newImage();
    for (const [id, event] of [
      ['a', 'formSubmitted.save'],
      ['b', 'graphqlMutation.update'],
      ['a', 'formSubmitted.doSave'],
    ]) {
      await app.authors.run({ type: 'User', id }, async () => {
        // Each edit gets a millisecond of its own.
        await app.sql('SELECT pg_sleep(0.002)');
        await app.manager.update(Image, image.id, { caption: event });
        await app.dispatcher.trigger(event, { record: image });
      });
    }
  });

  describe.each([
    ['snapshots', (snapshot) => snapshot.event],
    ['revisions', (revision) => revision.data.caption],
  ])('%s', (method, eventOf) => {
    const list = (options = {}, record: object = image) => app.history[method](record, options);
    const actions = async (options) => (await list(options)).items.map((item) => eventOf(item).split('.')[1]);

    it('filters by author, event, family and date', async () => {
      const { createdAt } = (await list()).items[1];
      expect(await actions({ author: 'a' })).toEqual(['doSave', 'save']);
      expect(await actions({ author: { type: 'User', id: 'b' } })).toEqual(['update']);
      expect(await actions({ author: { type: 'Job' } })).toEqual([]);
      expect(await actions({ event: 'formSubmitted.doSave' })).toEqual(['doSave']);
      expect(await actions({ event: 'formSubmitted', author: 'a' })).toEqual(['doSave', 'save']);
      expect(await actions({ from: createdAt })).toEqual(['doSave', 'update']);
      expect(await actions({ from: createdAt, to: createdAt })).toEqual(['update']);
    });

    it('pages, newest first', async () => {
      const first = await list({ limit: 2 });
      const second = await list({ limit: 2, cursor: first.next });
      expect([...first.items, ...second.items]).toEqual((await list()).items);
      expect([eventOf(first.items[0]), second.next]).toEqual(['formSubmitted.doSave', null]);
    });

    it('refuses bad arguments', async () => {
      await expectRefusal(() => list({ limit: 1001 }), 'LIMIT_EXCEEDED', 'at most 1000');
      await expectRefusal(() => list({ limit: '10' }), 'INVALID_ARGUMENT', 'not "10"');
      await expectRefusal(
        () => list({ cursor: 'next' }),
        'INVALID_ARGUMENT',
        'cursor is not one of this list',
      );
      await expectRefusal(() => list({ from: 'yesterday' }), 'INVALID_ARGUMENT', 'from must be a valid Date');
      await expectRefusal(() => list({}, ref(Page, 404)), 'NOT_FOUND', 'Page 404');
    });
  });
});

describe('the Snapshot and SnapshotItem entities', () => {
  it("are queried as any others, in the module's schema, and serialise", async () => {
    const { page } = await seedPage(app, 'Query');
    const created = await app.snapshots.createSnapshot(page, { message: 'Find me' });
    const found = await app.manager.findOne(Snapshot, {
      where: { message: 'Find me' },
      relations: { items: true },
    });

    expect({ ...found, items: itemsOf(found) }).toEqual({ ...created, items: itemsOf(created) });
    const item = await app.manager.findOne(SnapshotItem, {
      where: { type: 'Page', id: page.id },
      relations: { snapshot: true },
    });
    expect(item).toMatchObject({ id: page.id, version: 1, snapshot: { id: created.id } });

    for (const each of found.items) each.snapshot = found;
    expect(JSON.parse(JSON.stringify(found)).items[0].snapshot).toMatchObject({
      message: 'Find me',
      origin: { id: page.id },
    });
  });

  it('cannot be written', async () => {
    const { id } = await app.snapshots.createSnapshot(await newImage());
    await expect(app.manager.update(Snapshot, id, { message: 'Other' })).rejects.toThrow(
      'cannot update view',
    );
    await expect(app.manager.delete(SnapshotItem, { snapshotId: id })).rejects.toThrow(
      'cannot delete from view',
    );
  });
});

describe('snapshot.created', () => {
  function listen(listener = vi.fn()) {
    app.events.on('snapshot.created', listener);
    onTestFinished(() => void app.events.off('snapshot.created', listener));
    return () => listener.mock.calls.map(([{ snapshot }]) => snapshot.message);
  }
  const create = (manager, message: string) => app.snapshots.createSnapshotFromEvent(message, { manager });
  const undone = (manager, message: string) =>
    expect(
      manager.transaction((inner) => create(inner, message).then(() => Promise.reject(new Error('Stop')))),
    ).rejects.toThrow('Stop');

  it('comes after the outermost commit, and never after a rollback', async () => {
    const heard = listen();
    await undone(app.manager, 'Rolled back');
    await app.manager.transaction(async (manager) => {
      await manager.transaction((inner) => create(inner, 'Kept'));
      await undone(manager, 'Savepoint rolled back');
      expect(heard()).toEqual([]);
    });
    expect(heard()).toEqual(['Kept']);
  });

  it('does not come when a failed statement turns the commit into a rollback', async () => {
    const [heard, before] = [listen(), await countRows(app, 'history.snapshot')];
    await app.manager.transaction(async (manager) => {
      await create(manager, 'Lost');
      await expect(manager.query('SELECT 1 / 0')).rejects.toThrow('division by zero');
    });
    expect([heard(), await countRows(app, 'history.snapshot')]).toEqual([[], before]);
  });

  it("logs a listener's error, and the snapshot stands", async () => {
    const errors = logged('error');
    listen(vi.fn(() => Promise.reject(new Error('Broken'))));
    const { id } = await create(undefined, 'Stands');

    await vi.waitFor(() => expect(errors).toEqual(['A listener of snapshot.created failed.']));
    expect((await app.history.snapshot(id)).message).toBe('Stands');
  });
});
