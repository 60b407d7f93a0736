import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

/** Not versioned. */
@Entity()
export class Writer {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('text') name: string;
}

@Entity()
@Versioned()
export class Desk {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
}

@Entity()
@Versioned()
export class Photo {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('text', { nullable: true }) file: string | null;
}

@Entity()
@Versioned()
export class Story {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
  @Column('text', { nullable: true }) teaser: string | null;
  @Column('jsonb', { nullable: true }) blocks: object | null;
  @Column('timestamptz', { nullable: true }) embargo: Date | null;
  @Column('date', { nullable: true }) issue: string | null;
  @Column('integer', { nullable: true }) deskId: number | null;
  @ManyToOne(() => Desk) desk: Desk | null;
  @ManyToOne(() => Writer) writer: Writer | null;
  @ManyToMany(() => Writer) @JoinTable() reviewers: Writer[];
  @Owns() @ManyToOne(() => Photo) photo: Photo | null;
  @Owns({ order: 'position' })
  @OneToMany(() => Section, (section) => section.story)
  sections: Relation<Section>[];
}

@Entity()
@Versioned()
export class Section {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('integer') position: number;
  @Column('integer') storyId: number;
  @ManyToOne(() => Story, (story) => story.sections, { onDelete: 'CASCADE' }) story: Relation<Story>;
}

export const NEWSROOM = [Story, Section, Photo, Desk, Writer];

export async function publishedStory(app, values: Partial<Story>, sections = 0): Promise<Story> {
  const story = await app.manager.save(app.manager.create(Story, values));
  await app.sql(
    `INSERT INTO section (name, position, "storyId") SELECT 'Section ' || n, n, $1 FROM generate_series(1, $2::integer) n`,
    [story.id, sections],
  );
  await app.publishing.publish(story);
  return story;
}

/** Moves the first section to the end, as an application does: every position changes. Then it edits the seventh. */
export async function moveFirstAndEdit(app, story: Story, sections: number): Promise<void> {
  await app.manager.transaction(async (manager) => {
    await manager.query(
      `UPDATE section SET position = CASE WHEN position = 1 THEN $2 ELSE position - 1 END WHERE "storyId" = $1`,
      [story.id, sections],
    );
    await manager.update(Section, { storyId: story.id, name: 'Section 7' }, { name: 'Section seven' });
  });
}
