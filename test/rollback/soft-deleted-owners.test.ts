import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { listed, mark, statesOf } from '../support/scenes.js';

@Entity()
@Versioned()
class Product {
  @PrimaryGeneratedColumn() id: number;
  @Owns() @OneToMany(() => Variant, (variant) => variant.product) variants: Relation<Variant>[];
  @Owns() @OneToMany(() => Label, (label) => label.product) labels: Relation<Label>[];
}

@Entity()
@Versioned()
class Variant {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Product, (product) => product.variants) product: Relation<Product>;
  @Owns() @OneToMany(() => Label, (label) => label.variant) labels: Relation<Label>[];
}

@Entity()
@Versioned()
class Label {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @ManyToOne(() => Product, (product) => product.labels) product: Relation<Product>;
  @ManyToOne(() => Variant, (variant) => variant.labels) variant: Relation<Variant>;
}

it('a rollback that deletes a record softly leaves it what it alone owns, and can be undone', async () => {
  const app = await boot({ entities: [Product, Variant, Label] });
  const product = await app.stages.writeLive(() => app.manager.save(Product, {}));
  const variant = await app.manager.save(Variant, { name: 'variant', product });
  await app.manager.save(Label, [
    { name: 'of the variant', variant },
    { name: 'of both', variant, product },
  ]);
  const before = await mark(app);

  const { changes } = await app.publishing.revertToLive(ref(Product, 1));
  expect(listed(changes)).toEqual(['DELETED of both', 'DELETED variant']);
  expect(await app.manager.find(Variant, { withDeleted: true, relations: { labels: true } })).toMatchObject([
    { deletedAt: expect.any(Date), labels: [{ name: 'of the variant' }] },
  ]);
  expect(await statesOf(app, ref(Product, 1))).toEqual(['published']);
  expect(await doctor(app).check()).toEqual([]);

  await app.history.rollback(ref(Product, 1), before);
  expect((await app.history.diff(ref(Product, 1), before, 'draft')).isEmpty).toBe(true);
});

it('a rollback that recovers a record treats what hangs from it as if it had not been deleted', async () => {
  const app = await boot({ entities: [Product, Variant, Label] });
  const [variant, other] = await app.manager.save(Variant, [{ name: 'variant' }, { name: 'other' }]);
  const [held, moved] = await app.manager.save(Label, [
    { name: 'held', variant },
    { name: 'moved', variant: other },
  ]);
  await app.publishing.publish([ref(Variant, variant.id), ref(Variant, other.id)], {
    except: [ref(Label, held.id)],
  });
  await app.manager.update(Label, moved.id, { variant });
  await app.manager.softDelete(Variant, variant.id);

  const { changes } = await app.publishing.revertToLive(ref(Variant, variant.id));
  expect(listed(changes)).toEqual(['DELETED held', 'MODIFIED moved', 'RESTORED variant']);
  expect(await statesOf(app, ref(Variant, variant.id), ref(Variant, other.id))).toEqual([
    'published',
    'published',
  ]);
});
