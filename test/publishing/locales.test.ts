import { Owns, ref, Scheduler, Versioned } from 'nestjs-snapshots';
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { beforeEach, expect, it } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { boot } from '../support/application.js';
import { schedules } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { heard, listed, publishedPage, shareApplication, told } from '../support/scenes.js';

@Entity()
@Versioned({ locale: 'language' })
class Slogan {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text', { nullable: true }) language: string;
}

@Entity()
@Versioned()
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Owns() @OneToMany('Translation', 'product') translations: unknown[];
  @Owns() @ManyToMany(() => Slogan) @JoinTable({ name: 'link' }) slogans: Slogan[];
}

@Entity()
@Versioned({ locale: 'language' })
class Translation {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') language: string;
  @ManyToOne(() => Product, (product) => product.translations, { onDelete: 'CASCADE' }) product: Product;
  @Owns() @OneToMany('Note', 'translation') notes: unknown[];
}

/** It has no locale of its own. */
@Entity()
@Versioned()
class Note {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @ManyToOne(() => Translation, (translation) => translation.notes, { onDelete: 'CASCADE' })
  translation: Translation;
}

const ENTITIES = [Product, Translation, Note, Slogan];
const scheduler = new ManualScheduler();
const app = shareApplication({
  entities: ENTITIES,
  options: { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] },
});
const [en, de] = [{ locale: 'en' }, { locale: 'de' }];
const product = ref(Product, 1);

const titles = (point) =>
  app.stages.run(point, async () =>
    (await Promise.all(ENTITIES.map((entity) => app.manager.find(entity, { order: { id: 'ASC' } }))))
      .flat()
      .map(({ title }) => title)
      .join(', '),
  );
const states = async () =>
  Promise.all([en, de, {}].map(async (options) => (await app.publishing.status(product, options)).state));

beforeEach(() =>
  app.stages.writeLive(async () => {
    await app.sql('TRUNCATE product, slogan CASCADE');
    await app.sql(`
      INSERT INTO product VALUES (1, 'tea');
      INSERT INTO translation VALUES (1, 'Tea', 'en', 1), (2, 'Tee', 'de', 1);
      INSERT INTO note VALUES (1, 'hot', 1), (2, 'heiß', 2)`);
    await app.publishing.publish(product);
  }),
);

const editAll = () =>
  app.sql(`
    UPDATE product SET title = 'tea!';
    UPDATE translation SET title = title || '!';
    UPDATE note SET title = title || '!';
    INSERT INTO slogan VALUES (1, 'Drink', 'en'), (2, 'Trink', 'de'), (3, '☕', NULL);
    INSERT INTO link VALUES (1, 1), (1, 2), (1, 3)`);

it('publishes one locale, with the records that have none', async () => {
  await editAll();
  const published = heard(app, 'content.published');
  const { etag } = await app.publishing.status(product, de);
  expect(await app.publishing.publish(product, { ...de, ifMatch: etag })).toMatchObject({
    state: 'published',
  });

  expect(await titles('live')).toBe('tea!, Tea, Tee!, hot, heiß!, Trink, ☕');
  expect(await states()).toEqual(['modified', 'published', 'modified']);
  await expect.poll(() => published).toMatchObject([{ type: 'Product', locale: 'de' }]);
});

it('gives a status, a diff and lists that agree for each locale', async () => {
  await app.sql(`UPDATE note SET title = 'lau' WHERE id = 2; INSERT INTO slogan VALUES (2, 'Trink', 'de')`);
  await app.sql('INSERT INTO link VALUES (1, 2)');
  const all = async (options) => ({
    isEmpty: (await app.history.diff(product, 'live', 'draft', options)).isEmpty,
    changes: listed(await app.publishing.getPublishableObjects(product, options)),
    feed: told(await app.publishing.getActivityFeed(product, options)),
    pending: (await app.publishing.pending({ type: Product, ...options })).items.map(({ id }) => id),
  });

  expect(await states()).toEqual(['published', 'modified', 'modified']);
  expect(await all(en)).toEqual({ isEmpty: true, changes: [], feed: [], pending: [] });
  expect(await all(de)).toMatchObject({
    isEmpty: false,
    changes: ['CREATED Trink', 'MODIFIED lau'],
    pending: [1],
  });
  expect(await all(de)).toEqual(await all({}));
  expect(await app.publishing.publish(product, en)).toMatchObject({ changeCount: 0 });
});

