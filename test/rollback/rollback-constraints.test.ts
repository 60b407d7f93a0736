import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryGeneratedColumn,
  type Relation,
  Unique,
  VersionColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { countRows, expectRefusal } from '../support/observations.js';
import { listed, mark, shareApplication } from '../support/scenes.js';

@Entity()
class Licence {
  @PrimaryGeneratedColumn() id: number;
}

@Entity()
@Versioned({ exclude: ['secret'], ignore: ['views'] })
class Course {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: 'course' }) name: string;
  @Column('text', { nullable: true }) secret: string;
  @Column('integer', { default: 0 }) views: number;
  @VersionColumn({ default: 1 }) version: number;
  @Column('integer', { nullable: true }) firstId: number;
  @OneToOne(() => Lesson) @JoinColumn() first: Relation<Lesson>;
  @Owns() @OneToMany(() => Lesson, (lesson) => lesson.course) lessons: Relation<Lesson>[];
  @Owns() @OneToMany(() => Note, (note) => note.course) notes: Relation<Note>[];
}

@Entity()
@Unique(['courseId', 'position'])
@Versioned()
class Lesson {
  @PrimaryGeneratedColumn('identity', { generatedIdentity: 'ALWAYS' }) id: number;
  @Column('varchar', { length: 12, unique: true }) name: string;
  @Column('text', { generatedType: 'STORED', asExpression: 'upper(name)' }) shout: string;
  @Column('integer') position: number;
  @Column('integer') courseId: number;
  @Column('integer', { nullable: true }) licenceId: number;
  @ManyToOne(() => Course, (course) => course.lessons, { onDelete: 'CASCADE' }) course: Relation<Course>;
  @ManyToOne(() => Licence, { onDelete: 'SET NULL' }) licence: Licence;
}

@Entity()
@Index(['name'], { unique: true, where: '"deletedAt" IS NULL' })
@Index(['course'], { unique: true, where: 'pinned' })
@Versioned()
class Note {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('boolean', { default: false }) pinned: boolean;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Course, (course) => course.notes, { nullable: false }) course: Relation<Course>;
}

@Entity()
class Comment {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Lesson, { onDelete: 'CASCADE' }) lesson: Lesson;
}

const app = shareApplication({ entities: [Licence, Course, Lesson, Note, Comment] });

async function addLesson(course, name: string, position: number): Promise<number> {
  const sql = 'INSERT INTO lesson (name, position, "courseId") VALUES ($1, $2, $3) RETURNING id';
  return (await app.sql(sql, [name, position, course.id]))[0].id;
}

async function courseWith(...names: string[]) {
  const course = ref(Course, (await app.sql('INSERT INTO course DEFAULT VALUES RETURNING id'))[0].id);
  const ids = [];
  for (const [position, name] of names.entries()) ids.push(await addLesson(course, name, position));
  return { course, ids, point: await mark(app) };
}

const lessonsOf = async (course) =>
  (await app.manager.find(Lesson, { where: { courseId: course.id }, order: { id: 'ASC' } })).map(
    ({ name, position }) => `${position} ${name}`,
  );

const set = (id: number, values: Partial<Lesson>) => app.manager.update(Lesson, id, values);

