import { type MigrationOperations, Owns, ref, SnapshotMigration, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { afterEach, describe, expect, test } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { doctor, erase, schedules, tablesHolding } from '../support/maintenance.js';
import { expectRefusal, revisionsOf } from '../support/observations.js';
import {
  begin,
  EDITOR_A,
  EDITOR_B,
  mark,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
} from '../support/scenes.js';
import { Block, Page, SITE } from '../support/site.js';

@Entity()
@Versioned()
class Member {
  @PrimaryColumn('text') email: string;
  @Column('text') name: string;
  @Column('text', { name: 'Phone No. %s', nullable: true, unique: true }) phone: string | null;
  @DeleteDateColumn() deletedAt: Date | null;
}

@Entity()
@Versioned()
class Team {
  @PrimaryGeneratedColumn() id: number;
  @Owns() @ManyToMany(() => Member) @JoinTable() members: Member[];
}

const TOMORROW = new Date(Date.now() + 86_400_000);

describe('erasing', () => {
  const app = shareApplication({ entities: [...SITE, Member, Team], options: { scheduling: true } });
  let releases = 0;
  const copiedRelease = async () => ({
    release: (await app.releases.create({ number: `1.0.${++releases}`, copy: true })).number,
  });
  const newMember = async (name: string, phone: string | null = null) => {
    const member = await app.manager.save(
      app.manager.create(Member, { email: `${name}@example.test`, name, phone }),
    );
    await app.publishing.publish(member);
    return member;
  };
  const memberAt = (point, { email }: Member) =>
    app.stages.run(point, () => app.manager.findOneBy(Member, { email }));

  afterEach(async () => expect(await doctor(app).check()).toEqual([]));

  test('a record leaves no trace, not even its key in a link, and the rest reads as before', async () => {
    const [leaver, stayer] = [await newMember('leaver'), await newMember('stayer')];
    const team = await app.manager.save(app.manager.create(Team, { members: [leaver, stayer] }));
    await app.publishing.publish(team);
    const saved = await app.snapshots.createSnapshot(leaver, { message: 'Saved leaver' });
    await schedules(app).unpublish(leaver, { at: TOMORROW });
    const release = await copiedRelease();
    await app.manager.delete(Member, leaver.email);
    expect(await tablesHolding(app, 'leaver')).toHaveLength(11);

    expect(await erase(app).record(leaver)).toEqual({ count: 2 });

    expect(await tablesHolding(app, 'leaver')).toEqual([]);
    for (const point of ['live', release, { snapshot: saved.id }] as const) {
      const { members } = await app.history.getAtSnapshot(team, point);
      expect(members.map(({ name }) => name)).toEqual(['stayer']);
    }
    expect(await app.history.snapshot(saved.id)).toMatchObject({ origin: null, message: '', itemCount: 1 });
    expect(await statesOf(app, team)).toEqual(['published']);
    await expectRefusal(() => app.history.revisions(leaver), 'NOT_FOUND', 'has no history');
  });

  test('a record that the draft still holds is refused, even if it is soft-deleted', async () => {
    const member = await newMember('present');
    await expectRefusal(() => erase(app).record(member), 'REFUSED', 'still in the draft');
    await app.manager.softDelete(Member, member.email);
    await expectRefusal(() => erase(app).record(member), 'REFUSED', 'a soft delete keeps it');
    expect(await revisionsOf(app, member, 'name')).toEqual(['CREATED present', 'DELETED present']);
  });

  test('deleting and erasing share a transaction, and are undone together', async () => {
    const member = await newMember('undone');
    const { manager, rollBack } = await begin(app);
    await manager.delete(Member, member.email);
    expect(await erase(app).record(member, { manager })).toEqual({ count: 2 });
    await rollBack();
    expect((await memberAt('live', member)).name).toBe('undone');
  });

  test('a field of one record is null at every point, and other records keep theirs', async () => {
    const [member, other] = [await newMember('one', '555-0101'), await newMember('other', '555-0102')];
    const points = ['live', await copiedRelease(), await mark(app)];
    await expectRefusal(
      () => erase(app).field(member, 'phone'),
      'REFUSED',
      'Member one@example.test still has a value',
    );
    await app.manager.update(Member, member.email, { phone: null });

    expect(await erase(app).field(member, 'phone')).toEqual({ count: 1 });

    expect(await tablesHolding(app, '555-0101')).toEqual([]);
    for (const point of points) {
      expect(await memberAt(point, member)).toMatchObject({ name: 'one', phone: null });
      expect((await memberAt(point, other)).phone).toBe('555-0102');
    }
    expect(await statesOf(app, member)).toEqual(['published']);
  });

  test('a field of all records goes, from deleted ones too', async () => {
    const [, deleted] = [await newMember('kept', '555-0201'), await newMember('deleted', '555-0202')];
    await copiedRelease();
    await app.manager.delete(Member, deleted.email);
    await expectRefusal(() => erase(app).field(Member, 'phone'), 'REFUSED', 'Set it to null first');
    await app.sql('UPDATE member SET "Phone No. %s" = NULL');
    await erase(app).field(Member, 'phone');
    expect(await tablesHolding(app, '555-0')).toEqual([]);
  });

  test("with keepCurrent a required field takes the draft's value everywhere, and a rollback still works", async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Block, block.id, { text: 'a secret', position: 3 });
    const old = { snapshot: (await app.publishing.publish(page)).snapshot.id };
    await app.manager.update(Block, block.id, { text: 'redacted' });
    await app.publishing.publish(page);
    await app.manager.update(Block, block.id, { position: 4 });

    await erase(app).field(block, 'text', { keepCurrent: true });

    expect(await tablesHolding(app, 'a secret')).toEqual([]);
    expect(await outline(app, page, 'live')).toBe('page: redacted [image]');
    await app.history.rollback(page, old);
    expect(await app.manager.findOneBy(Block, { id: block.id })).toMatchObject({
      text: 'redacted',
      position: 3,
    });
  });

  test('keepCurrent is refused where it would break a unique value in a copied release', async () => {
    const [first, second] = [await newMember('first', 'x-1'), await newMember('second', 'x-2')];
    const release = await copiedRelease();
    await app.manager.update(Member, first.email, { phone: 'x-3' });
    await app.manager.update(Member, second.email, { phone: 'x-1' });
    await app.publishing.publish([first, second]);
    await expectRefusal(
      () => erase(app).field(second, 'phone', { keepCurrent: true }),
      'UNIQUE_CONFLICT',
      'the same Phone No.',
    );
    expect((await memberAt(release, second)).phone).toBe('x-2');
  });

  test('an author leaves revisions, publications, snapshots, releases and schedules, and others stay', async () => {
    const { page } = await app.authors.run(EDITOR_A, async () => {
      const site = await publishedPage(app);
      await copiedRelease();
      await schedules(app).unpublish(site.page, { at: TOMORROW });
      return site;
    });
    await app.authors.run(EDITOR_B, () => app.manager.update(Page, page.id, { title: 'by B' }));
    expect(await tablesHolding(app, 'Editor A')).toHaveLength(5);

    expect(await erase(app).author({ type: 'Robot', id: 'a' })).toEqual({ count: 0 });
    await erase(app).author({ type: 'User', id: 'a' });

    expect(await tablesHolding(app, 'Editor A')).toEqual([]);
    expect((await app.history.revisions(page)).items.map(({ author }) => author)).toEqual([
      EDITOR_B,
      null,
      null,
    ]);
  });

  test('what cannot be erased is refused by name', async () => {
    await expectRefusal(
      () => erase(app).field(Member, 'email'),
      'INVALID_ARGUMENT',
      'Erase the record instead',
    );
    await expectRefusal(
      () => erase(app).field(Member, 'fax'),
      'INVALID_ARGUMENT',
      'Member has no field "fax"',
    );
    await expectRefusal(() => erase(app).field(ref(Member, 'nobody'), 'phone'), 'NOT_FOUND', 'Member nobody');
    await expectRefusal(() => erase(app).field(undefined, 'phone'), 'NO_RECORD', 'Expected an entity');
    await expectRefusal(() => erase(app).record(ref(Member, 'nobody')), 'NOT_FOUND', 'Member nobody');
    await expectRefusal(() => erase(app).author(undefined), 'INVALID_ARGUMENT', 'a type and an id');
  });
});

