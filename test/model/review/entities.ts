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

/** Pages and blocks share images. */
@Entity()
@Versioned()
export class Image {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
}

@Entity()
@Versioned()
export class Page {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
  @Owns({ order: 'position' }) @OneToMany(() => Block, (block) => block.page) blocks: Relation<Block>[];
  @Owns() @ManyToMany(() => Image) @JoinTable({ name: 'link' }) images: Image[];
}

@Entity()
@Versioned({ locale: 'locale' })
export class Block {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
  @Column('text', { nullable: true }) locale: string | null;
  @Column('integer') position: number;
  @Column('integer') pageId: number;
  @Column('integer', { nullable: true }) imageId: number | null;
  @ManyToOne(() => Page, (page) => page.blocks, { nullable: false, onDelete: 'CASCADE' })
  page: Relation<Page>;
  @Owns() @ManyToOne(() => Image, { onDelete: 'SET NULL' }) image: Image | null;
}

export const ENTITIES = { Page, Block, Image };

/** All rows, as those of a `Site`. */
export const ROWS = `
  SELECT 'Page ' || id AS name, to_jsonb(page) - 'id' AS row FROM page
  UNION ALL SELECT 'Block ' || id, to_jsonb(block) - 'id' FROM block
  UNION ALL SELECT 'Image ' || id, to_jsonb(image) - 'id' FROM image
  UNION ALL SELECT concat_ws(' ', 'Link', "pageId", "imageId"), '{}' FROM link`;