it('holds back the deletion of another locale, but not past the deletion of its owner', async () => {
  await app.sql('DELETE FROM translation WHERE id = 2');
  expect(await app.publishing.publish(product, en)).toMatchObject({ changeCount: 0 });
  await app.sql('DELETE FROM product');
  await app.publishing.publish(product, en);
  expect(await titles('live')).toBe('');
});

it('discards one locale, and leaves the work on the others', async () => {
  await editAll();
  await app.sql(`INSERT INTO translation VALUES (3, 'Thé', 'fr', 1); INSERT INTO note VALUES (3, 'neu', 2)`);
  await app.publishing.revertToLive(product, de);
  expect(await titles('draft')).toMatch(/^tea, Tea!, Tee, Thé, hot!, heiß, Drink/);
  expect(await app.sql('SELECT "sloganId" AS id FROM link')).toEqual([{ id: 1 }]);
  expect(await states()).toEqual(['modified', 'published', 'modified']);
});

it('does not discard a record that has moved to another locale', async () => {
  await app.sql(`UPDATE note SET title = 'warm', "translationId" = 2 WHERE id = 1`);
  expect(await app.publishing.revertToLive(product, en)).toMatchObject({ changeCount: 0 });
  expect(await titles('draft')).toBe('tea, Tea, Tee, warm, heiß');
});

it('unpublishes one locale, with what only it owns', async () => {
  await editAll();
  await app.publishing.publish(product);
  const result = await app.publishing.unpublish(product, de);
  expect(result).toMatchObject({ isLive: true, state: 'modified', snapshot: { message: 'Unpublished' } });
  expect(await titles('live')).toBe('tea!, Tea!, hot!, Drink, ☕');
  expect(await states()).toEqual(['published', 'modified', 'modified']);
});

it('does nothing with a record that is itself of another locale', async () => {
  await editAll();
  const german = ref(Translation, 2);
  expect(await app.publishing.publish(german, en)).toMatchObject({ changeCount: 0 });
  expect(await app.publishing.unpublish(german, en)).toMatchObject({ changeCount: 0 });
  expect(await app.publishing.revertToLive(german, en)).toMatchObject({ changeCount: 0 });
  expect(await app.publishing.getPublishableObjects(german, en)).toEqual([]);
});

it('refuses a locale where no entity has one, and a locale option that names no recorded column', async () => {
  await expectRefusal(
    () => app.publishing.status(product, { locale: '' }),
    'INVALID_ARGUMENT',
    'must be text',
  );
  const plain = await boot();
  const { page } = await publishedPage(plain);
  await expectRefusal(() => plain.publishing.publish(page, en), 'INVALID_ARGUMENT', 'no entity has one');
  for (const [options, text] of [
    [{ locale: 'tongue' }, '"tongue"'],
    [{ locale: 'title', ignore: ['title'] }, 'must name one column'],
  ] as const) {
    const content = [{ entity: Note, ...options }];
    await expectRefusal(() => boot({ entities: ENTITIES, options: { content } }), 'INVALID_MODEL', text);
  }
});

it('puts one language of a new product in a batch or on a schedule', async () => {
  const at = new Date(Date.now() + 86_400_000);
  await app.publishing.unpublish(product);
  const schedule = await schedules(app).publish(product, { at, ...en });
  await editAll();
  await scheduler.deliver(schedule.id);
  expect(await titles('live')).toBe('tea!, Tea!, hot!, Drink, ☕');

  const { id } = await app.batches.create({ name: 'German' });
  await app.batches.add(id, product, de);
  await app.sql(`UPDATE translation SET title = 'later' WHERE language = 'en'`);
  expect((await app.batches.get(id)).members).toMatchObject([
    { locale: 'de', changeCount: 3, isEdited: false },
  ]);
  await app.batches.publish(id);
  expect(await titles('live')).toBe('tea!, Tea!, Tee!, hot!, heiß!, Drink, Trink, ☕');

  await scheduler.deliver((await schedules(app).unpublish(product, { at, ...en })).id);
  expect(await titles('live')).toBe('tea!, Tee!, heiß!, Trink, ☕');
});
