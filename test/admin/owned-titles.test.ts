import { Owns, Versioned } from 'nestjs-snapshots';
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { schedules } from '../support/maintenance.js';
import { type Admin, at, SCHEDULING, startAdmin, titles } from './support/admin.js';

@Entity()
@Versioned({ title: 'translations.name' })
class Product {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer', { default: 1 }) price: number;
  @Owns() @OneToMany(() => Translation, (translation) => translation.product) translations: object[];
}

@Entity()
@Versioned()
class Translation {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @ManyToOne(() => Product, (product) => product.translations, { onDelete: 'CASCADE' }) product: object;
}

@Entity()
@Versioned()
class Offer {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @ManyToOne(() => Product, { nullable: false }) product: Product;
  @ManyToMany(() => Product) @JoinTable() related: Product[];
}

let app: Admin;
const hidden = new Set<unknown>();
beforeAll(async () => {
  app = await startAdmin('Express', {
    entities: [Product, Translation, Offer],
    options: SCHEDULING,
    admin: { authorize: ({ record }) => record?.type !== 'Translation' || !hidden.has(record.id) },
  });
});
afterAll(() => app.close());

const save = <Entity>(entity: new () => Entity, values: object) =>
  app.manager.save(app.manager.create(entity, values as never)) as Promise<Entity>;

async function newProduct(name: string) {
  const product = await save(Product, {});
  return { product, translation: await save(Translation, { name, product }) };
}

it('shows the id in place of a title whose record is hidden, on every route', async () => {
  const { product, translation } = await newProduct('Secret');
  const deleted = await newProduct('Secret, deleted');
  await app.releases.create({ number: '1.0.0' });
  const { snapshot } = await app.publishing.publish([product, deleted.product]).then(([first]) => first);
  await app.releases.create({ number: '1.1.0' });
  await app.manager.delete(Product, deleted.product.id);
  await app.edit(product, { price: 2 });
  const offer = await save(Offer, { name: 'Sale', product, related: [product] });
  const batch = await app.batches.create({ name: 'Spring' });
  await app.batches.add(batch.id, product);
  await schedules(app).publish(product, { at: new Date('2999-01-01') });

  const requests: [path: string, body?: object][] = [
    ...['draft', 'live', 'release:1.1.0', `snapshot:${snapshot.id}`].flatMap((point): [string][] => [
      [`content/Product?point=${point}`],
      [`record/content?${at(product)}&point=${point}`],
    ]),
    ...['record', 'record/timeline', 'record/activity', 'record/diff'].map((path): [string] => [
      `${path}?${at(product)}`,
    ]),
    ...['record/diff', 'record/content', 'log'].map((path): [string] => [`${path}?${at(offer)}`]),
    ['content/Product/deleted'],
    ['pending'],
    ['log'],
    ['schedules'],
    [`batches/${batch.id}`],
    [`snapshots/${snapshot.id}/items`],
    ['changes?from=release:1.0.0&to=draft'],
    ...['publish', 'unpublish', 'discard'].map((action): [string, object] => [
      `record/plan?${at(product)}`,
      { action },
    ]),
    [`record/choice/plan?${at(product)}`, { action: 'publish', except: [] }],
    ['pending/plan', { records: [{ type: 'Product', id: String(product.id) }] }],
    ['releases/1.1.0/plan', { to: 'draft' }],
  ];
  const telling = async () => {
    const paths = [];
    for (const [path, given] of requests) {
      const { status, body } = await app.call(given ? 'post' : 'get', path, given);
      expect([path, status]).toEqual([path, 200]);
      if (JSON.stringify(body).includes('Secret')) paths.push(path);
    }
    return paths;
  };

  expect(await telling()).toEqual(requests.map(([path]) => path));
  hidden.add(translation.id).add(deleted.translation.id);
  expect(await telling()).toEqual([]);
  expect(await app.get(`record?${at(product)}`)).toMatchObject({ id: String(product.id), title: null });
});

it('does not find a record by a hidden title, and still finds it by its id', async () => {
  const [present, deleted] = [await newProduct('Unannounced'), await newProduct('Unannounced')];
  await app.manager.delete(Product, deleted.product.id);
  const lists = [
    ['content/Product', present],
    ['pending', present],
    ['content/Product/deleted', deleted],
  ] as const;
  const found = async (list: string, search: unknown) =>
    titles((await app.get(`${list}?search=${search}`)).items);

  for (const [list] of lists) expect(await found(list, 'unann')).toEqual(['Unannounced']);
  hidden.add(present.translation.id).add(deleted.translation.id);
  for (const [list, { product }] of lists) {
    expect(await found(list, 'unann')).toEqual([]);
    expect(await found(list, product.id)).toEqual([null]);
  }
});

it('asks about the record that gave the title at that point', async () => {
  const { product, translation } = await newProduct('Former');
  const { snapshot } = await app.publishing.publish(product);
  await app.manager.delete(Translation, translation.id);
  const current = await save(Translation, { name: 'Current', product });
  const shown = async () => [
    (await app.get(`content/Product?search=${product.id}`)).items[0].title,
    (await app.get(`content/Product?search=${product.id}&point=live`)).items[0].title,
    (await app.get(`snapshots/${snapshot.id}/items`)).items.find(({ type }) => type === 'Product').title,
    (await app.get(`record/timeline?${at(product)}&published=true`)).items[0].origin.title,
  ];

  hidden.add(translation.id);
  expect(await shown()).toEqual(['Current', null, null, null]);
  hidden.add(current.id).delete(translation.id);
  expect(await shown()).toEqual([null, 'Former', 'Former', 'Former']);
});

it('leaves a hidden title out of the message of a refusal', async () => {
  const { product, translation } = await newProduct('A "quoted" (name)');
  const offer = await save(Offer, { name: 'Early', product });
  const refusal = async () => (await app.post(`record/publish?${at(offer)}`, {})).body;

  const { message } = await refusal();
  const title = ` (${JSON.stringify(translation.name)})`;
  expect(message).toContain(`Product ${product.id}${title}`);
  hidden.add(translation.id);
  expect(await refusal()).toMatchObject({ code: 'PUBLISH_BLOCKED', message: message.replace(title, '') });
});
