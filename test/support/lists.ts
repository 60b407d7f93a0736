import { Owns, type Point, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  Unique,
  UpdateDateColumn,
} from 'typeorm';
import type { Application } from './application.js';

@Entity()
@Versioned()
export class Story {
  @PrimaryColumn('text') id: string;
  @Column('text', { default: '' }) title: string;
  @Owns({ order: 'position' }) @OneToMany(() => Scene, (scene) => scene.story) scenes: Relation<Scene>[];
}

@Entity()
@Unique(['storyId', 'position'], { deferrable: 'INITIALLY DEFERRED' })
@Versioned({ locale: 'locale' })
export class Scene {
  @PrimaryColumn('text') id: string;
  @Column('text', { default: '' }) text: string;
  @Column('text', { nullable: true }) locale: string;
  @Column('integer', { nullable: true }) position: number;
  @UpdateDateColumn() updatedAt: Date;
  @Column('text') storyId: string;
  @ManyToOne(() => Story, (story) => story.scenes, { onDelete: 'CASCADE' }) story: Relation<Story>;
}

let stories = 0;

/**
 * A published story, with scenes that are named by one letter. A list is written as 'X Y Z', or with its positions as
 * 'X10 Y20 Z-'. The letters a to c are English, d to f German, and capitals have no locale.
 */
export async function publishedStory(app: Application, list: string, family = `${++stories}`, options = {}) {
  const id = `${family}/${++stories}`;
  const story = ref(Story, id);
  const idOf = (name: string) => `${family}:${name}`;
  const localeOf = (name: string) => ({ a: 'en', b: 'en', c: 'en', d: 'de', e: 'de', f: 'de' })[name] ?? null;

  /** Makes the draft's list so, in one transaction. */
  const arrange = (wanted: string) =>
    app.manager.transaction(async (manager) => {
      const rows = wanted
        .split(' ')
        .filter(Boolean)
        .map(([name, ...digits], index) => ({
          id: idOf(name),
          locale: localeOf(name),
          position: digits[0] === '-' ? null : Number(digits.join('') || index + 1),
        }));
      const ids = rows.map((row) => row.id);
      await manager.query('DELETE FROM scene WHERE "storyId" = $1 AND id <> ALL ($2)', [id, ids]);
      await manager.query(
        `INSERT INTO scene (id, locale, position, "storyId")
         SELECT *, $1 FROM jsonb_to_recordset($2) given(id text, locale text, position integer)
         ON CONFLICT (id) DO UPDATE SET position = excluded.position, "storyId" = $1, "updatedAt" = now()`,
        [id, JSON.stringify(rows)],
      );
    });
  const rowsAt = (point: Point) =>
    app.stages.run(point, () =>
      app.manager.find(Scene, { where: { storyId: id }, order: { position: 'ASC', id: 'ASC' } }),
    );
  const nameOf = (scene: { id: unknown }) => String(scene.id).split(':')[1];

  await app.manager.insert(Story, { id });
  await arrange(list);
  await app.publishing.publish(story, options);
  return {
    story,
    family,
    arrange,
    scene: (name: string) => ref(Scene, idOf(name)),
    edit: (name: string, text = 'edited') => app.manager.update(Scene, idOf(name), { text }),
    order: async (point: Point = 'live') => (await rowsAt(point)).map(nameOf).join(' '),
    positions: async (point: Point = 'live') =>
      (await rowsAt(point)).map((row) => `${nameOf(row)}${row.position ?? '-'}`).join(' '),
    edited: async (point: Point = 'live') =>
      (await rowsAt(point))
        .filter(({ text }) => text)
        .map(nameOf)
        .join(' '),
    texts: async () => Object.fromEntries((await rowsAt('live')).map((row) => [nameOf(row), row.text])),
    names: (changes: { id: unknown }[]) => changes.map(nameOf).sort().join(' '),
    state: async (locale?: string) => (await app.publishing.status(story, { locale })).state,
  };
}

export type PublishedStory = Awaited<ReturnType<typeof publishedStory>>;
