import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
  UpdateDateColumn,
} from 'typeorm';
import { type Application, boot, type Setup } from './application.js';

@Entity()
@Versioned({ unstaged: ['views'] })
export class Product {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('integer', { default: 0 }) views: number;
  @UpdateDateColumn() updatedAt: Date;
  @Owns() @OneToMany(() => Variant, (variant) => variant.product) variants: Relation<Variant>[];
}

@Entity()
@Versioned()
export class Variant {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer') price: number;
  @ManyToOne(() => Product, (product) => product.variants, { onDelete: 'CASCADE' })
  product: Relation<Product>;
}

@Entity()
export class Cart {
  @PrimaryGeneratedColumn() id: number;
  @ManyToMany(() => Product) @JoinTable() products: Product[];
}

@Entity()
export class OrderLine {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Variant) variant: Variant;
}

export const SHOP = [Product, Variant, Cart, OrderLine];
export const PRODUCT = ref(Product, 1);

/** A shop with one published product, "public", whose two variants cost 1000 and 2000. */
export async function openShop(setup: Setup = {}): Promise<Application> {
  const app = await boot({ entities: SHOP, ...setup });
  await app.sql(
    `INSERT INTO product (title) VALUES ('public'); INSERT INTO variant (price, "productId") VALUES (1000, 1), (2000, 1)`,
  );
  await app.publishing.publish(PRODUCT);
  return app;
}