test('columns that were dropped, excluded or added with a default can be erased', async () => {
  const url = await moduleDatabase();
  const first = await boot({ url });
  const { page } = await publishedPage(first);
  await first.sql(`ALTER TABLE page ADD COLUMN dropped text, ADD COLUMN filled text DEFAULT 'a fill'`);
  await doctor(first).repair();
  await first.sql(`UPDATE page SET dropped = 'an old value', slug = 'a private slug'`);
  await first.sql('ALTER TABLE page DROP COLUMN dropped');
  await first.close();
  const options = { content: [{ entity: Page, exclude: ['slug'] }] };
  const app = await boot({ url, options, typeorm: { synchronize: false } });
  await app.sql('UPDATE page SET filled = NULL');

  for (const [field, text] of Object.entries({
    dropped: 'an old value',
    slug: 'a private slug',
    filled: 'a fill',
  })) {
    expect(await tablesHolding(app, text)).not.toEqual([]);
    await erase(app).field(Page, field);
    expect(await tablesHolding(app, text)).toEqual([]);
  }
  expect((await app.manager.findOneBy(Page, { id: page.id })).slug).toBe('a private slug');
  expect(await doctor(app).check()).toEqual([]);
});

test('erasing a field reaches the values of an earlier column of that name, which a migration set aside', async () => {
  class NewSlugs1767225600000 extends SnapshotMigration {
    protected change(m: MigrationOperations): void {
      m.dropColumn('page', 'slug');
      m.addColumn('page', 'slug', { type: 'text', nullable: true });
    }
  }
  const app = await boot({ typeorm: { migrations: [NewSlugs1767225600000] } });
  await app.manager.insert(Page, { title: 'page', slug: 'a private slug' });
  await app.dataSource.runMigrations();
  expect(await tablesHolding(app, 'a private slug')).toEqual(['snapshots.stored_revision']);
  await erase(app).field(Page, 'slug');
  expect(await tablesHolding(app, 'a private slug')).toEqual([]);
});
