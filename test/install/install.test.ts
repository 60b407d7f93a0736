import { ref, Snapshot, SnapshotItem, Versioned } from 'nestjs-snapshots';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { type Application, boot, type Setup, emptyDatabase } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { asAnotherProgram, countRows, expectRefusal, itemsOf, revisionsOf } from '../support/observations.js';
import { Block, Image, loadPage, Page, seedPage, SITE } from '../support/site.js';

/** A database with the site's tables and one page, which the module has never seen. */
async function existingSite() {
  const url = await emptyDatabase();
  const dataSource = await new DataSource({
    type: 'postgres',
    url,
    entities: SITE,
    synchronize: true,
  }).initialize();
  const records = await seedPage(dataSource).finally(() => dataSource.destroy());
  return { url, ...records };
}

async function bootAsOrdinaryRole() {
  const role = await loginRole();
  const url = await emptyDatabase();
  await asAnotherProgram(url, (client) =>
    client.query(
      `GRANT CREATE ON DATABASE ${client.database} TO ${role.name}; GRANT CREATE ON SCHEMA public TO ${role.name}`,
    ),
  );
  return boot({ url: role.at(url) });
}

const reboot = (app: Application, setup: Setup = {}) => boot({ url: app.url, ...setup });
const MIGRATED = { synchronize: false };

describe('the first boot', () => {
  it('gives existing rows one baseline revision, which is live and which a rollback reaches', async () => {
    const { url, page, image } = await existingSite();
    const app = await reboot(await boot({ url }));
    expect(await countRows(app, 'snapshots.revision')).toBe(5);
    expect((await app.history.revisions(image)).items).toMatchObject([
      { version: 1, action: 'CREATED', author: null, createdAt: expect.any(Date) },
    ]);
    expect((await app.publishing.status(page)).state).toBe('published');

    const before = await loadPage(app, page.id);
    const [{ createdAt }] = (await app.history.revisions(page)).items;
    await app.sql(`UPDATE image SET caption = 'Edited'; DELETE FROM block`);
    const edited = (await app.history.revisions(image)).items[0].createdAt;
    expect(edited.getTime()).toBeGreaterThan(createdAt.getTime());
    await app.history.rollback(page, { at: new Date(edited.getTime() - 1) });
    expect(await loadPage(app, page.id)).toEqual(before);
  });

  it('lets the first snapshot after it hold only what changed, with the owners of a deleted record', async () => {
    const { url, block } = await existingSite();
    const app = await boot({ url });
    expect(await app.dispatcher.trigger('formSubmitted.save', { record: block })).toEqual([]);
    await app.manager.remove(block);
    const [snapshot] = await app.dispatcher.trigger('formSubmitted.delete', { record: block });
    expect(itemsOf(snapshot)).toEqual(['Block Home block DELETED', 'Page Home']);
  });

  it('can be read at the time that a baseline revision gives', async () => {
    const { url, page } = await existingSite();
    const app = await boot({ url });
    const [{ createdAt }] = (await app.history.revisions(ref(Block, 1))).items;
    expect(await app.history.getAtSnapshot(page, { at: createdAt })).toEqual(await loadPage(app, page.id));
  });

  it("leaves existing rows unpublished with baseline: 'draft'", async () => {
    const { url, page } = await existingSite();
    const app = await boot({ url, options: { baseline: 'draft' } });
    expect((await app.publishing.status(page)).state).toBe('draft');
    expect(await app.stages.run('live', () => app.manager.count(Page))).toBe(0);
  });

  it('installs once when several instances start together', async () => {
    const { url, page } = await existingSite();
    const apps = await Promise.all([1, 2, 3, 4].map(() => boot({ url, typeorm: MIGRATED })));
    for (const [index, app] of apps.entries()) await app.manager.update(Page, page.id, { title: `${index}` });

    expect(await revisionsOf(apps[0], page, 'title')).toEqual([
      'CREATED Home',
      'MODIFIED 0',
      'MODIFIED 1',
      'MODIFIED 2',
      'MODIFIED 3',
    ]);
  });

  it('needs no superuser and no extension', async () => {
    const app = await bootAsOrdinaryRole();
    const { page } = await seedPage(app);
    const { snapshot } = await app.publishing.publish(page);
    await app.manager.delete(Page, page.id);
    await app.history.rollback(page, { snapshot: snapshot.id });

    expect(await revisionsOf(app, page, 'title')).toEqual(['CREATED Home', 'DELETED Home', 'RESTORED Home']);
    expect(await app.sql('SELECT extname FROM pg_extension')).toEqual([{ extname: 'plpgsql' }]);
  });

  it('says which right is missing when the role may not install', async () => {
    const role = await loginRole();
    const { url } = await existingSite();
    await expectRefusal(
      () => boot({ url: role.at(url), typeorm: MIGRATED }),
      'SCHEMA_DRIFT',
      /permission denied.*install/,
    );
  });

  it("refuses a schema that holds the application's own objects", async () => {
    await expectRefusal(
      async () => boot({ url: await emptyDatabase(), options: { schema: 'public' } }),
      'INVALID_OPTIONS',
      'holds objects of yours',
    );
  });

  it('refuses a versioned entity without a table', async () => {
    await expectRefusal(() => boot({ typeorm: MIGRATED }), 'SCHEMA_DRIFT', 'Run your migrations');
  });
});

