import { ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal, logged } from '../support/observations.js';
import { begin, EDITOR_A, mark, statesOf } from '../support/scenes.js';
import { Cart, openShop, OrderLine, PRODUCT, Product, Variant } from '../support/shop.js';

const prices = (app: Application, point) =>
  app.stages.run(point, async () =>
    (await app.manager.find(Variant, { order: { id: 'ASC' } })).map(({ price }) => price),
  );

describe('a cart', () => {
  it('an unversioned entity saves and removes its links on live, and not in the past', async () => {
    const app = await openShop();
    await app.manager.update(Product, 1, { title: 'DRAFT' });
    const carts = () => app.manager.find(Cart, { relations: { products: true } });
    await app.stages.run('live', async () => {
      const cart = await app.manager.save(Cart, { products: [{ id: 1 }] });
      expect(await carts()).toMatchObject([{ products: [{ title: 'public' }] }]);
      await app.manager.save(Cart, { id: cart.id, products: [] });
      expect(await carts()).toMatchObject([{ products: [] }]);
    });
    const inThePast = async () =>
      app.stages.run(await mark(app), () => app.manager.save(Cart, { products: [{ id: 1 }] }));
    await expectRefusal(inThePast, 'READ_ONLY_STAGE', "run('draft'");
  });
});

describe('a record that is deleted in the draft and still live', () => {
  const order = (app: Application, id: number) =>
    app.stages.run('live', () => app.manager.save(OrderLine, { variant: { id } }));

  it('cannot be referred to, and the error names the ways out', async () => {
    const app = await openShop();
    await app.manager.delete(Variant, 1);
    await expectRefusal(
      () => order(app, 1),
      'REFUSED',
      /Variant 1 is live, but deleted .* soft delete.*stageDeletes: false/,
    );
    await expect(order(app, 99)).rejects.toMatchObject({ name: 'QueryFailedError', code: '23503' });
  });

  it('is warned of at boot, for each table that others refer to', async () => {
    const warnings = logged('warn');
    await openShop();
    expect(warnings.sort()).toEqual([
      expect.stringMatching(/cart_products_product refer to Product .*stageDeletes: false/),
      expect.stringMatching(/order_line refer to Variant .*stageDeletes: false/),
    ]);
  });
});

describe('with stageDeletes: false', () => {
  const options = { content: [Product, Variant].map((entity) => ({ entity, stageDeletes: false })) };

  it('boot does not warn', async () => {
    const warnings = logged('warn');
    await openShop({ options });
    expect(warnings).toEqual([]);
  });

  it('a delete leaves live in its own transaction, and takes no pending edit with it', async () => {
    const app = await openShop({ options });
    await app.manager.update(Variant, 2, { price: 7777 });
    const editor = await begin(app);
    await editor.manager.delete(Variant, 1);
    expect(await prices(app, 'live')).toEqual([1000, 2000]);
    await editor.commit();
    expect(await prices(app, 'live')).toEqual([2000]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('the owner stays published, the past keeps the record, and it comes back as a draft', async () => {
    const app = await openShop({ options });
    const before = await mark(app);
    await app.authors.run(EDITOR_A, () => app.manager.delete(Variant, 1));
    expect(await statesOf(app, PRODUCT)).toEqual(['published']);
    expect(await prices(app, before)).toEqual([1000, 2000]);
    await app.history.rollback(PRODUCT, before);
    expect([await prices(app, 'draft'), await prices(app, 'live')]).toEqual([[1000, 2000], [2000]]);
  });

  it.each(['DELETE FROM product', 'TRUNCATE product CASCADE'])(
    "so does another program's %s",
    async (sql) => {
      const app = await openShop({ options });
      await asAnotherProgram(app.url, (client) => client.query(sql));
      expect(await prices(app, 'live')).toEqual([]);
      expect(await app.stages.run('live', () => app.manager.count(Product))).toBe(0);
      expect(await doctor(app).check()).toEqual([]);
    },
  );
});

describe('with stageDeletes: false, what a delete cascades to', () => {
  @Entity()
  @Versioned({ stageDeletes: false })
  class Photo {
    @PrimaryGeneratedColumn() id: number;
  }

  @Entity()
  @Versioned()
  class Slide {
    @PrimaryGeneratedColumn() id: number;
    @ManyToOne(() => Photo, { nullable: false, onDelete: 'CASCADE' }) photo: Relation<Photo>;
  }

  @Entity()
  @Versioned()
  class Caption {
    @PrimaryGeneratedColumn() id: number;
    @Column('text', { default: 'public' }) text: string;
    @ManyToOne(() => Slide, { nullable: false, onDelete: 'CASCADE' }) slide: Relation<Slide>;
  }

  @Entity()
  @Versioned()
  class Album {
    @PrimaryGeneratedColumn() id: number;
    @ManyToMany(() => Photo) @JoinTable({ name: 'album_photo' }) photos: Photo[];
  }

  async function openShow() {
    const app = await boot({ entities: [Photo, Slide, Caption, Album] });
    await app.stages.writeLive(async () => {
      await app.manager.save(Photo, [{}, {}]);
      await app.manager.save(Album, { photos: [{ id: 1 }, { id: 2 }] });
      await app.manager.save(Slide, [{ photo: { id: 1 } }, { photo: { id: 2 } }]);
      await app.manager.save(Caption, [{ slide: { id: 1 } }, { slide: { id: 2 } }]);
    });
    const live = (table: string) =>
      app.stages.run('live', () => app.sql(`SELECT * FROM ${table} ORDER BY 1`));
    return { app, live };
  }

  it('leaves live too, at every level, if it requires the record', async () => {
    const { app, live } = await openShow();
    await app.manager.update(Caption, 2, { text: 'DRAFT' });
    await app.manager.delete(Photo, 1);

    expect(await live('slide')).toEqual([{ id: 2, photoId: 2 }]);
    expect(await live('caption')).toEqual([{ id: 2, slideId: 2, text: 'public' }]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('leaves live too if it is a link, so that its owner stays published', async () => {
    const { app, live } = await openShow();
    await app.manager.delete(Photo, 1);

    expect(await live('album_photo')).toEqual([{ albumId: 1, photoId: 2 }]);
    expect(await statesOf(app, ref(Album, 1))).toEqual(['published']);
  });

  it('leaves live too if only the draft has given it another target', async () => {
    const { app, live } = await openShow();
    await app.manager.update(Caption, 1, { slide: { id: 2 } });
    await app.manager.delete(Photo, 1);

    expect(await live('caption')).toMatchObject([{ id: 2, slideId: 2 }]);
    expect(await statesOf(app, ref(Caption, 1))).toEqual(['draft']);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('does not fail a migration that has renamed a join table', async () => {
    const { app, live } = await openShow();
    await app.sql('ALTER TABLE album_photo RENAME TO album_picture; DELETE FROM photo WHERE id = 1');

    expect(await live('photo')).toEqual([{ id: 2 }]);
  });

  it('takes no other pending deletion with it', async () => {
    const { app, live } = await openShow();
    await app.manager.delete(Slide, 2);
    await app.manager.delete(Photo, 1);

    expect(await live('slide')).toEqual([{ id: 2, photoId: 2 }]);
  });
});
