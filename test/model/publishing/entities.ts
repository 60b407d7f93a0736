import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';

@Entity()
@Versioned()
export class Image {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
}

@Entity()
@Versioned()
export class Gallery {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Owns() @ManyToMany(() => Image) @JoinTable({ name: 'link' }) images: Image[];
}

@Entity()
@Versioned()
export class Page {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Owns() @OneToMany(() => Block, (block) => block.page) blocks: Relation<Block>[];
}

/** Galleries and images are shared, and a block that embeds a page makes cycles. */
@Entity()
@Versioned()
export class Block {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('integer', { nullable: true }) pageId: number | null;
  @Column('integer', { nullable: true }) galleryId: number | null;
  @Column('integer', { nullable: true }) embedId: number | null;
  @ManyToOne(() => Page, (page) => page.blocks, { onDelete: 'CASCADE' }) page: Relation<Page> | null;
  @Owns() @ManyToOne(() => Gallery, { onDelete: 'SET NULL' }) gallery: Gallery | null;
  @Owns() @ManyToOne(() => Page, { onDelete: 'SET NULL' }) embed: Relation<Page> | null;
}

export const ENTITIES = { Page, Block, Gallery, Image };
