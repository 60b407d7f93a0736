import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

@Entity()
@Versioned({ title: 'caption' })
export class Image {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') caption: string;
}

@Entity()
@Versioned()
export class Gallery {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Owns() @ManyToMany(() => Image) @JoinTable() images: Image[];
}

@Entity()
@Versioned()
export class Page {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('text', { unique: true, nullable: true }) slug: string | null;
  @Owns() @OneToMany(() => Block, (block) => block.page) blocks: Relation<Block>[];
}

@Entity()
@Versioned({ title: 'text' })
export class Block {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') text: string;
  @Column('integer', { default: 0 }) position: number;
  @Column('integer', { nullable: true }) pageId: number | null;
  @Column('integer', { nullable: true }) galleryId: number | null;
  @ManyToOne(() => Page, (page) => page.blocks, { onDelete: 'CASCADE' }) page: Relation<Page> | null;
  @Owns() @ManyToOne(() => Gallery, { onDelete: 'SET NULL' }) @JoinColumn() gallery: Gallery | null;
}

export const SITE = [Page, Block, Gallery, Image];

/** Saves Page > Block > Gallery > Image, with no event. */
export async function seedPage({ manager }, title = 'Home') {
  const image: Image = await manager.save(manager.create(Image, { caption: `${title} image` }));
  const gallery: Gallery = await manager.save(
    manager.create(Gallery, { name: `${title} gallery`, images: [image] }),
  );
  const page: Page = await manager.save(manager.create(Page, { title, slug: title.toLowerCase() }));
  const block: Block = await manager.save(
    manager.create(Block, { text: `${title} block`, pageId: page.id, galleryId: gallery.id }),
  );
  return { page, block, gallery, image };
}

/** Loads a page with its graph through TypeORM, at the active point. */
export function loadPage({ manager }, id: number): Promise<Page | null> {
  return manager.findOne(Page, {
    where: { id },
    relations: { blocks: { gallery: { images: true } } },
    order: { blocks: { position: 'ASC', id: 'ASC', gallery: { images: { id: 'ASC' } } } },
  });
}
