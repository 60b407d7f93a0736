import { ref } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Admin, startAdmin, titles } from '../admin/support/admin.js';
import { boot, moduleDatabase } from '../support/application.js';
import { expectRefusal, itemsOf, revisionsOf } from '../support/observations.js';
import { listed, mark, statesOf } from '../support/scenes.js';

@Entity()
class Product {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: '' }) code: string;
  @Column('timestamp', { nullable: true }) deletedAt: Date;
  @OneToMany(() => Translation, (translation) => translation.product, { cascade: true }) translations;
  @ManyToMany(() => Collection, (collection) => collection.products) collections;
}

@Entity()
class Translation {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @ManyToOne(() => Product, (product) => product.translations, { onDelete: 'CASCADE' }) product;
}

@Entity()
class Collection {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('timestamp', { nullable: true }) closedAt: Date;
  @DeleteDateColumn() removedAt: Date;
  @ManyToMany(() => Product, (product) => product.collections) @JoinTable() products;
}

@Entity()
class SearchRow {
  @PrimaryGeneratedColumn() id: number;
  @Column('int') productId: number;
  @Column('text') title: string;
}

const entities = [Product, Translation, Collection, SearchRow];
const searchRows = { property: 'searchRows', target: () => SearchRow, idColumn: 'productId' };

function optionsWith(product: object, collection: object = {}) {
  return {
    content: [
      { entity: Product, owns: ['translations', searchRows], ...product },
      { entity: Translation },
      { entity: Collection, ...collection },
      { entity: SearchRow },
    ],
  };
}

let app: Admin;
beforeAll(async () => {
  const options = optionsWith({
    deleteColumn: 'deletedAt',
    title: 'translations.name',
    links: ['collections'],
  });
  app = await startAdmin('Express', { entities, options });
});
afterAll(() => app.close());

function newProduct(...names: string[]) {
  const translations = names.map((name) => app.manager.create(Translation, { name }));
  return app.manager.save(app.manager.create(Product, { translations }));
}

describe('deleteColumn', () => {
  it('makes a date in the column a delete, which is listed and can be undone', async () => {
    const product = await newProduct('Kettle');
    await app.publishing.publish(product);
    await app.manager.update(Product, product.id, { deletedAt: new Date() });

    expect(await statesOf(app, product)).toEqual(['deleted']);
    expect(titles((await app.history.deleted(Product)).items)).toEqual(['Kettle']);
    expect((await app.get('content/Product?search=Kettle')).items).toEqual([]);

    await app.history.restore(product);
    expect((await app.manager.findOneBy(Product, { id: product.id })).deletedAt).toBeNull();
    expect(await statesOf(app, product)).toEqual(['published']);
  });

  it('counts rows as deleted that had the date before the option was given', async () => {
    const url = await moduleDatabase();
    const before = await boot({ url, entities, options: optionsWith({}) });
    const product = await before.manager.save(before.manager.create(Product, { code: 'old' }));
    await before.manager.update(Product, product.id, { deletedAt: new Date() });
    await before.close();

    const after = await boot({ url, entities, options: optionsWith({ deleteColumn: 'deletedAt' }) });
    expect(await revisionsOf(after, product, 'code')).toEqual(['CREATED old', 'DELETED old']);
  });
});

describe('a title through an owned relation', () => {
  it('is that of the first owned record that has one', async () => {
    const product = await newProduct('', 'Lamp', 'Lampe');
    const { snapshot } = await app.publishing.publish(product);
    expect(itemsOf(snapshot).filter((item) => item.startsWith('Product'))).toEqual([
      'Product Lamp PUBLISHED',
    ]);
    expect(titles((await app.get('content/Product?search=lamp')).items)).toEqual(['Lamp']);
  });

  it('stays in a snapshot as it was then', async () => {
    const product = await newProduct('Chair');
    const { snapshot } = await app.publishing.publish(product);
    await app.manager.update(Translation, product.translations[0].id, { name: 'Stool' });
    await app.manager.update(Product, product.id, { code: 'changed' });

    expect(itemsOf(await app.history.snapshot(snapshot.id))).toContain('Product Chair PUBLISHED');
    expect(listed(await app.publishing.getPublishableObjects(product))).toEqual([
      'MODIFIED Stool',
      'MODIFIED Stool',
    ]);
  });
});

describe('links', () => {
  const collectionsOf = async (product, point) => {
    const where = { id: product.id };
    const found = await app.stages.run(point, () =>
      app.manager.findOne(Product, { where, relations: { collections: true } }),
    );
    return found.collections.map(({ name }) => name);
  };

  it('are published and discarded with the side that lists them, and their targets are not', async () => {
    const product = await newProduct('Vase');
    const collection = await app.manager.save(app.manager.create(Collection, { name: 'Home' }));
    await app.publishing.publish(collection);
    await app.publishing.publish(product);
    const links = app.manager.createQueryBuilder().relation(Product, 'collections').of(product);

    await links.add(collection);
    expect(await statesOf(app, product, collection)).toEqual(['modified', 'published']);

    await app.manager.update(Collection, collection.id, { name: 'DRAFT' });
    await app.publishing.publish(product);
    expect(await collectionsOf(product, 'live')).toEqual(['Home']);

    await links.remove(collection);
    await app.publishing.revertToLive(product);
    expect(await collectionsOf(product, 'draft')).toEqual(['DRAFT']);
  });
});

describe('ownership by a column that has no relation', () => {
  it('publishes and rolls back the rows that hold the id, and no others', async () => {
    const [product, other] = [await newProduct('Rug'), await newProduct('Mat')];
    const row = await app.manager.save(
      app.manager.create(SearchRow, { productId: product.id, title: 'rug' }),
    );
    await app.manager.save(app.manager.create(SearchRow, { productId: other.id, title: 'mat' }));
    await app.publishing.publish(product);
    expect(titles(await app.stages.run('live', () => app.manager.find(SearchRow)))).toEqual(['rug']);

    const before = await mark(app);
    await app.manager.update(SearchRow, row.id, { title: 'carpet' });
    expect(await statesOf(app, product)).toEqual(['modified']);
    await app.history.rollback(ref(Product, product.id), before);
    expect((await app.manager.findOneBy(SearchRow, { id: row.id })).title).toBe('rug');
  });
});

it.each([
  [{ deleteColumn: 'code' }, {}, 'not a nullable date or timestamp'],
  [{ deleteColumn: 'gone' }, {}, '"gone"'],
  [{}, { deleteColumn: 'closedAt' }, 'TypeORM soft-deletes by removedAt'],
  [{ title: 'translations.label' }, {}, '"label" is no column of Translation'],
  [{ title: 'collections.name' }, {}, 'add @Owns()'],
  [{ links: ['translations'] }, {}, 'Use one of: collections'],
  [{ owns: [{ ...searchRows, typeValue: String }] }, {}, 'no typeColumn'],
])('refuses %j %j at boot', async (product, collection, message) => {
  const options = optionsWith(product, collection);
  await expectRefusal(() => boot({ entities, options }), 'INVALID_MODEL', message);
});
