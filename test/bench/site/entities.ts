import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  Index,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

// Every TypeORM contestant maps these same classes, each in its own database, so the SQL and the
// aliases are equally long for all. Without SnapshotsModule, @Versioned and @Owns do nothing.

@Entity()
@Versioned({ title: 'title' })
export class Page {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  title!: string;

  @Column('text', { unique: true })
  slug!: string;

  @Owns()
  @OneToMany(() => Block, (block) => block.page)
  blocks!: Relation<Block>[];
}

@Entity()
@Versioned({ title: 'heading' })
export class Block {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  heading!: string;

  @Column('text')
  body!: string;

  @Index()
  @ManyToOne(() => Page, (page) => page.blocks, { onDelete: 'CASCADE' })
  @JoinColumn({ name: 'page_id' })
  page!: Relation<Page>;

  @Owns()
  @OneToMany(() => Gallery, (gallery) => gallery.block)
  galleries!: Relation<Gallery>[];
}

@Entity()
@Versioned({ title: 'name' })
export class Gallery {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  name!: string;

  @Index()
  @ManyToOne(() => Block, (block) => block.galleries, { onDelete: 'CASCADE' })
  @JoinColumn({ name: 'block_id' })
  block!: Relation<Block>;

  @Owns()
  @ManyToMany(() => Image)
  @JoinTable({
    name: 'gallery_image',
    joinColumn: { name: 'gallery_id' },
    inverseJoinColumn: { name: 'image_id' },
  })
  images!: Relation<Image>[];
}

@Entity()
@Versioned({ title: 'caption' })
export class Image {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  caption!: string;

  @Column('text')
  url!: string;

  @Column('integer')
  width!: number;
}

export const entities = [Page, Block, Gallery, Image];

/** For each entity, the text column that a rewrite of every record changes. */
export const labels = [
  { entity: Page, table: 'page', column: 'title' },
  { entity: Block, table: 'block', column: 'heading' },
  { entity: Gallery, table: 'gallery', column: 'name' },
  { entity: Image, table: 'image', column: 'caption' },
];
