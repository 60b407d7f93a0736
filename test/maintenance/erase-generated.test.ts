import { ref, Scheduler, Versioned } from 'nestjs-snapshots';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { afterEach, describe, expect, test } from 'vitest';
import { type ManualScheduler, SCHEDULING } from '../admin/support/admin.js';
import { boot } from '../support/application.js';
import { doctor, erase, schedules, tablesHolding } from '../support/maintenance.js';
import { expectRefusal, logged, revisionsOf } from '../support/observations.js';
import { mark, shareApplication, statesOf } from '../support/scenes.js';

const generated = (asExpression: string) => ({
  asExpression,
  generatedType: 'STORED' as const,
  nullable: true,
});

@Entity()
@Versioned({ title: 'label', exclude: ['token'], unstaged: ['phone', 'visits', 'calls'] })
class Person {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('text', { nullable: true }) email: string | null;
  @Column('text', { nullable: true }) token: string | null;
  @Column('text', { nullable: true }) phone: string | null;
  @Column('integer', { default: 0 }) visits: number;
  @Index({ unique: true }) @Column('text', generated('lower(email)')) lowered: string | null;
  @Column('text', { ...generated(`name || ' ' || coalesce(email, '-')`), nullable: false }) label: string;
  @Column('tsvector', generated(`to_tsvector('simple', name || ' ' || coalesce(email, ''))`)) words: string;
  @Column('text', generated(`coalesce(email, '') || '/' || coalesce(token, '')`)) signed: string;
  @Column('text', generated(`coalesce(phone, '-') || ' ' || visits::text`)) calls: string;
  @Column('text', generated('upper(name)')) shouted: string;
}

@Entity()
@Versioned()
class Appointment {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Person, { nullable: false, onDelete: 'CASCADE' }) person: Person;
}

describe('erasing a field that others are generated from', () => {
  const app = shareApplication({ entities: [Person, Appointment], options: SCHEDULING });
  const published = async (values: Partial<Person>) => {
    const { identifiers } = await app.manager.insert(Person, values);
    const person = ref(Person, identifiers[0].id);
    await app.publishing.publish(person);
    return { person, id: person.id as number };
  };
  const at = (point, where) => app.stages.run(point, () => app.manager.findOneBy(Person, where));
  const expectGone = async (...texts: string[]) => {
    for (const text of texts) expect(await tablesHolding(app, text)).toEqual([]);
  };

  afterEach(async () => expect(await doctor(app).check()).toEqual([]));

  test('leaves nothing of it, and each point gets what its own values give', async () => {
    const { person, id } = await published({ name: 'First', email: 'Leaver@example.test' });
    const other = await published({ name: 'Other', email: 'Stayer@example.test' });
    const first = await mark(app);
    await app.releases.create({ number: '1.0.0', copy: true });
    await app.manager.update(Person, id, { name: 'Second' });
    const { snapshot } = await app.publishing.publish(person);
    const { token } = await app.previews.create({ record: person });
    await app.manager.update(Person, id, { name: 'Pending', email: null });
    const cursorsBefore = await app.sql('SELECT id FROM snapshots.feed_commit');

    expect(await erase(app).field(person, 'email')).toEqual({ count: 2 });

    await expectGone('Leaver@', 'leaver@');
    for (const [point, name] of [
      [first, 'First'],
      [{ release: '1.0.0' }, 'First'],
      ['live', 'Second'],
    ] as const) {
      const words = `'${name.toLowerCase()}':1`;
      expect(await at(point, { id })).toMatchObject({ lowered: null, label: `${name} -`, words });
      expect(await at(point, { lowered: 'leaver@example.test' })).toBeNull();
    }
    expect(await at({ preview: token }, { id })).toMatchObject({ lowered: null });
    expect(await at('live', { id: other.id })).toMatchObject({ lowered: 'stayer@example.test' });
    expect((await app.history.snapshot(snapshot.id)).origin.title).toBe('Second -');
    expect(await app.sql('SELECT id FROM snapshots.feed_commit')).toHaveLength(cursorsBefore.length + 1);
  });

  test('with keepCurrent, they follow the value that stays', async () => {
    const { person, id } = await published({ name: 'Kept', email: 'Private@example.test' });
    await app.manager.update(Person, id, { email: 'Removed' });
    await app.publishing.publish(person);
    await erase(app).field(person, 'email', { keepCurrent: true });

    await expectGone('Private@', 'private@');
    expect(await revisionsOf(app, person, 'label')).toEqual([
      'CREATED Kept Removed',
      'MODIFIED Kept Removed',
    ]);
    expect(await at('live', { lowered: 'removed' })).toMatchObject({ id, signed: 'Removed/' });
    expect(await revisionsOf(app, person, 'signed')).toEqual(['CREATED null', 'MODIFIED Removed/']);
  });

  test('keepCurrent on an excluded field does not publish what is generated from it', async () => {
    const { person, id } = await published({ name: 'Pending', token: 'old' });
    await app.manager.update(Person, id, { token: 'new' });
    await expectRefusal(
      () => erase(app).field(person, 'token', { keepCurrent: true }),
      'REFUSED',
      'not published',
    );
  });

  test('an excluded field goes from what was generated from it, once the draft has lost it', async () => {
    const { person, id } = await published({ name: 'Signed', token: 'a-secret' });
    await expectRefusal(() => erase(app).field(person, 'token'), 'REFUSED', 'still has a value for token');
    await app.manager.update(Person, id, { token: null });
    await erase(app).field(person, 'token');

    await expectGone('a-secret');
    expect(await statesOf(app, person)).toEqual(['published']);
  });

  test('live keeps the newest values of unstaged columns, and loses those of a deleted record', async () => {
    const present = await published({ name: 'Present', phone: '555-0001' });
    const deleted = await published({ name: 'Deleted', phone: '555-0002' });
    await app.manager.update(Person, present.id, { phone: null, visits: 7 });
    await app.manager.delete(Person, deleted.id);
    await erase(app).field(Person, 'phone');

    await expectGone('555-000');
    expect(await at('live', { id: present.id })).toMatchObject({ calls: '- 7' });
    expect(await at('live', { id: deleted.id })).toMatchObject({ calls: '- 0' });
  });

  test.each(['field', 'record'])('erasing a %s removes it from the error of a schedule', async (kind) => {
    logged('error');
    const person = await app.manager.save(Person, { name: 'Waiting', email: 'quoted@example.test' });
    const appointment = await app.manager.save(app.manager.create(Appointment, { person }));
    const { id } = await schedules(app).publish(appointment, { at: new Date('2999-01-01') });
    await app.nest.get<ManualScheduler>(Scheduler).run(id);
    expect(await tablesHolding(app, 'quoted@')).toContain('snapshots.schedule');

    await app.manager.delete(Person, person.id);
    const record = ref(Person, person.id);
    await (kind === 'field' ? erase(app).field(record, 'email') : erase(app).record(record));

    await expectGone('quoted@');
    const [schedule] = (await schedules(app).list()).items;
    expect(schedule).toMatchObject({ id, state: 'failed', errorCode: 'PUBLISH_BLOCKED' });
  });

  test('every erase counts as a change to live, also of a record that is not live', async () => {
    const count = async () =>
      (await app.sql('SELECT live_changes::integer FROM snapshots.installation'))[0].live_changes;
    const person = await app.manager.save(app.manager.create(Person, { name: 'Never live' }));
    await app.manager.delete(Person, person.id);
    const before = await count();
    await erase(app).field(person, 'email');
    expect(await count()).toBe(before + 1);
    await erase(app).record(person);
    expect(await count()).toBe(before + 2);
  });
});

