import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  Tree,
  TreeChildren,
  TreeParent,
  Unique,
} from 'typeorm';
import { beforeEach, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { shareApplication } from '../support/scenes.js';

@Entity()
@Versioned()
@Tree('materialized-path')
class Topic {
  @PrimaryColumn('integer') id: number;
  @TreeParent() parent: Topic;
  @TreeChildren() children: Topic[];
}

@Entity()
@Versioned()
@Unique(['level', 'slug'])
class Course {
  @PrimaryColumn('text') id: string;
  @Column('text') slug: string;
  @Column('enum', { enum: ['easy', 'hard'], default: 'easy' }) level: string;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Course) related: Course;
  @Owns() @OneToMany('Lesson', 'course') lessons: unknown[];
}

@Entity()
@Versioned()
class Lesson {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Course, (course) => course.lessons, { nullable: false }) course: Course;
}

@Entity()
@Versioned()
class Review {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Course, { nullable: false }) course: Course;
}

const app = shareApplication({ entities: [Topic, Course, Lesson, Review] });
const [a, b, c] = ['a', "b'", 'c'].map((id) => ref(Course, id));
const topics = [ref(Topic, 1), ref(Topic, 2)];
let major = 0;
let minor = 0;

const patch = (...records) =>
  app.releases.create({
    number: `${major}.${++minor}.0`,
    from: { release: `${major}.0.0` },
    with: records.map((record) => ({ record, from: 'draft' })),
  });

beforeEach(async () => {
  await app.stages.writeLive(async () => {
    await app.sql('TRUNCATE topic, course CASCADE');
    await app.sql(`
      INSERT INTO topic (id, "parentId", mpath) VALUES (1, NULL, '1.'), (2, 1, '1.2.');
      INSERT INTO course (id, slug) VALUES ('a', 'first'), ('b''', 'second');
      INSERT INTO review VALUES (1, 'a')`);
  });
  await app.releases.create({ number: `${++major}.0.0` });
});

it('refuses a patch that gives two records one unique value', async () => {
  await app.sql(`UPDATE course SET slug = 'old' WHERE id = 'a'`);
  await app.sql(`UPDATE course SET slug = 'first' WHERE id <> 'a'`);
  await expectRefusal(() => patch(b), 'UNIQUE_CONFLICT', /Course b' and Course a would clash/);
  expect(await app.releases.latest()).toMatchObject({ number: `${major}.0.0` });
  await patch(a, b);

  await app.sql(`UPDATE course SET level = 'hard' WHERE id <> 'a'`);
  await patch(b);
});

it('refuses a patch that leaves a record without its required target', async () => {
  await app.sql(`INSERT INTO course (id, slug) VALUES ('c', 'third'); INSERT INTO lesson VALUES (1, 'c')`);
  await expectRefusal(() => patch(ref(Lesson, 1)), 'PUBLISH_BLOCKED', /Course c would not .* by Lesson 1/);
  await patch(c);

  await app.sql(`DELETE FROM review; UPDATE course SET "deletedAt" = now() WHERE id = 'a'`);
  await expectRefusal(() => patch(a), 'PUBLISH_BLOCKED', /Course a would not .* by Review 1/);
  await patch(a, ref(Review, 1));
});

it('refuses a patch and a preview that have a cycle in a tree', async () => {
  await app.sql(`
    UPDATE topic SET "parentId" = NULL, mpath = '2.' WHERE id = 2;
    UPDATE topic SET "parentId" = 2, mpath = '2.1.' WHERE id = 1`);
  const { id: batch } = await app.batches.create({ name: 'Moved' });
  await app.batches.add(batch, topics[0]);
  const { token } = await app.previews.create({ record: topics[0] });
  const trees = (point) => app.stages.run(point, () => app.manager.getTreeRepository(Topic).findTrees());
  for (const call of [() => patch(topics[0]), () => trees({ batch }), () => trees({ preview: token })])
    await expectRefusal(call, 'PUBLISH_BLOCKED', 'would form a cycle by parentId');

  await app.batches.add(batch, topics[1]);
  for (const point of [{ batch }, { release: (await patch(...topics)).number }])
    expect(await trees(point)).toMatchObject([{ id: 2, children: [{ id: 1 }] }]);
});

it('lets a plain relation keep a cycle that the draft has too', async () => {
  await app.stages.writeLive(() => app.sql(`UPDATE course SET "relatedId" = 'a' WHERE id <> 'a'`));
  await app.releases.create({ number: `${++major}.0.0` });
  await app.sql(`UPDATE course SET "relatedId" = 'b''' WHERE id = 'a'`);
  const { token } = await app.previews.create({ record: a });
  for (const point of [{ preview: token }, { release: (await patch(a)).number }]) {
    const found = await app.stages.run(point, () =>
      app.manager.find(Course, { relations: { related: true }, order: { id: 'ASC' } }),
    );
    expect(found.map(({ related }) => related.id)).toEqual(["b'", 'a']);
  }
});
