import { Owns, Versioned } from 'nestjs-snapshots';
import { Column, Entity, Index, ManyToOne, OneToMany, PrimaryGeneratedColumn, type Relation } from 'typeorm';

// The model of the diff scenario. It is apart from the site, whose rows would otherwise grow in every scenario.

@Entity()
@Versioned()
export class Article {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text', { default: '' })
  text!: string;

  @Column('jsonb', { nullable: true })
  json!: object | null;

  @Owns({ order: 'position' })
  @OneToMany(() => Section, (section) => section.article)
  sections!: Relation<Section>[];
}

@Entity()
@Versioned()
export class Section {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('integer')
  position!: number;

  @Column('text')
  body!: string;

  @Index()
  @ManyToOne(() => Article, (article) => article.sections)
  article!: Relation<Article>;
}
