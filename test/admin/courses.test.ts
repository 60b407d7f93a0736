import { Owns, PruneService, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Admin, at, EDITOR_A, startAdmin, titles } from './support/admin.js';

/** Not versioned. */
@Entity()
class Teacher {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('text') name: string;
}

@Entity()
@Versioned()
class Course {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('text') title: string;
  @Column('text', { array: true, default: '{}' }) topics: string[];
  @DeleteDateColumn() deletedAt: Date;
  @ManyToMany(() => Teacher) @JoinTable() teachers: Teacher[];
  @Owns({ order: 'place' })
  @OneToMany(() => Lesson, (lesson) => lesson.course, { cascade: true })
  lessons: Relation<Lesson>[];
  @Owns() @OneToMany(() => Notice, (notice) => notice.course, { cascade: true }) notices: Relation<Notice>[];
}

@Entity()
@Versioned()
class Lesson {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('text') title: string;
  @Column('integer') place: number;
  @ManyToOne(() => Course, (course) => course.lessons, { nullable: false }) course: Relation<Course>;
}

@Entity()
@Versioned({ staged: false })
class Notice {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('text') title: string;
  @ManyToOne(() => Course, (course) => course.notices) course: Relation<Course>;
}

let app: Admin;
beforeAll(async () => {
  app = await startAdmin('Fastify', {
    entities: [Course, Lesson, Notice, Teacher],
  });
});
afterAll(() => app.close());

async function publishedCourse(title: string, notices = []) {
  const lessons = [1, 2, 3].map((place) => ({ title: `${title} ${place}`, place }));
  const course = await app.manager.save(app.manager.create(Course, { title, lessons, notices }));
  const { snapshot } = await app.publishing.publish(course);
  return Object.assign(course, { first: `snapshot:${snapshot.id}` });
}

const planOf = async (record, body) => (await app.post(`record/plan?${at(record)}`, body)).body;
const effectsOf = async (record, query = '') =>
  (await app.get(`record/timeline?${at(record)}${query}`)).items.map(({ effect }) => effect);

it('says when a rollback or the restore of a release would change live, through a record that has no draft', async () => {
  const course = await publishedCourse('Bread', [{ title: 'Room 1' }]);
  await app.releases.create({ number: '1.0.0' });
  const reach = async () => [
    (await planOf(course, { action: 'rollback', point: course.first })).reachesLive,
    (await app.post('releases/1.0.0/plan', { to: 'draft' })).body.reachesLive,
  ];
  await app.edit(course, { title: 'Cake' });
  expect(await reach()).toEqual([undefined, undefined]);
  await app.edit(course.notices[0], { title: 'Room 2' });
  expect(await reach()).toEqual([true, true]);

  const [latest] = await effectsOf(course.notices[0], '&published=true');
  expect(latest.changes).toMatchObject([{ action: 'MODIFIED', title: 'Room 2' }]);
  await app.releases.remove('1.0.0');
});

it('keeps the order of all lessons if the move of one is held back', async () => {
  const course = await publishedCourse('Soup');
  await app.edit(course.lessons[1], { title: 'Broth' });
  await app.sql('UPDATE lesson SET place = place % 3 + 1 WHERE "courseId" = $1', [course.id]);
  const { changes } = await planOf(course, { action: 'publish', except: [] });
  const moved = changes.find(({ fields }) => fields?.some(({ property }) => property === 'place'));
  expect(moved).toMatchObject({ title: 'Soup 3', canHold: true });

  for (const properties of [['place'], undefined]) {
    const except = [{ type: moved.type, id: moved.id, properties }];
    expect(titles((await planOf(course, { action: 'publish', except })).changes)).toEqual(['Broth']);
  }
});

it('lists the lessons that leave live with a soft-deleted course, and does not call them pending afterwards', async () => {
  const course = await publishedCourse('Jam');
  await app.manager.softDelete(Course, course.id);
  const { changes } = await planOf(course, { action: 'publish' });
  expect(changes.map(({ action, title }) => `${action} ${title}`).sort()).toEqual([
    'DELETED Jam',
    'UNPUBLISHED Jam 1',
    'UNPUBLISHED Jam 2',
    'UNPUBLISHED Jam 3',
  ]);
  expect(titles((await app.get('pending?search=jam')).items)).toEqual(['Jam']);
  await app.publishing.publish(course);
  expect((await app.get('pending?search=jam')).items).toEqual([]);
});

it("gives another program's write its own entry, unless the application names authors only in events", async () => {
  const course = await publishedCourse('Rice');
  const kinds = async () => (await effectsOf(course)).map(({ kind, changes }) => [kind, ...titles(changes)]);
  await app.sql(`UPDATE lesson SET title = 'Imported' WHERE id = $1`, [course.lessons[0].id]);
  await app.edit(course, { title: 'Pilaf' });
  expect((await kinds()).slice(0, 2)).toEqual([
    ['snapshot', 'Pilaf'],
    ['edit', 'Imported'],
  ]);

  await app.manager.update(Course, course.id, { title: 'Risotto' });
  await app.events.emitAsync('formSubmitted.save', { record: course, author: EDITOR_A });
  expect((await kinds()).slice(0, 2)).toEqual([
    ['snapshot', 'Risotto'],
    ['snapshot', 'Pilaf'],
  ]);
});

it('names a linked record that is not versioned in every list, and aligns an array column', async () => {
  const course = await publishedCourse('Pasta');
  await app.edit(course, { topics: ['flour', 'eggs'] });
  await app.publishing.publish(course);
  const teacher = await app.manager.save(Teacher, { name: 'Teacher one' });
  await app.manager.save(Course, { id: course.id, teachers: [teacher], topics: ['salt', 'flour', 'eggs'] });

  const { root } = await app.get(`record/diff?${at(course)}`);
  expect(root.links).toMatchObject([{ target: { title: 'Teacher one' }, hasHistory: false }]);
  expect(root.fields[0].paths).toMatchObject([{ path: '0', change: 'added', to: 'salt' }]);
  const lists = [
    (await effectsOf(course))[0].changes,
    (await planOf(course, { action: 'publish' })).changes,
    (await app.get(`record/activity?${at(course)}`)).items.map(({ subject }) => subject),
    (await app.get(`log?${at(course)}`)).items.flatMap(({ target }) => target ?? []),
  ];
  for (const list of lists) expect(titles(list)).toContain('Teacher one');
});

it('keeps what each entry did after pruning, and offers no point that is gone', async () => {
  const course = await publishedCourse('Salad');
  await app.edit(course.lessons[0], { title: 'Greens' });
  await app.edit(course.lessons[0], { title: 'Dressing' });
  await app.publishing.publish(course);
  await app.nest.get(PruneService).prune({ olderThan: new Date() });

  const effects = await effectsOf(course);
  expect(
    effects.slice(0, 2).map(({ changes }) => changes.map(({ action, title }) => `${action} ${title}`)),
  ).toEqual([['PUBLISHED Dressing'], ['MODIFIED Dressing']]);
  expect(effects.some(({ isPruned }) => isPruned)).toBe(true);
  for (const { point, before, isPruned } of effects) {
    const status = async (given: string) =>
      (await app.call('get', `record/content?${at(course)}&point=${given}`)).status;
    expect(await status(point)).toBe(isPruned ? 410 : 200);
    if (before) expect(await status(before)).toBe(200);
  }
});