@Entity()
@Versioned()
class Contact {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { nullable: true }) email: string | null;
}

test("an expression may be virtual, call the application's functions, and fail for some revisions", async () => {
  const app = await boot({ entities: [Contact] });
  const [{ version }] = await app.sql(`SELECT current_setting('server_version_num')::integer AS version`);
  await app.sql(`
    CREATE FUNCTION folded(text) RETURNS text LANGUAGE sql IMMUTABLE RETURN lower($1);
    CREATE FUNCTION demanded(email text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
    BEGIN
      IF email IS NULL THEN RAISE 'An address is needed.'; END IF;
      RETURN folded(email);
    END $$;
    ALTER TABLE contact
      ADD checked text GENERATED ALWAYS AS (demanded(email)) STORED,
      ADD lowered text GENERATED ALWAYS AS (lower(email)) ${version >= 180000 ? 'VIRTUAL' : 'STORED'}`);
  await doctor(app).repair();
  await app.sql(`INSERT INTO contact (email) VALUES ('Gone-1'), ('Gone-2')`);
  await app.publishing.publish([ref(Contact, 1), ref(Contact, 2)]);
  await app.sql(`UPDATE contact SET email = 'Stays' WHERE id = 1; DELETE FROM contact WHERE id = 2`);
  await app.publishing.publish(ref(Contact, 1));

  await erase(app).field(Contact, 'email', { keepCurrent: true });

  expect(await tablesHolding(app, 'one-')).toEqual([]);
  const read = () =>
    app.manager
      .createQueryBuilder(Contact, 'contact')
      .select(['checked', 'lowered'])
      .orderBy('id')
      .getRawMany();
  expect(await app.stages.run('live', read)).toEqual([
    { checked: 'stays', lowered: 'stays' },
    { checked: null, lowered: null },
  ]);
  expect(await doctor(app).check()).toEqual([]);
});
