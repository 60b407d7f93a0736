import { Owns, Versioned } from 'nestjs-snapshots';
import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryGeneratedColumn, type Relation } from 'typeorm';

// The model of the preview scenario. Its keys are UUIDs, which take far more room than the site's numbers.

@Entity()
@Versioned()
export class Shelf {
  @PrimaryGeneratedColumn()
  id!: number;

  @Owns()
  @OneToMany(() => Item, (item) => item.shelf)
  items!: Relation<Item>[];
}

@Entity()
@Versioned()
export class Item {
  @PrimaryGeneratedColumn('uuid')
  id!: string;

  @Index()
  @Column('integer')
  place!: number;

  @Index()
  @ManyToOne(() => Shelf, (shelf) => shelf.items)
  shelf!: Relation<Shelf>;
}