describe('a rollback', () => {
  it('swaps unique values back, of text and of a composite key, with one revision a row', async () => {
    const { course, ids, point } = await courseWith('a', 'b');
    await set(ids[0], { name: 'spare', position: 9 });
    await set(ids[1], { name: 'a', position: 0 });
    await set(ids[0], { name: 'b', position: 1 });
    await app.history.rollback(course, point);
    expect(await lessonsOf(course)).toEqual(['0 a', '1 b']);
    expect((await app.history.revisions(ref(Lesson, ids[1]))).items.map(({ data }) => data.name)).toEqual([
      'b',
      'a',
      'b',
    ]);
  });

  it('gives positions back that lie above all the present ones', async () => {
    const { course, ids } = await courseWith('p', 'q', 'r');
    const arrange = async (...positions: number[]) => {
      await app.sql('UPDATE lesson SET position = position + 100 WHERE id = ANY ($1)', [ids]);
      for (const [index, position] of positions.entries()) await set(ids[index], { position });
    };
    await arrange(1004, 1000, 1001);
    const point = await mark(app);
    await arrange(1000, 1001, 1002);
    await app.history.rollback(course, point);
    expect(await lessonsOf(course)).toEqual(['1004 p', '1000 q', '1001 r']);
  });

  it('hands the one place in a partial unique index back, in either direction', async () => {
    const { course } = await courseWith();
    const add = (pinned: boolean) =>
      app.manager.save(Note, { name: 'same', pinned, course: { id: course.id as number } });
    const first = await add(true);
    const points = [await mark(app)];
    await app.manager.update(Note, first.id, { deletedAt: new Date() });
    const second = await add(false);
    points.push(await mark(app));
    for (const [index, { id }] of [first, second].entries()) {
      await app.history.rollback(course, points[index]);
      expect(await app.manager.findBy(Note, { name: 'same' })).toMatchObject([{ id }]);
    }

    await app.manager.update(Note, first.id, { name: 'other', deletedAt: null });
    const firstPinned = await mark(app);
    await app.manager.update(Note, first.id, { pinned: false });
    await app.manager.update(Note, second.id, { pinned: true });
    const secondPinned = await mark(app);
    for (const [point, { id }] of [
      [firstPinned, first],
      [secondPinned, second],
    ] as const) {
      await app.history.rollback(course, point);
      expect(await app.manager.findBy(Note, { pinned: true })).toMatchObject([{ id }]);
    }
  });

  it('gives a unique value back from a later record to a deleted one', async () => {
    const { course, ids, point } = await courseWith('c');
    await app.manager.delete(Lesson, ids[0]);
    await addLesson(course, 'c', 0);
    await app.history.rollback(course, point);
    expect(await app.manager.findBy(Lesson, { name: 'c' })).toMatchObject([{ id: ids[0] }]);
  });

  it('brings back, and removes, rows whose foreign keys form a cycle', async () => {
    const { course, ids, point: noCycle } = await courseWith('d');
    const later = await addLesson(course, 'e', 1);
    await app.manager.update(Course, course.id, { firstId: later });
    const cycle = await mark(app);
    await app.manager.delete(Course, course.id);
    await app.history.rollback(course, cycle);
    expect(await app.history.getAtSnapshot(course, 'draft')).toMatchObject({
      firstId: later,
      lessons: [{ id: ids[0] }, { id: later }],
    });
    await app.history.rollback(course, noCycle);
    expect(await app.history.getAtSnapshot(course, 'draft')).toMatchObject({
      firstId: null,
      lessons: [{ id: ids[0] }],
    });
  });

  it('keeps an always-identity key and recomputes a generated column', async () => {
    const { course, ids, point } = await courseWith('f');
    const lesson = (at) => app.stages.run(at, () => app.manager.findOneBy(Lesson, { id: ids[0] }));
    await set(ids[0], { name: 'g' });
    const { snapshot } = await app.publishing.publish(course);
    expect((await lesson('live')).shout).toBe('G');
    await app.manager.delete(Lesson, ids[0]);
    await app.history.rollback(course, point);
    expect((await lesson('draft')).shout).toBe('F');
    await app.history.rollback(course, { snapshot: snapshot.id });
    expect((await lesson('draft')).shout).toBe('G');
  });

  it('leaves excluded and ignored columns alone', async () => {
    const { course, point } = await courseWith();
    await app.manager.update(Course, course.id, { name: 'edited', secret: 'new', views: 5 });
    await app.history.rollback(course, point);
    expect(await app.history.getAtSnapshot(course, 'draft')).toMatchObject({
      name: 'course',
      secret: 'new',
      views: 5,
      version: 3,
    });
  });

  it('recovers a soft-deleted record, and soft-deletes a later one', async () => {
    const { course } = await courseWith();
    const add = (name: string) => app.manager.save(Note, { name, course: { id: course.id as number } });
    const old = await add('old');
    const point = await mark(app);
    await app.manager.softDelete(Note, old.id);
    await add('later');
    expect(listed((await app.history.rollback(course, point)).changes)).toEqual([
      'DELETED later',
      'RESTORED old',
    ]);
    expect(
      await app.manager.find(Note, {
        where: { course: { id: course.id as number } },
        withDeleted: true,
        order: { id: 'ASC' },
      }),
    ).toMatchObject([
      { name: 'old', deletedAt: null },
      { name: 'later', deletedAt: expect.any(Date) },
    ]);
  });
});

