import { Owns, type Point, ref, Versioned } from 'nestjs-snapshots';
import { resetContent } from 'nestjs-snapshots/testing';
import { Check, Column, Entity, Index, ManyToOne, OneToMany, PrimaryColumn, type Relation } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { shareApplication } from '../support/scenes.js';

@Entity()
@Versioned()
@Index(['slug'], { unique: true, where: 'NOT archived' })
@Check('low <= high')
class Course {
  @PrimaryColumn('text') id: string;
  @Column('text') slug: string;
  @Column('text', { default: 'old' }) title: string;
  @Column('boolean', { default: false }) archived: boolean;
  @Column('integer', { default: 5 }) low: number;
  @Column('integer', { default: 9 }) high: number;
  @Owns() @OneToMany(() => Lesson, (lesson) => lesson.course) lessons: Relation<Lesson>[];
}

@Entity()
@Versioned()
class Lesson {
  @PrimaryColumn('text') id: string;
  @ManyToOne(() => Course, (course) => course.lessons) course: Relation<Course>;
}

@Entity()
@Versioned()
class Advert {
  @PrimaryColumn('text') id: string;
  @ManyToOne(() => Course, { nullable: false }) course: Relation<Course>;
}

const app = shareApplication({ entities: [Course, Lesson, Advert] });
const [A, B, C] = ['a', 'b', 'c'].map((id) => ref(Course, id));
const publish = async (...records: object[]) => (await app.publishing.publish(records))[0].snapshot.id;
const rowsAt = (point: Point, sql: string) =>
  app.stages.run(point, async () => (await app.sql(sql)).map((row) => Object.values(row).join(' ')));
const liveCourses = () => rowsAt('live', 'SELECT id, slug, title FROM course ORDER BY id');

let firstPublish: string;
beforeEach(async () => {
  await resetContent(app.nest);
  await app.sql(`INSERT INTO course (id, slug) VALUES ('a', 'a'), ('b', 'b'), ('c', 'c');
    INSERT INTO lesson VALUES ('of a', 'a'), ('of b', 'b')`);
  firstPublish = await publish(A, B);
});

/** The undo fails with this code, and with skipConflicts it is done. Returns the conflicts. */
async function skipping(snapshot: string, code: string): Promise<string[]> {
  await expect(app.publishing.undo(snapshot)).rejects.toMatchObject({ code });
  const dry = await app.publishing.undo(snapshot, { skipConflicts: true, dryRun: true });
  const { changes, conflicts } = await app.publishing.undo(snapshot, { skipConflicts: true });
  expect(dry).toMatchObject({ changes, conflicts });
  return conflicts.map(({ subject, properties }) => [subject.id, ...properties].join(' '));
}

describe('an undo on live skips', () => {
  it('a unique value that has been taken since', async () => {
    await app.sql(`UPDATE course SET slug = slug || '2', title = 'new' WHERE id <> 'c'`);
    const bad = await publish(A, B);
    await app.manager.update(Course, 'c', { slug: 'a' });
    await publish(C);

    expect(await skipping(bad, 'UNIQUE_CONFLICT')).toEqual(['a slug']);
    expect(await liveCourses()).toEqual(['a a2 old', 'b b old', 'c a old']);
  });

  it('a record whose unique value has been taken, with what it owns', async () => {
    const [{ snapshot }] = await app.publishing.unpublish([A, B]);
    await app.manager.update(Course, 'a', { slug: 'a2' });
    await app.manager.update(Course, 'c', { slug: 'a' });
    await publish(C);

    expect(await skipping(snapshot.id, 'UNIQUE_CONFLICT')).toEqual(['a', 'of a']);
    expect(await liveCourses()).toEqual(['b b old', 'c a old']);
    expect(await rowsAt('live', 'SELECT id FROM lesson')).toEqual(['of b']);
  });

  it('a new record that another requires by now, with what it owns', async () => {
    await app.sql(`INSERT INTO advert VALUES ('advert', 'a')`);
    await publish(ref(Advert, 'advert'));

    expect(await skipping(firstPublish, 'PUBLISH_BLOCKED')).toEqual(['a']);
    expect(await liveCourses()).toEqual(['a a old']);
    expect(await rowsAt('live', 'SELECT id FROM lesson')).toEqual(['of a']);
  });

  it('a value that would break a check', async () => {
    await app.manager.update(Course, 'a', { low: 1, title: 'new' });
    const bad = await publish(A);
    await app.manager.update(Course, 'a', { high: 2 });
    await publish(A);

    expect(await skipping(bad, 'PUBLISH_BLOCKED')).toEqual(['a low']);
    expect(await liveCourses()).toEqual(['a a old', 'b b old']);
  });
});

describe('a preview under a partial unique index', () => {
  async function previewedSlugs(record: object): Promise<string[]> {
    const { token } = await app.previews.create({ record });
    return rowsAt({ preview: token }, 'SELECT slug FROM course ORDER BY id');
  }

  it('shows a value that only a row outside the index shares', async () => {
    await app.manager.update(Course, 'c', { slug: 'a', archived: true });
    expect(await previewedSlugs(C)).toEqual(['a', 'b', 'a']);
  });

  it('is refused if a row enters the index with a value that is taken', async () => {
    await app.manager.update(Course, 'b', { slug: 'a', archived: true });
    await publish(B);
    await app.manager.update(Course, 'a', { archived: true });
    await app.manager.update(Course, 'b', { archived: false });
    await expect(previewedSlugs(B)).rejects.toMatchObject({ code: 'UNIQUE_CONFLICT' });
  });
});
