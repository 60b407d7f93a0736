import { Owns, RecordService, ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startApplication } from '../support/application.js';

@Entity()
@Versioned({ title: 'texts.name', exclude: ['token'] })
class Product {
  @PrimaryColumn('integer') id: number;
  @Column('text', { nullable: true }) token: string;
  @Owns() @OneToMany(() => Text, (text) => text.product) texts: object[];
}

@Entity()
@Versioned({ locale: 'language' })
class Text {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @Column('text') language: string;
  @ManyToOne(() => Product, (product) => product.texts) product: object;
}

const [product, text] = [ref(Product, 1), ref(Text, 1)];
let app: Awaited<ReturnType<typeof startApplication>>;
let records: RecordService;
beforeAll(async () => {
  app = await startApplication({ entities: [Product, Text] });
  records = app.nest.get(RecordService);
  await app.sql(`INSERT INTO product VALUES (1, 'secret'); INSERT INTO text VALUES (1, 'Kettle', 'en', 1)`);
  await app.publishing.publish(product);
  await app.sql(`UPDATE text SET name = 'Pot'; INSERT INTO text VALUES (2, 'Topf', 'de', 1)`);
});
afterAll(() => app.close());

it('describes a record at a point, as it last was if it was not there, and as null if it never was', async () => {
  const found = await records.describe([product, ref(Text, 9), ref(Text, 2)], { point: 'live', data: true });
  expect(found).toMatchObject([
    { type: 'Product', id: 1, title: 'Kettle', titleSource: { type: 'Text', id: 1 } },
    null,
    { title: 'Topf', data: { language: 'de' } },
  ]);
  expect(await records.describe([text])).toEqual([{ type: 'Text', id: 1, title: 'Pot' }]);
});

it('gives the graph with its fields, and never an excluded column', async () => {
  const fields = Object.entries({ name: 'Kettle', language: 'en', product: 1 });
  expect(await records.content(product, 'live')).toMatchObject({
    children: [{ id: 1, fields: fields.map(([property, value]) => ({ property, value })) }],
  });
  expect(await records.content(ref(Text, 2), 'live')).toBeNull();
  const inDraft = [
    await records.content(product, 'draft'),
    await records.describe([product], { data: true }),
  ];
  expect(JSON.stringify(inDraft)).not.toContain('secret');
});

it('gives the owners and the locales of a record', async () => {
  expect(await records.owners(text)).toEqual([{ type: 'Product', id: 1, title: 'Pot' }]);
  expect(await records.owners(ref(Text, 2), { point: 'live' })).toEqual([]);
  expect(await records.locales(product)).toEqual(['de', 'en']);
});

it("gives a title to the application's own query, at the point in force", async () => {
  const title = () =>
    app.manager
      .createQueryBuilder(Product, 'p')
      .select(app.publishing.expression(Product, 'p', 'title'), 'title')
      .getRawOne();
  expect([await title(), await app.stages.run('live', title)]).toEqual([
    { title: 'Pot' },
    { title: 'Kettle' },
  ]);
});

it('refuses an option that it does not take', async () => {
  for (const call of [
    () => records.describe([product], { stage: 'live' } as never),
    () => records.describe(product as never),
    () => records.content(product, 'live', { locale: 'en' } as never),
    () => records.owners(product, { stage: 'live' } as never),
    () => records.locales(product, { point: 'live' } as never),
  ]) {
    await expect(call()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
});