describe('a rollback is refused, naming the record and the column, with nothing written,', () => {
  async function expectBlocked({ course, point }, code: string, text: RegExp) {
    await app.manager.update(Course, course.id, { name: 'edited' });
    const revisions = await countRows(app, 'snapshots.revision');
    for (const dryRun of [true, false])
      await expectRefusal(() => app.history.rollback(course, point, { dryRun }), code, text);
    expect(await countRows(app, 'snapshots.revision')).toBe(revisions);
    expect((await app.manager.findOneBy(Course, { id: course.id })).name).toBe('edited');
  }

  it('when a unique value is now taken', async () => {
    const scene = await courseWith('taken');
    await set(scene.ids[0], { name: 'renamed' });
    const { ids } = await courseWith('taken');
    await expectBlocked(
      scene,
      'UNIQUE_CONFLICT',
      new RegExp(`(?=.*Lesson ${scene.ids[0]}\\b)(?=.*Lesson ${ids[0]}\\b).*same name`),
    );
  });

  it('when swapped values cannot be moved out of the way', async () => {
    const scene = await courseWith('x', 'y');
    await set(scene.ids[0], { name: 'z' });
    await set(scene.ids[1], { name: 'x' });
    await set(scene.ids[0], { name: 'y' });
    await app.sql('ALTER TABLE lesson ADD CONSTRAINT short CHECK (length(name) = 1) NOT VALID');
    await expectBlocked(
      scene,
      'ROLLBACK_BLOCKED',
      new RegExp(`Lesson (${scene.ids.join('|')}).*name.*DEFERRABLE`),
    );
    await app.sql('ALTER TABLE lesson DROP CONSTRAINT short');
  });

  it('when swapped values are required references, which have no spare value', async () => {
    const scene = await courseWith('v', 'w');
    await app.sql('CREATE TABLE room (id integer PRIMARY KEY); INSERT INTO room VALUES (0), (1), (2)');
    await app.sql('ALTER TABLE lesson ADD FOREIGN KEY (position) REFERENCES room NOT VALID');
    for (const [index, position] of [
      [0, 2],
      [1, 0],
      [0, 1],
    ])
      await set(scene.ids[index], { position });
    await expectBlocked(
      scene,
      'ROLLBACK_BLOCKED',
      new RegExp(`Lesson (${scene.ids.join('|')}).*position.*DEFERRABLE`),
    );
    await app.sql('DROP TABLE room CASCADE');
  });

  it('when a referenced row is gone', async () => {
    const { course, ids } = await courseWith('licensed');
    const licence = await app.manager.save(new Licence());
    await set(ids[0], { licenceId: licence.id });
    const point = await mark(app);
    await app.manager.remove(licence);
    await expectBlocked(
      { course, point },
      'ROLLBACK_BLOCKED',
      new RegExp(`Lesson ${ids[0]}.*licenceId.*gone`),
    );
  });

  it('when removing a later record would cascade into rows outside the graph', async () => {
    const scene = await courseWith();
    const id = await addLesson(scene.course, 'discussed', 0);
    await app.manager.insert(Comment, { lesson: { id } });
    await expectBlocked(scene, 'ROLLBACK_BLOCKED', new RegExp(`Lesson ${id}.*comment.*lessonId`));
    expect(await app.manager.count(Comment)).toBe(1);
  });

  it('when an old value breaks a new check', async () => {
    const scene = await courseWith('banned');
    await set(scene.ids[0], { name: 'allowed' });
    await app.sql("ALTER TABLE lesson ADD CONSTRAINT polite CHECK (name <> 'banned')");
    await expectBlocked(scene, 'ROLLBACK_BLOCKED', new RegExp(`Lesson ${scene.ids[0]}.*name.*polite`));
  });

  it('when an old value breaks a constraint that is checked at commit', async () => {
    const { course, ids } = await courseWith('deferred');
    await app.sql('CREATE TABLE seat (position integer PRIMARY KEY)');
    const point = await mark(app);
    await app.sql('INSERT INTO seat VALUES (7)');
    await set(ids[0], { position: 7 });
    await app.sql(
      'ALTER TABLE lesson ADD CONSTRAINT seated FOREIGN KEY (position) REFERENCES seat DEFERRABLE INITIALLY DEFERRED NOT VALID',
    );
    await expectBlocked(
      { course, point },
      'ROLLBACK_BLOCKED',
      new RegExp(`Lesson ${ids[0]}.*position.*gone`),
    );
    await app.sql('DROP TABLE seat CASCADE');
  });
});