describe('a later boot', () => {
  it('leaves TypeORM no schema change to make, and the history intact', async () => {
    const entities = [...SITE, Snapshot, SnapshotItem];
    const first = await boot({ entities });
    const { page } = await seedPage(first);
    await first.publishing.publish(page);
    const definitions = `SELECT oid, xmin::text FROM pg_proc WHERE pronamespace::regnamespace::text LIKE 'snapshots%' ORDER BY 1`;
    const before = [await first.history.snapshots(page), await first.sql(definitions)];
    const app = await reboot(await reboot(first, { entities }), { entities });

    expect((await app.dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
    expect([await app.history.snapshots(page), await app.sql(definitions)]).toEqual(before);
    expect(await countRows(app, 'snapshots.revision')).toBe(5);
  });

  it.each([
    ['the content', SITE],
    ['the content and the Snapshot entities', [...SITE, Snapshot, SnapshotItem]],
  ])('works on after dropSchema has dropped %s', async (_, entities) => {
    const first = await boot({ entities });
    await first.publishing.publish((await seedPage(first)).page);
    const app = await reboot(first, { entities, typeorm: { dropSchema: true } });
    const { page } = await seedPage(app, 'Again');
    await app.publishing.publish(page);

    expect((await app.history.revisions(page)).items[0].data.title).toBe('Again');
    expect(await app.stages.run('live', () => loadPage(app, page.id))).toEqual(await loadPage(app, page.id));
  });

  it('records what a recreated table holds', async () => {
    const first = await boot();
    await first.manager.save(Image, [{ caption: 'Kept' }, { caption: 'Lost' }]);
    await first.sql(`DROP TABLE image CASCADE; CREATE TABLE image (id serial PRIMARY KEY, caption text NOT NULL);
      INSERT INTO image VALUES (1, 'Changed'), (3, 'New')`);
    const app = await reboot(first, { typeorm: MIGRATED });
    await app.manager.update(Image, 3, { caption: 'Edited' });

    expect(await Promise.all([1, 2, 3].map((id) => revisionsOf(app, ref(Image, id), 'caption')))).toEqual([
      ['CREATED Kept', 'MODIFIED Changed'],
      ['CREATED Lost', 'DELETED Lost'],
      ['CREATED New', 'MODIFIED Edited'],
    ]);
  });

  it.each([
    ['are still disabled', ''],
    ['were disabled for a while', 'ALTER TABLE image ENABLE TRIGGER USER'],
  ])('records what was written when the triggers %s', async (_, afterwards) => {
    const first = await boot();
    const { image } = await seedPage(first);
    await first.sql(
      `ALTER TABLE image DISABLE TRIGGER USER; UPDATE image SET caption = 'Unseen'; ${afterwards}`,
    );
    const app = await reboot(first);
    await app.manager.update(Image, image.id, { caption: 'Seen' });

    expect(await revisionsOf(app, image, 'caption')).toEqual([
      'CREATED Home image',
      'MODIFIED Unseen',
      'MODIFIED Seen',
    ]);
  });

  it('does not take rows that a policy hides for deleted', async () => {
    const first = await bootAsOrdinaryRole();
    const { image } = await seedPage(first);
    await first.sql('ALTER TABLE image ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, ADD tenant text');

    await expectRefusal(() => reboot(first, { typeorm: MIGRATED }), 'SCHEMA_DRIFT', 'row-level security');
    await first.sql('ALTER TABLE image DISABLE ROW LEVEL SECURITY');
    expect(await revisionsOf(first, image, 'caption')).toEqual(['CREATED Home image']);
  });

  it('keeps the history with a table that was swapped for a new one', async () => {
    const first = await boot();
    const { image } = await seedPage(first);
    await first.sql(`ALTER TABLE image RENAME TO image_old; CREATE TABLE image (LIKE image_old INCLUDING ALL);
      INSERT INTO image SELECT id, 'Copied' FROM image_old`);
    const app = await reboot(first, { typeorm: MIGRATED });

    expect(await revisionsOf(app, image, 'caption')).toEqual(['CREATED Home image', 'MODIFIED Copied']);
  });

  it('refuses a storage format that is newer and marked breaking, and accepts one that is not', async () => {
    const first = await boot();
    await first.sql('INSERT INTO snapshots.migration (number, breaking) VALUES (9000, false)');
    await reboot(first);
    await first.sql('UPDATE snapshots.migration SET breaking = true WHERE number = 9000');
    await expectRefusal(() => reboot(first), 'NEWER_FORMAT', 'Upgrade the package');
  });

  it('starts and stops capturing as an entity gains and loses its mark', async () => {
    @Entity()
    class Note {
      @PrimaryGeneratedColumn() id: number;
      @Column('text') text: string;
    }
    const [plain, versioned] = [
      { entities: [Note] },
      { entities: [Note], options: { content: [{ entity: Note }] } },
    ];
    const first = await boot(plain);
    const note = await first.manager.save(first.manager.create(Note, { text: 'a' }));
    await reboot(first, versioned);
    await reboot(first, plain);
    await first.manager.update(Note, note.id, { text: 'b' });
    await first.manager.update(Note, note.id, { text: 'c' });

    expect(await revisionsOf(await reboot(first, versioned), note, 'text')).toEqual([
      'CREATED a',
      'MODIFIED c',
    ]);
  });

  it('leaves no function or type of a table that is no longer versioned', async () => {
    @Entity()
    class Note {
      @PrimaryGeneratedColumn() id: number;
      @Column('text') text: string;
    }
    const app = await boot({
      entities: [Note],
      options: { content: [{ entity: Note, stageDeletes: false }] },
    });
    const [{ id }] = await app.sql(`SELECT id FROM snapshots.content_table WHERE table_name = 'note'`);
    const objectsOfTable = async () => {
      const rows = await app.sql(
        `SELECT name
         FROM (
           SELECT proname, pronamespace FROM pg_proc
           UNION ALL
           SELECT typname, typnamespace FROM pg_type
         ) object(name, namespace)
         WHERE namespace::regnamespace::text LIKE 'snapshots%' AND name ~ '_${id}$|^t${id}_'`,
      );
      return rows.map(({ name }) => name);
    };
    expect(await objectsOfTable()).toEqual(
      expect.arrayContaining([`capture_${id}`, `follow_${id}`, `locate_${id}`, `row_${id}`, `t${id}_note`]),
    );

    await reboot(app, { entities: [Note] });
    expect(await objectsOfTable()).toEqual([]);
  });
});

describe("install: 'verify'", () => {
  const VERIFY = { options: { install: 'verify' }, typeorm: MIGRATED } as const;

  it('fails on a database without the module, and creates nothing', async () => {
    const { url } = await existingSite();
    await expectRefusal(() => boot({ url, ...VERIFY }), 'SCHEMA_DRIFT', 'is not installed');
    const { rows } = await asAnotherProgram(url, (client) =>
      client.query(`SELECT to_regnamespace('snapshots') AS found`),
    );
    expect(rows).toEqual([{ found: null }]);
  });

  it('boots on an installed database, and names each drift', async () => {
    const first = await boot();
    await reboot(first, VERIFY);
    await first.sql('ALTER TABLE image DISABLE TRIGGER USER; ALTER TABLE page ADD COLUMN note text');
    const options = { ...VERIFY.options, content: [{ entity: Block, ignore: ['position'] }] };

    await expect(reboot(first, { ...VERIFY, options })).rejects.toMatchObject({
      code: 'SCHEMA_DRIFT',
      details: {
        problems: [
          'The options or relations of Block have changed.',
          'Triggers on the table of Image are missing or disabled.',
          'The table of Page has changed.',
        ],
      },
    });
  });
});

describe('two applications in one process', () => {
  it("keep their own authors, stages and listeners, though they share the entities' classes", async () => {
    const [one, two] = [await boot(), await boot()];
    two.dispatcher.removeListener('formSubmitted.save', two.dispatcher.listeners()['formSubmitted.save'][0]);
    const { page } = await one.authors.run({ type: 'User', id: 'a' }, () =>
      one.stages.run('live', () => seedPage(two)),
    );
    expect((await two.history.revisions(page)).items[0].author).toBeNull();

    await two.close();
    const own = await seedPage(one);
    expect(await one.dispatcher.trigger('formSubmitted.save', { record: own.page })).toHaveLength(1);
  });

  it('share a database and a history, each with its own entities', async () => {
    @Entity()
    @Versioned()
    class Product {
      @PrimaryGeneratedColumn() id: number;
      @Column('text') name: string;
    }
    const site = await boot();
    const shop = await reboot(site, { entities: [Product] });
    const product = await shop.manager.save(Product, { name: 'Lamp' });
    const { page } = await seedPage(site);

    expect((await site.snapshots.createSnapshot(page)).itemCount).toBe(4);
    expect(await revisionsOf(shop, product, 'name')).toEqual(['CREATED Lamp']);
  });
});
