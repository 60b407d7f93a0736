import { ref } from 'nestjs-snapshots';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Application, startApplication } from '../support/application.js';
import { Image } from '../support/site.js';

let app: Application;
beforeAll(async () => {
  app = await startApplication();
});
afterAll(() => app.close());

const actionsOf = async (id: number) =>
  (await app.history.revisions(ref(Image, id))).items.map(({ action }) => action);

it('refuses, from an older snapshot, to insert a key that another transaction has deleted', async () => {
  const insert = `INSERT INTO image (id, caption) VALUES (100, 'Same')`;
  await app.sql(insert);
  const stale = app.manager.transaction('REPEATABLE READ', async (manager) => {
    await manager.count(Image);
    await app.manager.delete(Image, 100);
    await manager.query(insert);
  });
  await expect(stale).rejects.toMatchObject({ code: '40001' });

  await app.manager.transaction('REPEATABLE READ', (manager) => manager.query(insert));
  expect(await actionsOf(100)).toEqual(['RESTORED', 'DELETED', 'CREATED']);
});

it('shows a snapshot as its transaction left it, though it was read halfway with immediate constraints', async () => {
  const image = ref(Image, 101);
  const point = await app.manager.transaction(async (manager) => {
    await manager.query(
      `SET CONSTRAINTS ALL IMMEDIATE; INSERT INTO image (id, caption) VALUES (101, 'First')`,
    );
    const { id: snapshot } = await app.snapshots.createSnapshot(image, { manager });
    await app.history.getAtSnapshot(image, { snapshot }, { manager });
    await manager.update(Image, 101, { caption: 'Last' });
    return { snapshot };
  });
  expect(await app.history.getAtSnapshot(image, point)).toMatchObject({ caption: 'Last' });
});

it('keeps the author of a write that has several comments', async () => {
  await app.authors.run({ type: 'Job', id: '1' }, () =>
    app.sql(`/* job */ INSERT INTO image (id, caption) /* rows */ SELECT 102, 'Imported'`),
  );
  expect((await app.history.revisions(ref(Image, 102))).items[0].author).toEqual({ type: 'Job', id: '1' });
});
