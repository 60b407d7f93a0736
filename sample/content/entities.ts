import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  Index,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

/** The sample stores no files: it draws each image in its colour. */
@Entity()
@Versioned({ title: 'caption' })
export class Image {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') caption!: string;
  @Column('text', { default: '#4f86a8' }) colour!: string;
}

@Entity()
@Versioned()
export class Gallery {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') name!: string;
  @Owns() @ManyToMany(() => Image) @JoinTable() images!: Image[];
}

@Entity()
@Versioned()
export class Page {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') title!: string;
  @Column('text', { unique: true }) slug!: string;
  @Owns({ order: 'position' }) @OneToMany(() => Block, (block) => block.page) blocks!: Relation<Block>[];
}

@Entity()
@Versioned({ title: 'heading', locale: 'language' })
export class Block {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') heading!: string;
  @Column('text', { default: '' }) text!: string;
  /** Markdown. */
  @Column('text', { default: '' }) details!: string;
  /** `en` or `de`. A block with none shows in both. */
  @Column('text', { nullable: true }) language!: string | null;
  @Column('integer') position!: number;
  @Index() @Column('integer') pageId!: number;
  @ManyToOne(() => Page, (page) => page.blocks, { onDelete: 'CASCADE' }) page!: Relation<Page>;
  @Owns() @ManyToOne(() => Gallery, { onDelete: 'SET NULL' }) gallery!: Gallery | null;
}

/** The entities, by their name in addresses. */
export const ENTITIES = { pages: Page, blocks: Block, galleries: Gallery, images: Image };

export type Kind = keyof typeof ENTITIES;
