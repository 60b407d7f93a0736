// The application that the dumps were made from. It changes only together with them.
import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

@Entity()
@Versioned()
export class Tag {
  @PrimaryColumn('text') name: string;
}

@Entity()
@Versioned({ exclude: ['secret'] })
export class Article {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { unique: true }) title: string;
  @Column('enum', { enum: ['news', 'essay'] }) kind: string;
  @Column('jsonb', { nullable: true }) meta: object | null;
  @Column('timestamptz', { nullable: true }) due: Date | null;
  @Column('text', { nullable: true }) secret: string | null;
  @Owns()
  @OneToMany(() => Section, (section) => section.article, { cascade: true })
  sections: Relation<Section>[];
  @Owns() @ManyToMany(() => Tag, { cascade: true }) @JoinTable() tags: Tag[];
}

@Entity()
@Versioned({ title: 'text' })
export class Section {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') text: string;
  @DeleteDateColumn({ type: 'timestamptz' }) deletedAt: Date | null;
  @ManyToOne(() => Article, (article) => article.sections, { onDelete: 'CASCADE' })
  article: Relation<Article>;
}

@Entity()
@Versioned({ staged: false })
export class Setting {
  @PrimaryColumn('text') scope: string;
  @PrimaryColumn('text') name: string;
  @Column('text') value: string;
}

export const ENTITIES = [Article, Section, Tag, Setting];
